"""The one gate between a solver and the user's functions."""

import math
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from optbench.core.arrays import Matrix, Point, Vector
from optbench.core.errors import InputError, UserFailure
from optbench.core.problem import Form, sum_of_squares
from optbench.evaluation.differences import (
    CENTRAL,
    FORWARD,
    WIDE_CENTRAL,
    Differences,
    GivenSteps,
    StencilCalls,
    points_of,
)
from optbench.evaluation.dispatch import Dispatcher
from optbench.evaluation.ledger import Ledger
from optbench.evaluation.outcome import Call, Ending, Outcome, Want
from optbench.evaluation.samples import Linearisation, Samples
from optbench.evaluation.scaling import Scaling
from optbench.execution.processors import Processors
from optbench.numerics.vectors import is_finite

GradientName = Literal["exact", "forward", "central"]


class Attempt(NamedTuple):
    """A point whose f is known, and whatever has been computed towards its gradient."""

    x: Vector
    f: float
    head_start: Vector | None


class Gate:
    """Evaluates batches of points in parallel, counts them, and enforces the budgets.

    Wherever f or its gradient is not finite, the solver sees f = +inf and a NaN gradient. For a
    system of equations, a point's g holds the residuals F, since those are what must vanish.
    Once the gate has been scaled, all that goes in and comes out is in the solver's units.

    Solvers from outside the package may rely on `n`, `procs`, `bounds`, `rng`, `evaluate`,
    `evaluate_many`, `value`, `values` and `advance`.
    """

    def __init__(
        self,
        processors: Processors,
        ledger: Ledger,
        gradient: GradientName,
        seed: int = 0,
        dispatcher: Dispatcher | None = None,
    ) -> None:
        self.processors = processors
        self.dispatcher = dispatcher or Dispatcher(processors)
        self.dispatcher.charge = self._charge
        self.ledger = ledger
        self.problem = processors.inline.workspace.problem
        self.n: int = self.problem.n
        self.bounds: Matrix | None = self.problem.bounds
        self.procs = ledger.procs
        self.gradient = gradient
        self.seed = seed
        self.differences = {"exact": None, "forward": FORWARD, "central": CENTRAL}[gradient]
        self.details: dict[str, Any] = {}
        """Whatever else the solver wants in the record. It must be fit for JSON."""
        self.scaling: Scaling | None = None
        self.has_residuals = self.problem.form is Form.RESIDUALS
        self.has_jacobian = (
            self.has_residuals and gradient == "exact" and bool(self.problem.functions.jac)
        )
        self.outputs = 0 if self.has_residuals else 1
        """The number of residuals, once it is known, or else 1."""
        self.survey: Samples
        """For a method without gradients: what was evaluated before it began, the start first."""
        self.residual_noise = 0.0
        """The norm of the noise in the residuals at the start, if it was measured."""
        self.noise: float | None = None
        """In f, or the norm of that in the residuals, as the referee last measured it."""
        self.tolerance = 0.0
        """How near to the minimizer the referee wants each scaled variable."""
        self.on_advance: Callable[[Point], Point] = lambda point: point
        self.on_propose: Callable[..., Samples]
        self.on_batch: Callable[[], None] | None = None
        self.linearisation: Linearisation | None = None
        """What `linearise` found last."""
        self._best_residuals = math.inf, np.empty(0)
        self._central = CENTRAL
        self.gradients = 0
        """How many were computed here, exactly or by differences."""

    def use_steps(self, steps: GivenSteps) -> None:
        """For the differences that were asked for, and for central ones until those are fitted."""

        def given(U: Matrix) -> Matrix:
            h = steps.at(self._to_user(U))
            return h if self.scaling is None else h[:, self.scaling.free] / self.scaling.size

        if self.differences:
            self._central = replace(CENTRAL, given=given)
            self.differences = replace(FORWARD, given=given) if self.is_one_sided else self._central

    def rescale(self, scaling: Scaling) -> None:
        """Change the solver's units."""
        ledger, best = self.ledger, self.best and self.in_user_units(self.best)
        self.scaling, self.n, self.bounds = scaling, scaling.free.size, scaling.bounds
        ledger.f_unit, self.linearisation = scaling.f_unit, None
        if best is not None:
            self.prefer(scaling.point_from_user(best))

    def in_user_units(self, point: Point) -> Point:
        return point if self.scaling is None else self.scaling.point_to_user(point)

    @property
    def f_unit(self) -> float:
        """The user's f over the solver's."""
        return self.ledger.f_unit

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    def advance(self, point: Point) -> Point:
        """End an iteration at `point`, and get it back with the best gradient known there.

        When the run is over, this call does not return: it raises `Stop` through the solver.
        """
        return self.on_advance(point)

    def propose(
        self,
        x: Vector,
        hessian: Matrix | None = None,
        noise: float = 0.0,
        jacobian: Matrix | None = None,
    ) -> Samples:
        """Ask the referee to test x, which a method without gradients takes for the minimizer.

        If x passes, this call does not return. If not, it returns what the test evaluated. The
        method's `hessian` of f and its estimate of the `noise` in f only shape that test. With a
        `jacobian` from `linearise` at this very x, the test needs fewer points, often none.
        """
        return self.on_propose(x, hessian, noise, jacobian)

    def sample(self, X: Matrix) -> Samples:
        """The residuals, or else f, at each row of X, as one batch."""
        if not self.has_residuals:
            F = self.values(X)
            return Samples(X, F, F[:, None])
        return self._residual_batch(X, jacobians=0)[0]

    def linearise(self, x: Vector, others: ArrayLike = ()) -> tuple[Samples, Matrix]:
        """x and then the rows of `others`, and the Jacobian of the residuals at x, in one batch.

        Columns that could not be had are NaN. `jacobian_points` says what the Jacobian adds.
        """
        samples, (J,) = self.linearise_first(np.vstack([x, np.reshape(others, (-1, self.n))]), 1)
        self._note_linearisation(samples.X[0], samples.Y[0], J)
        return samples, J

    def linearise_first(self, X: Matrix, count: int) -> tuple[Samples, list[Matrix]]:
        """Each row of X, and the Jacobians at the first `count` of them, in one batch."""
        if self.has_jacobian:
            return self._residual_batch(X, jacobians=count)
        differences = self.differences or FORWARD
        stencils, every = differences.stencil(X[:count], self.bounds), np.arange(self.n)
        both = self.sample(np.vstack([X, *(points_of(stencil, every) for stencil in stencils)]))
        around = both.Y[len(X) :].reshape(count, self.jacobian_points, self.outputs)
        self.gradients += count
        return both.take(slice(len(X))), [
            differences.gradients(stencil[None], np.vstack([r, beside]).T)
            for stencil, r, beside in zip(stencils, both.Y, around, strict=False)
        ]

    def complete_jacobian(self, x: Vector, r: Vector, known: Matrix | None = None) -> Matrix:
        """The Jacobian at x, where the residuals are r, from differences for each column that is
        not `known`. Those whose calls fail are tried again, and at last left as NaN."""
        if self.has_jacobian and known is None:
            return self.linearise(x)[1]
        J = np.full((r.size, self.n), np.nan) if known is None else known.copy()
        self.gradients += known is None
        differences = self.differences or FORWARD
        shares = (1.0,) * (known is None) + differences.retries
        for share in () if self.has_jacobian else shares:
            if not (lost := np.flatnonzero(~np.isfinite(J).all(axis=0))).size:
                break
            stencil = differences.stencil(x[None], self.bounds, share)
            beside = self.sample(points_of(stencil[0], lost)).Y
            J[:, lost] = differences.gradients(stencil[:, :, lost], np.vstack([r, beside]).T)
        self._note_linearisation(x, r, J)
        return J

    def _note_linearisation(self, x: Vector, r: Vector, J: Matrix) -> None:
        differences = self.differences or FORWARD
        error = 0.0 if self.has_jacobian else differences.step**differences.sides
        self.linearisation = Linearisation(x, r, J, error * np.linalg.norm(J, axis=0))

    @property
    def jacobian_points(self) -> int:
        return 0 if self.has_jacobian else (self.differences or FORWARD).sides * self.n

    def value(self, x: ArrayLike) -> float:
        return float(self.values(np.asarray(x, np.float64)[None])[0])

    def values(self, X: ArrayLike) -> Vector:
        """f at each row of X, as one batch."""
        return self._batch(X, with_gradients=False)[0]

    def evaluate(self, x: ArrayLike) -> Point:
        """f and the gradient at x. Difference points go in the same batch as x."""
        x = np.asarray(x, np.float64)
        if self.differences or x.shape != (self.n,) or not is_finite(x):
            F, G = self.evaluate_many([x])
            return Point(x, float(F[0]), G[0])
        self._charge(1)
        if self.problem.form is Form.EQUATIONS:
            F = self._call(Want.RESIDUALS, x, x * math.nan)
            return self._point(x, 0.5 * float(F.dot(F)), F)
        return self._point(x, *self._call(Want.VALUE_AND_GRADIENT, x, (math.nan, x)))

    def evaluate_many(self, X: ArrayLike) -> tuple[Vector, Matrix]:
        """f and the gradient at each row of X, as one batch."""
        return self._batch(X, with_gradients=True)

    def attempt(self, x: Vector, *, speculate: bool = False) -> Attempt:
        """f at x, with the gradient left for `complete`, should the point be accepted.

        With `speculate`, the processors that f leaves idle begin on the gradient.
        """
        if not is_finite(x):
            return Attempt(x, math.inf, None)
        if self.differences and speculate:
            count = min(self.procs, self.points_per_gradient)
            values = self._stencil_values(
                self.differences.stencil(x[None], self.bounds), range(count)
            )
            f, head_start = float(values[0]), values[1:]
        elif self.differences or (self.problem.has_separate_gradient and not speculate):
            return Attempt(x, self.value(x), None)
        elif self.problem.has_separate_gradient:
            self._charge(1)
            both = dict(
                self._returns([(want, self._to_user(x)) for want in (Want.VALUE, Want.GRADIENT)])
            )
            f, head_start = both.get(0, math.nan), both.get(1, x * math.nan)
        else:
            return Attempt(*self.evaluate(x))
        f = f if math.isfinite(f) else math.inf
        self.ledger.offer(x, f)
        return Attempt(x, f, head_start)

    def complete(self, attempt: Attempt) -> Point:
        """Add the gradient. An exact one is free, as f with its gradient counts as one."""
        x, f, head_start = attempt
        if f == math.inf:
            return Point(x, f, np.full(self.n, np.nan))
        if self.differences:
            known = np.array([f]) if head_start is None else np.append(f, head_start)
            return self._point(x, f, self._finish_differences(self.differences, x, known)[0])
        if head_start is not None:
            return self._point(x, f, head_start)
        if not self.problem.has_separate_gradient:  # f has to be computed again
            return self.evaluate(x)
        return self._point(x, f, self._call(Want.GRADIENT, x, x * math.nan))

    @property
    def points_per_gradient(self) -> int:
        """The points that `evaluate` costs."""
        return 1 + self.differences.sides * self.n if self.differences else 1

    @property
    def is_one_sided(self) -> bool:
        """Whether gradients are forward differences, whose error exceeds them near a minimum."""
        return self.differences is not None and self.differences.sides == 1

    def use_central_differences(self) -> None:
        if self.is_one_sided:
            self.differences = self._central

    def fit_differences(self, forward: Differences, central: Differences) -> None:
        if self.differences and self.differences.given:
            self._central = central if self.is_one_sided else self._central
            return
        self.differences = central if self.differences and not self.is_one_sided else forward
        self._central = central

    def resolve(self, point: Point, tolerance: float = math.inf) -> tuple[Point, bool]:
        """The point, with its gradient redone if need be, and whether that is good to `tolerance`.

        Forward differences vanish at the wrong point when f is steep, and any differences
        vanish when f is too coarse to change. Better ones stay in use for the rest of the run.
        """
        current = self.differences
        if current is None:
            return point, True
        x, f, g = point
        if current is self._central and g.any() and current.rounding_error(x, f) <= tolerance:
            return point, True
        for better in (WIDE_CENTRAL,) if current is WIDE_CENTRAL else (self._central, WIDE_CENTRAL):
            g, values = self._finish_differences(better, x, np.array([f]))
            if not is_finite(g):
                break
            self.differences, point = better, self._point(x, f, g)
            if better.blur(x, values) <= tolerance:
                return point, True
        return point, False

    @property
    def best(self) -> Point | None:
        """The lowest finite point. Its gradient is empty if nobody asked for it."""
        return self.ledger.best

    def residuals_at(self, point: Point) -> Vector | None:
        """Those of the best point are kept, if they were asked for."""
        f, residuals = self._best_residuals
        return residuals / self.f_unit**0.5 if f == point.f * self.f_unit else None

    def prefer(self, point: Point) -> None:
        """Make `point` the best, for a solver that knows the lowest f to be so only by rounding."""
        self.ledger.best, self.ledger.best_f = point, point.f

    @property
    def spent(self) -> int:
        return self.ledger.nfev

    def afford(self, points: int) -> float:
        """End the run unless the budgets allow so many more points. Returns how many they allow."""
        self.ledger.check_budget(points)
        return self.ledger.max_eval - self.ledger.nfev

    def shut(self) -> None:
        """Let no more calls through: from now on, the budget has run out."""
        self.ledger.max_eval = 0

    def report(
        self,
        points: int,
        rounds: int | None = None,
        seconds: float = 0.0,
        found: Iterable[Point] = (),
    ) -> None:
        """Count what a compiled loop, or a task on a worker, has had to evaluate for itself."""
        self.ledger.add(points, rounds)
        self.dispatcher.waited += seconds
        for x, f, g in found:
            self.ledger.offer(x, f, g if g.size else None)

    def _charge(self, points: int) -> None:
        """Pay for one batch, before it is evaluated."""
        if self.on_batch:
            self.on_batch()
        self.ledger.check_budget(points)
        self.ledger.add(points)

    def _call(self, want: Want, x: Vector, if_undefined: Any) -> Any:
        outcome = self.dispatcher.outcome(want, self._to_user(x))
        if outcome.ending is Ending.RETURNED:
            return self._from_user(outcome)
        if outcome.ending is Ending.RAISED and outcome.error is not None:
            raise UserFailure(outcome.error)
        return if_undefined

    def _returns(self, calls: Sequence[Call]) -> Iterator[tuple[int, Any]]:
        """What each call returned, by its index. If any raised, the first of those ends the run."""
        errors = {}
        for index, outcome in self.dispatcher.outcomes(calls):
            if outcome.ending is Ending.RETURNED:
                yield index, self._from_user(outcome)
            elif outcome.ending is Ending.RAISED and outcome.error is not None:
                errors[index] = outcome.error
        if errors:
            raise UserFailure(errors[min(errors)])

    def _to_user(self, X: Matrix) -> Matrix:
        return X if self.scaling is None else self.scaling.to_user(X)

    def _from_user(self, outcome: Outcome) -> Any:
        self.gradients += outcome.want not in (Want.VALUE, Want.RESIDUALS)
        return outcome.returned if self.scaling is None else self.scaling.returned(outcome)

    def _residual_batch(self, X: Matrix, jacobians: int) -> tuple[Samples, list[Matrix]]:
        """With the user's Jacobian at so many of the first points."""
        sound = np.flatnonzero(np.isfinite(X).all(axis=1))
        self._charge(sound.size)
        wants = [Want.RESIDUALS_AND_JACOBIAN] * jacobians + [Want.RESIDUALS] * len(X)
        calls = [(wants[row], self._to_user(X[row])) for row in sound]
        F, found, given = np.full(len(X), np.inf), {}, {}
        try:
            for index, returned in self._returns(calls):
                row = sound[index]
                r, given[row] = returned if row < jacobians else (returned, None)
                if math.isfinite(f := sum_of_squares(r)):
                    F[row], found[row] = f, self._of_the_same_length(r)
        finally:
            if found:
                self.ledger.offer(X[lowest := int(F.argmin())], float(F[lowest]))
                if F[lowest] * self.f_unit < self._best_residuals[0]:
                    self._best_residuals = F[lowest] * self.f_unit, found[lowest] * self.f_unit**0.5
        R = np.full((len(X), self.outputs), np.nan)
        for row, r in found.items():
            R[row] = r
        return Samples(X, F, R), [
            given[row] if row in found else np.full((self.outputs, self.n), np.nan)
            for row in range(jacobians)
        ]

    def _of_the_same_length(self, r: Vector) -> Vector:
        self.outputs = self.outputs or r.size
        if r.size != self.outputs:
            raise InputError(
                f"The residuals changed in length, from {self.outputs} to {r.size}. Return the "
                "same number at every point, and NaN where the model is undefined."
            )
        return r

    def _point(self, x: Vector, f: float, g: Vector) -> Point:
        if not (math.isfinite(f) and is_finite(g)):
            return Point(x, math.inf, np.full(self.n, np.nan))
        self.ledger.offer(x, f, g)
        return Point(x, f, g)

    def _batch(self, given: ArrayLike, *, with_gradients: bool) -> tuple[Vector, Matrix]:
        X = np.asarray(given, np.float64)
        if X.ndim != 2 or X.shape[1] != self.n:
            raise InputError(f"Points must have {self.n} coordinates; got the shape {X.shape}.")
        F, G = np.full(len(X), np.inf), np.full((len(X), self.n * with_gradients), np.nan)
        if not len(X) or not is_finite(X.ravel()):  # the objective never sees such a point
            if (sound := np.isfinite(X).all(axis=1)).any():
                F[sound], G[sound] = self._batch(X[sound], with_gradients=with_gradients)
            return F, G
        try:
            self._fill(X, F, G)
        finally:  # what was found before a call raised is kept
            if not (is_finite(F) and (not with_gradients or is_finite(G.ravel()))):
                unsound = ~(np.isfinite(F) & np.isfinite(G).all(axis=1))
                F[unsound], G[unsound] = np.inf, np.nan
            lowest = F.argmin()
            self.ledger.offer(X[lowest], float(F[lowest]), G[lowest] if with_gradients else None)
        return F, G

    def _fill(self, X: Matrix, F: Vector, G: Matrix) -> None:
        """Put f at each point into F, and its gradient into G, unless G has no columns."""
        if G.size and self.differences:
            stencil = self.differences.stencil(X, self.bounds)
            values = self._stencil_values(stencil, range(len(X) * self.points_per_gradient))
            values = values.reshape(len(X), -1)
            F[:], G[:] = values[:, 0], self._mended_gradients(self.differences, stencil, values)
            self.gradients += len(X)
            return
        self._charge(len(X))
        if G.size:
            for row, both in self._returns(
                [(Want.VALUE_AND_GRADIENT, x) for x in self._to_user(X)]
            ):
                F[row], G[row] = both
        else:
            for row, f in self._returns([(Want.VALUE, x) for x in self._to_user(X)]):
                F[row] = f

    def _finish_differences(
        self, differences: Differences, x: Vector, known: Vector
    ) -> tuple[Vector, Vector]:
        """The gradient at x and all its stencil's values, of which the first are `known`."""
        stencil = differences.stencil(x[None], self.bounds)
        missing = range(len(known), 1 + differences.sides * self.n)
        values = np.append(known, self._stencil_values(stencil, missing))
        self.gradients += 1
        return self._mended_gradients(differences, stencil, values[None])[0], values

    def _mended_gradients(
        self, differences: Differences, stencil: Matrix, values: Matrix
    ) -> Matrix:
        """A failed call need not lose a gradient: its difference is taken again, in place."""
        for share in differences.retries:
            rows, variables = differences.lost(values)
            if not rows.size:
                break
            again = differences.stencil(stencil[:, 0], self.bounds, share)
            stencil[rows, :, variables] = again[rows, :, variables]
            slots = 1 + variables + self.n * np.arange(differences.sides)[:, None]
            found = self._stencil_values(stencil, (rows * values.shape[1] + slots).ravel().tolist())
            values[rows, slots] = found.reshape(slots.shape)
        return differences.gradients(stencil, values)

    def _stencil_values(self, stencil: Matrix, slots: Sequence[int]) -> Vector:
        if not (count := len(slots)):
            return np.empty(0)
        self._charge(count)
        moved = range(self.n) if self.scaling is None else self.scaling.free
        calls = StencilCalls(self._to_user(stencil), slots, moved)
        if (values := self.dispatcher.compiled_values(calls)) is not None:
            return values / self.f_unit
        values = np.full(count, np.nan)
        for index, f in self._returns(calls):
            values[index] = f
        return values
