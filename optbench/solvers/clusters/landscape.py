"""What the cluster searches share: the compiled kernels behind the gate, and the budget.

The kernels report every call of the energy. A call for one of N molecules covers N − 1 of the
N(N − 1)/2 pairs, so it counts as 2/N of an evaluation, rounded up for each batch of such calls.
"""

from collections.abc import Iterator
from itertools import count

from pydantic import PositiveInt

from optbench.core.arrays import Matrix, Point, Vector
from optbench.core.cluster import ALL, Cluster
from optbench.core.errors import InputError
from optbench.core.settings import Settings
from optbench.evaluation.gate import Gate
from optbench.evaluation.tasks import TaskRunner
from optbench.numerics import relaxation
from optbench.numerics.configurations import expanded
from optbench.numerics.relaxation import Descent

# Energies are in units of the cluster's `binding`, and lengths in units of its `spacing`.
_SAME_ENERGY = 1e-4
_TOLERANCE, _ROUGH_TOLERANCE, _FINAL_TOLERANCE = 1e-3, 1e-2, 1e-10
_LONGEST_STEP = 0.45
_PRESSURE = 0.95
_MOST_EVALUATIONS, _MOST_FOR_ONE_MOLECULE = 5000, 50

Seed = tuple[int, int]


class BudgetSettings(Settings):
    effort: PositiveInt = 10_000
    """Evaluations for each atom, after which no further iteration starts."""


class Landscape:
    """A cluster's energy, as one task sees it through its gate."""

    def __init__(self, gate: Gate) -> None:
        if gate.differences:
            raise InputError("The cluster searches need the exact gradient, not differences.")
        self.cluster: Cluster = gate.problem
        self.resolution = _SAME_ENERGY * self.cluster.binding
        """Minima that differ by less are taken to be the same."""
        self._gate = gate
        self._energy = relaxation.callback(self.cluster.energy)

    @property
    def spent(self) -> int:
        """The evaluations of this task so far."""
        return self._gate.spent

    def relax(self, x: Vector, tolerance: float = _TOLERANCE) -> Point:
        """The local minimizer below x."""
        point = self._minimise(x, self._descent(tolerance, _MOST_EVALUATIONS))
        self._gate.report(0, found=[point])
        return point

    def compress(self, x: Vector, diameter: float) -> Vector:
        """The same, roughly, with a penalty on the pairs that are more than `diameter` apart."""
        pressure = _PRESSURE * self.cluster.binding / self.cluster.spacing**4
        descent = self._descent(_ROUGH_TOLERANCE, _MOST_EVALUATIONS)
        return self._minimise(x, descent._replace(pressure=pressure, diameter=diameter)).x

    def contributions(self, x: Vector) -> Vector:
        """The terms of the energy that involve each molecule."""
        self._pay_for(self.cluster.molecules)
        return relaxation.contributions(self._energy, x, self.cluster.molecules)

    def sample(self, x: Vector, molecule: int, places: Matrix) -> Vector:
        """The molecule's contribution at each of the places."""
        self._pay_for(len(places))
        return relaxation.sample(self._energy, molecule, x, places)

    def settle(
        self, x: Vector, molecule: int, places: Matrix, radius: float
    ) -> tuple[Matrix, Vector]:
        """Where the molecule alone comes to rest, from places in rising order of energy."""
        descent = self._descent(_ROUGH_TOLERANCE, _MOST_FOR_ONE_MOLECULE)
        self._gate.afford(self._in_full(len(places) * descent.max_eval))
        rests, values, calls = relaxation.settle(self._energy, molecule, x, places, radius, descent)
        self._gate.report(self._in_full(calls))
        return rests, values

    def _pay_for(self, calls: int) -> None:
        self._gate.afford(self._in_full(calls))
        self._gate.report(self._in_full(calls))

    def _in_full(self, calls: int) -> int:
        return -(-2 * calls // self.cluster.molecules)

    def _descent(self, tolerance: float, max_eval: int) -> Descent:
        cluster = self.cluster
        force = cluster.binding / cluster.spacing
        return Descent(
            cluster.shape.size, tolerance * force, _LONGEST_STEP * cluster.spacing, max_eval
        )

    def _minimise(self, start: Vector, descent: Descent) -> Point:
        x = start.copy()
        if (left := self._gate.afford(1)) < descent.max_eval:
            descent = descent._replace(max_eval=int(left))
        f, g, evaluations = relaxation.minimise(self._energy, ALL, x, descent)
        self._gate.report(evaluations)
        return Point(x, f, g)


def task_seeds(gate: Gate) -> Iterator[Seed]:
    """One for each task, so that it draws the same numbers wherever it runs."""
    return ((gate.seed, task) for task in count())


def budgeted(gate: Gate, effort: int) -> Iterator[int]:
    """Yields the evaluations that are left, once for each iteration, until none are. It then
    minimises the lowest point to full accuracy."""
    budget = gate.details["budget"] = effort * (gate.n // 3)
    while True:
        yield budget - gate.spent
        if (best := gate.best) is not None:
            gate.advance(best)
        if gate.spent >= budget:
            break
    if best is not None:
        TaskRunner(gate).run(_finish, [(best.x,)], 1)


def _finish(gate: Gate, x: Vector) -> None:
    landscape = Landscape(gate)
    landscape.relax(expanded(landscape.cluster, x, 1.0), _FINAL_TOLERANCE)
