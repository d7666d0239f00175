"""The projected path of a line search within bounds."""

import numpy as np

from optbench.core.arrays import Matrix, Vector

_ROUNDING = 1e-14


class Path:
    """x + αd, on which each variable stops, exactly, at the bound that it meets.

    For `at`, d may be several rows.
    """

    def __init__(self, x: Vector, d: Vector, bounds: Matrix) -> None:
        self._x, self._d, self._bounds = x, d, bounds
        self._ends = np.where(d > 0, bounds[:, 1], bounds[:, 0])
        self._stops = np.divide(self._ends - x, d, out=np.full(d.shape, np.inf), where=d != 0)

    def at(self, steps: Matrix | float) -> Matrix:
        """The point for a step length, or a row for each in a column of them."""
        has_stopped = steps >= (1 - _ROUNDING) * self._stops
        return np.where(has_stopped, self._ends, self._x + steps * self._d).clip(*self._bounds.T)

    def slope(self, step: float, g: Vector) -> float:
        """Along the path, where the gradient is g. At a bend, the gentlest between its sides."""
        before = float(g @ np.where(step <= self._stops, self._d, 0.0))
        after = float(g @ np.where(step < self._stops, self._d, 0.0))
        return 0.0 if before * after < 0 else min(before, after, key=abs)
