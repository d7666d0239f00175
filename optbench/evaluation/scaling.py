"""The map between the user's units and the free variables of size 1 that a solver sees."""

import math
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optbench.core.arrays import Matrix, Point, Vector
from optbench.evaluation.outcome import Outcome, Want

_EPSILON = float(np.finfo(np.float64).eps)


def free_variables(bounds: Matrix | None, n: int) -> NDArray[np.intp]:
    return np.arange(n) if bounds is None else np.flatnonzero(bounds[:, 0] < bounds[:, 1])


class Scaling:
    """x = origin + size·u for the free variables, and the user's f is `f_unit` times the solver's.

    The `anchor`, a whole x, is mapped exactly, and so are the bounds and every value of f.
    """

    def __init__(
        self, anchor: Vector, size: Vector, bounds: Matrix | None, f_size: float = 1.0
    ) -> None:
        self.free = free_variables(bounds, anchor.size)
        self.size = size
        self.f_unit = 4.0 ** min(max(round(math.log(f_size, 4)), -500), 500)
        self.residual_unit = math.sqrt(self.f_unit)
        self._anchor = anchor
        own = anchor[self.free]
        # Measured from 0, a variable keeps all its digits however small it becomes.
        self.origin = np.where(size == np.abs(own), 0.0, own)
        self.start = (own - self.origin) / size
        self._user_bounds = None if bounds is None else bounds[self.free]
        self.bounds: Matrix | None = None
        if self._user_bounds is not None and np.isfinite(self._user_bounds).any():
            self.bounds = (self._user_bounds - self.origin[:, None]) / size[:, None]

    @property
    def fixes_some(self) -> bool:
        return self.free.size < self._anchor.size

    @property
    def resolution(self) -> Vector:
        """The least change in each u that the rounding of the origin lets through."""
        return _EPSILON * np.abs(self.origin) / self.size

    def to_user(self, U: Matrix) -> Matrix:
        """Of one point, or of each row."""
        X = self.origin + self.size * U
        if self.bounds is not None and self._user_bounds is not None:
            lower, upper = self._user_bounds.T
            X = np.where(self.bounds[:, 0] >= U, lower, np.where(self.bounds[:, 1] <= U, upper, X))
            X = X.clip(lower, upper)
        return self._among_fixed(X, self._anchor)

    def from_user(self, X: Matrix) -> Matrix:
        return (X[..., self.free] - self.origin) / self.size

    def derivative_from_user(self, derivative: Matrix, unit: float) -> Matrix:
        """Of a gradient or a Jacobian, whose function is measured in `unit`."""
        own = derivative[..., self.free] if self.fixes_some else derivative
        return own * (self.size / unit)

    def derivative_to_user(self, derivative: Matrix, unit: float) -> Matrix:
        """Nothing is known of the derivatives by fixed variables, so they are given as 0."""
        return self._among_fixed(derivative * (unit / self.size), 0.0)

    def returned(self, outcome: Outcome) -> Any:
        """What a call returned, in the solver's units."""
        is_residual = outcome.want in (Want.RESIDUALS, Want.RESIDUALS_AND_JACOBIAN)
        unit = self.residual_unit if is_residual else self.f_unit
        if outcome.want in (Want.VALUE, Want.RESIDUALS):
            return outcome.returned / unit
        if outcome.want is Want.GRADIENT:
            return self.derivative_from_user(outcome.returned, unit)
        value, derivative = outcome.returned
        return value / unit, self.derivative_from_user(derivative, unit)

    def point_to_user(self, point: Point) -> Point:
        g = self.derivative_to_user(point.g, self.f_unit) if point.g.size else point.g
        return Point(self.to_user(point.x), point.f * self.f_unit, g)

    def point_from_user(self, point: Point) -> Point:
        g = self.derivative_from_user(point.g, self.f_unit) if point.g.size else point.g
        return Point(self.from_user(point.x), point.f / self.f_unit, g)

    def _among_fixed(self, own: Matrix, fixed: Vector | float) -> Matrix:
        if not self.fixes_some:
            return own
        whole = np.empty((*own.shape[:-1], self._anchor.size))
        whole[...], whole[..., self.free] = fixed, own
        return whole
