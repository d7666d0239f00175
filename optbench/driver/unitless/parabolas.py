"""A quadratic model of f around a point, as parabolas along conjugate directions."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from optbench.core.arrays import Matrix, Vector


def room(x: Vector, D: Matrix, bounds: Matrix | None) -> Vector:
    """For each row d, the largest t for which x + t·d is within the bounds."""
    if bounds is None:
        return np.full(len(D), np.inf)
    gaps = np.where(D > 0, bounds[:, 1] - x, x - bounds[:, 0])
    return np.where(D == 0, np.inf, gaps / np.abs(D)).min(axis=1).clip(0)


def reach(x: Vector, D: Matrix) -> Vector:
    """For each row d, the t at which some variable has moved by its own size."""
    return 1 / np.abs(D / np.maximum(1.0, np.abs(x))).max(axis=1).clip(1e-300)


def lowest(slopes: Vector, curvatures: Vector, farthest: Vector) -> tuple[Vector, Vector]:
    """How far downhill each parabola is lowest, going at most `farthest`, and its fall there."""
    distances = np.minimum(np.where(curvatures > 0, np.abs(slopes) / curvatures, np.inf), farthest)
    return distances, distances * (np.abs(slopes) - curvatures * distances / 2)


class Parabolas(NamedTuple):
    """f(x + t·D[k]) − f(x) = slopes[k]·t + curvatures[k]·t²/2."""

    D: Matrix
    slopes: Vector
    curvatures: Vector

    def downhill(self) -> Matrix:
        return np.where(self.slopes > 0, -1.0, 1.0)[:, None] * self.D

    def held(self, x: Vector, bounds: Matrix | None) -> NDArray[np.bool_]:
        """Which of them fall all the way to a bound that is close by."""
        to_bound = room(x, self.downhill(), bounds)
        is_close = to_bound <= 1e-3 * reach(x, self.D)
        return is_close & (to_bound * self.curvatures <= np.abs(self.slopes))

    def made_conjugate(self, chosen: NDArray[np.bool_], A: Matrix, least: float = 0.0) -> Self:
        """A is the Hessian in the chosen directions, which are replaced by its eigenvectors.

        They are first scaled to a curvature of 1, so that each eigenvalue tells how much flatter
        f is in its direction. Curvatures below `least` are too uncertain to scale by.
        """
        if not chosen.any():
            return self
        sizes = np.maximum(np.abs(np.diag(A)), least)
        scale = 1 / np.sqrt(np.where(sizes > 0, sizes, 1.0))
        values, vectors = np.linalg.eigh(scale * A * scale[:, None])
        D, slopes, curvatures = self.D.copy(), self.slopes.copy(), self.curvatures.copy()
        rotation = vectors.T * scale
        D[chosen], slopes[chosen], curvatures[chosen] = (
            rotation @ D[chosen],
            rotation @ slopes[chosen],
            values,
        )
        return type(self)(D, slopes, curvatures)

    def in_coordinates(self) -> tuple[Vector, Vector]:
        """The gradient and the diagonal of the Hessian, given a direction for each variable."""
        lengths = np.linalg.norm(self.D, axis=1).clip(1e-300)
        inverse = np.linalg.pinv(self.D / lengths[:, None]) / lengths
        return inverse @ self.slopes, inverse**2 @ np.abs(self.curvatures)


def from_derivatives(x: Vector, g: Vector, H: Matrix, bounds: Matrix | None) -> Parabolas:
    """A variable that a bound holds keeps its own axis."""
    axes = Parabolas(np.eye(x.size), g, np.diag(H))
    free = ~axes.held(x, bounds)
    return axes.made_conjugate(free, H[np.ix_(free, free)])
