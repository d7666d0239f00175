"""A scaled gate as a user's own solver sees it: in the units in which that solver was written."""

import numpy as np
from numpy.typing import ArrayLike

from optbench.core.arrays import Matrix, Point, Vector
from optbench.core.errors import InputError
from optbench.evaluation.gate import Gate
from optbench.evaluation.scaling import Scaling


class InUserUnits:
    def __init__(self, gate: Gate, scaling: Scaling) -> None:
        self._gate, self._scaling = gate, scaling
        self.problem = gate.problem
        self.n, self.bounds = gate.problem.n, gate.problem.bounds
        self.procs, self.rng, self.details = gate.procs, gate.rng, gate.details

    def value(self, x: ArrayLike) -> float:
        return float(self.values(np.asarray(x, np.float64)[None])[0])

    def values(self, X: ArrayLike) -> Vector:
        return self._gate.values(self._scaled(X)) * self._gate.f_unit

    def evaluate(self, x: ArrayLike) -> Point:
        F, G = self.evaluate_many(np.asarray(x, np.float64)[None])
        return Point(np.asarray(x, np.float64), float(F[0]), G[0])

    def evaluate_many(self, X: ArrayLike) -> tuple[Vector, Matrix]:
        F, G = self._gate.evaluate_many(self._scaled(X))
        return F * self._gate.f_unit, self._scaling.derivative_to_user(G, self._gate.f_unit)

    def advance(self, point: Point) -> Point:
        """The referee trusts only x, and f and g serve at most to tell it when to look."""
        try:
            f, g = float(point[1]), np.array(point[2], np.float64).reshape(self.n)
        except (TypeError, ValueError):
            point = self.evaluate(point[0])
            f, g = point.f, point.g
        self._gate.advance(
            self._scaling.point_from_user(Point(np.array(point[0], np.float64), f, g))
        )
        return point

    def _scaled(self, given: ArrayLike) -> Matrix:
        X = np.asarray(given, np.float64)
        if X.ndim != 2 or X.shape[1] != self.n:
            raise InputError(f"Points must have {self.n} coordinates; got the shape {X.shape}.")
        return self._scaling.from_user(X)
