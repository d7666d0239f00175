"""Strong Wolfe line searches that run side by side, with one batch of trials in each round.

Each brackets a step and then zooms in on it, and takes the steps that it would take alone. Values
within `ROUNDING` of each other count as equal, so that the slopes still lead to the minimum where
f is too coarse to show a fall.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optbench.core.arrays import Matrix, Point, Vector
from optbench.core.jit import compiled

ROUNDING = 1e-14
"""The relative error assumed in f."""

# Not imported from line_search, since a cached kernel would miss a change there.
_SUFFICIENT_DECREASE = 1e-4
_CURVATURE = 0.9
_MARGIN = 0.1
_MOST_TRIALS = 60

_SAMPLE = np.dtype([("step", float), ("value", float), ("slope", float)])
_SEARCH = np.dtype(
    [("origin", _SAMPLE), ("low", _SAMPLE), ("high", _SAMPLE), ("trial", _SAMPLE), ("met", bool)],
    align=True,
)
"""`low` is the best step so far, `high` the bracket's other end, and `met` says Wolfe holds."""

Indices = NDArray[np.intp]


class Points(NamedTuple):
    """A `Point` to each row."""

    X: Matrix
    F: Vector
    G: Matrix

    @classmethod
    def of(cls, point: Point) -> "Points":
        return cls(point.x[None], np.array([point.f]), point.g[None])

    def at(self, row: int) -> Point:
        return Point(self.X[row], float(self.F[row]), self.G[row])

    def take(self, rows: Indices) -> "Points":
        return Points(self.X.take(rows, 0), self.F.take(rows), self.G.take(rows, 0))


def search_together(
    evaluate_many: Callable[[Matrix], tuple[Vector, Matrix]], starts: Points, D: Matrix
) -> tuple[Points, Vector]:
    """From each start along its row of D, trying the step 1 first: the points and the steps.

    A search that finds no lower point, or whose direction does not descend, stays at step 0.
    """
    searches = np.zeros(len(D), _SEARCH)
    origin, high = searches["origin"], searches["high"]
    origin["value"], origin["slope"] = starts.F, np.vecdot(starts.G, D)
    searches["low"], searches["trial"]["step"], high["step"] = origin, 1.0, np.inf
    active = np.flatnonzero((origin["slope"] < 0) & np.isfinite(origin["slope"]))

    X, G = starts.X.copy(), starts.G.copy()
    trials = starts.X[active] + D[active]
    for _ in range(_MOST_TRIALS):
        if not active.size:
            break
        values, gradients = evaluate_many(trials)
        active, trials = _advance(searches, active, trials, values, gradients, starts.X, D, X, G)

    steps, F = searches["low"]["step"].copy(), searches["low"]["value"].copy()
    failed = ~searches["met"] & (F >= starts.F)
    if failed.any():
        X[failed], F[failed], G[failed] = (column[failed] for column in starts)
        steps[failed] = 0.0
    return Points(X, F, G), steps


@compiled
def _advance(
    searches: NDArray,
    active: Indices,
    trials: Matrix,
    values: Vector,
    gradients: Matrix,
    X0: Matrix,
    D: Matrix,
    X: Matrix,
    G: Matrix,
) -> tuple[Indices, Matrix]:
    """Take in a round, keeping each `low` in X and G. Returns the next round."""
    n, count = D.shape[1], 0
    still_active, next_trials = np.empty_like(active), np.empty_like(trials)
    for row in range(active.size):
        i = active[row]
        search = searches[i]
        search.trial.value, search.trial.slope = values[row], 0.0
        for j in range(n):
            search.trial.slope += gradients[row, j] * D[i, j]
        if _narrow(search):
            for j in range(n):
                X[i, j], G[i, j] = trials[row, j], gradients[row, j]
        if search.met:
            continue
        search.trial.step = step = _next_step(search.low, search.high)
        moves = search.high.step == math.inf
        for j in range(n):
            next_trials[count, j] = X0[i, j] + step * D[i, j]
            moves |= next_trials[count, j] != X[i, j]
        if moves:
            still_active[count] = i
            count += 1
    return still_active[:count], next_trials[:count]


@compiled
def _narrow(search: Any) -> bool:
    """Make the trial one end of the bracket. Returns whether that is the low one."""
    origin, trial = search.origin, search.trial
    ceiling = min(origin.value + _SUFFICIENT_DECREASE * trial.step * origin.slope, search.low.value)
    if not trial.value <= ceiling + ROUNDING * abs(origin.value):
        search.high = trial
        return False
    search.met = abs(trial.slope) <= -_CURVATURE * origin.slope
    if trial.slope * (search.high.step - search.low.step) >= 0:
        search.high = search.low
    search.low = trial
    return True


@compiled
def _next_step(low: Any, high: Any) -> float:
    """Double until there is a bracket. Then take the cubic's minimum, kept clear of both ends."""
    if high.step == math.inf:
        return 2 * low.step
    width = high.step - low.step
    near, far = low.slope * width, high.slope * width
    z = 3 * (low.value - high.value) + near + far
    w = np.sqrt(z * z - near * far)
    share = 1 - (far + w - z) / (far - near + 2 * w)
    return low.step + width * (min(max(share, _MARGIN), 1 - _MARGIN) if np.isfinite(share) else 0.5)
