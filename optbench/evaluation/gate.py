"""The one gate between a solver and the objective."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any, Literal, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from optbench.core.arrays import Matrix, Point, Vector
from optbench.core.errors import InputError
from optbench.evaluation import sampling
from optbench.evaluation.differences import CENTRAL, FORWARD, WIDE_CENTRAL, Differences
from optbench.evaluation.ledger import Ledger
from optbench.execution import stopwatch
from optbench.execution.backend import Task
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

    Wherever f or its gradient is not finite, the solver sees f = +inf and a NaN gradient.
    Solvers from outside the package may rely on `n`, `procs`, `bounds`, `rng`, `evaluate`,
    `evaluate_many`, `value`, `values` and `advance`.
    """

    def __init__(
        self, processors: Processors, ledger: Ledger, gradient: GradientName, seed: int = 0
    ) -> None:
        self.processors = processors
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
        self.seconds_per_point: float | None = None
        self.on_advance: Callable[[Point], None] = lambda point: None

    @cached_property
    def rng(self) -> np.random.Generator:
        return np.random.default_rng(self.seed)

    def advance(self, point: Point) -> None:
        """End an iteration at `point`. When the run is over, this call does not return."""
        self.on_advance(point)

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
        self.ledger.charge(1)
        began = stopwatch.now()
        f, g = sampling.value_and_gradient(self.problem, x)
        self.seconds_per_point = seconds = stopwatch.now() - began
        self.ledger.eval_seconds += seconds
        return self._point(x, f, g)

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
            values = self._stencil_values(self.differences.stencil(x[None], self.bounds), 0, count)
            f, head_start = float(values[0]), values[1:]
        elif self.differences or (self.problem.has_separate_gradient and not speculate):
            return Attempt(x, self.value(x), None)
        elif self.problem.has_separate_gradient:
            self.ledger.charge(1)
            both = self._spread(sampling.side_by_side_rows, x, 2, self.n)
            f, head_start = float(both[0, 0]), both[1]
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
        return self._point(x, f, sampling.gradient(self.problem, x))

    @property
    def points_per_gradient(self) -> int:
        """The points that `evaluate` costs."""
        return 1 + self.differences.sides * self.n if self.differences else 1

    def resolve(self, point: Point, tolerance: float) -> bool:
        """Whether `point.g` can be trusted to `tolerance`, after redoing it if need be.

        Forward differences vanish at the wrong point when f is steep, and any differences
        vanish when f is too coarse to change. Better ones stay in use for the rest of the run.
        """
        current = self.differences
        if current is None:
            return True
        x, f, g = point
        if current is CENTRAL and g.any() and current.rounding_error(x, f) <= tolerance:
            return True
        for better in (WIDE_CENTRAL,) if current is WIDE_CENTRAL else (CENTRAL, WIDE_CENTRAL):
            redone, values = self._finish_differences(better, x, np.array([f]))
            if not is_finite(redone):
                return False
            self.differences = better
            g[:] = redone
            self.ledger.offer(x, f, g)
            if better.blur(x, values) <= tolerance:
                return True
        return False

    def _point(self, x: Vector, f: float, g: Vector) -> Point:
        if not (math.isfinite(f) and is_finite(g)):
            return Point(x, math.inf, np.full(self.n, np.nan))
        self.ledger.offer(x, f, g)
        return Point(x, f, g)

    def _batch(self, given: ArrayLike, *, with_gradients: bool) -> tuple[Vector, Matrix]:
        X = np.asarray(given, np.float64)
        if X.ndim != 2 or X.shape[1] != self.n:
            raise InputError(f"Points must have {self.n} coordinates; got the shape {X.shape}.")
        if not len(X) or not is_finite(X.ravel()):  # the objective never sees such a point
            sound = np.isfinite(X).all(axis=1)
            F, G = np.full(len(X), np.inf), np.full(X.shape, np.nan)
            if sound.any():
                F[sound], G[sound] = self._batch(X[sound], with_gradients=with_gradients)
            return F, G

        if with_gradients and self.differences:
            stencil = self.differences.stencil(X, self.bounds)
            values = self._stencil_values(stencil, 0, len(X) * self.points_per_gradient)
            values = values.reshape(len(X), -1)
            rows = np.hstack([values[:, :1], self.differences.gradients(stencil, values)])
        else:
            self.ledger.charge(len(X))
            task = sampling.gradient_rows if with_gradients else sampling.value_rows
            rows = self._spread(task, X, len(X), 1 + self.n if with_gradients else 1)
        if not is_finite(rows.ravel()):
            unsound = ~np.isfinite(rows).all(axis=1)
            rows[unsound, 0], rows[unsound, 1:] = np.inf, np.nan
        F = rows[:, 0].copy()
        G = np.ascontiguousarray(rows[:, 1:]) if with_gradients else np.full((1, 1), np.nan)
        lowest = F.argmin()
        self.ledger.offer(X[lowest], float(F[lowest]), G[lowest] if with_gradients else None)
        return F, G

    def _finish_differences(
        self, differences: Differences, x: Vector, known: Vector
    ) -> tuple[Vector, Vector]:
        """The gradient at x and all its stencil's values, of which the first are `known`."""
        stencil = differences.stencil(x[None], self.bounds)
        missing = 1 + differences.sides * self.n - len(known)
        values = np.append(known, self._stencil_values(stencil, len(known), missing))
        return differences.gradients(stencil, values[None])[0], values

    def _stencil_values(self, stencil: Matrix, first: int, count: int) -> Vector:
        if count == 0:
            return np.empty(0)
        self.ledger.charge(count)
        if self.seconds_per_point is None and self.processors.weighs_cost:
            # Nothing has been timed yet: one point shows whether the rest are worth spreading.
            probe = self._spread(sampling.stencil_rows, stencil, 1, 1, first)
            if count == 1:
                return probe[:, 0]
            return np.append(
                probe, self._spread(sampling.stencil_rows, stencil, count - 1, 1, first + 1)
            )
        return self._spread(sampling.stencil_rows, stencil, count, 1, first)[:, 0]

    def _spread(self, task: Task, data: Any, count: int, width: int, *args: Any) -> Matrix:
        team = self.processors.team(count, self.seconds_per_point or 0.0)
        began = stopwatch.now()
        rows = team.rows(task, data, count, width, *args)
        seconds = stopwatch.now() - began
        self.ledger.eval_seconds += seconds
        self.seconds_per_point = seconds / -(-count // team.size)
        return rows
