"""The evaluated points, and the choice of those that a model is fitted to."""

from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import dgeqrt

from optbench.core.arrays import Indices, Matrix, Vector
from optbench.evaluation.samples import Samples

_FEWEST_POINTS, _MOST_POINTS = 40, 200
_BLOWN_UP = 30.0
_HUGE = 1e100  # its square must not overflow


class Neighbours(NamedTuple):
    """Points near the best one, as differences from it."""

    Z: Matrix
    changes: Matrix
    """How the outputs, which are the residuals or else f alone, differ from `centre`."""
    centre: Vector
    growth: Vector
    """|f| at each point, as a multiple of |f| at the best."""


class History:
    """Holds the points where f is defined, and forgets the farthest when there are too many."""

    def __init__(self, samples: Samples, procs: int) -> None:
        n = samples.X.shape[1]
        quadratic_terms = (n + 1) * (n + 2) // 2
        wanted = max(_FEWEST_POINTS, 4 * procs, 3 * quadratic_terms // 2)
        self.capacity = max(min(wanted, _MOST_POINTS), 3 * n)
        self._X, self._F = np.empty((0, n)), np.empty(0)
        self._Y: list[Vector] = []  # rows apart, so that long ones are never copied all at once
        self.add(samples)

    def add(self, samples: Samples) -> None:
        rows = np.flatnonzero(abs(samples.F) < _HUGE)
        self._X = np.concatenate([self._X, samples.X[rows]])
        self._F = np.concatenate([self._F, samples.F[rows]])
        self._Y += [samples.Y[row].copy() for row in rows]
        row = self._F.argmin()
        self.centre = Samples(self._X[[row]], self._F[[row]], self._Y[row][None])
        self.best = self.centre.point(0)

    def neighbours(self, root: Matrix) -> Neighbours:
        """The points with the least ‖zᵀroot‖, but for those where the outputs have blown up."""
        Z = self._X - self.best.x
        n, squared = Z.shape[1], np.square(Z @ root).sum(axis=1)
        order = squared.argsort(kind="stable")
        rows = order[squared[order] > 0][: self.capacity]
        Z, squared, F = Z[rows], squared[rows], self._F[rows]
        outputs = np.array([self.centre.Y[0], *(self._Y[row] for row in rows)])
        outputs[1:] -= self.centre.Y
        self._keep(order[: 3 * self.capacity // 2])
        outputs = _in_few_columns(outputs)
        changes = outputs[1:]
        if len(rows) > 2 * n:
            middle = len(rows) // 2
            bend = np.sqrt(np.square(changes).sum(axis=1)) / (squared + squared[middle])
            is_tame = bend <= _BLOWN_UP * np.sort(bend)[middle]
            is_tame[: 2 * n] = True
            Z, changes, F = Z[is_tame], changes[is_tame], F[is_tame]
        return Neighbours(Z, changes, outputs[0], abs(F) / max(abs(self.best.f), 1 / _HUGE))

    def _keep(self, rows: Indices) -> None:
        self._X, self._F, self._Y = self._X[rows], self._F[rows], [self._Y[row] for row in rows]


def _in_few_columns(Y: Matrix) -> Matrix:
    """The rows in a basis of their span, which leaves every sum of squares as it was."""
    rows, columns = Y.shape
    if columns <= 2 * rows:
        return Y
    factors, _, _ = dgeqrt(min(rows, 32), Y.T, overwrite_a=True)
    return np.tril(factors[:rows].T)
