"""Points at which the model has been evaluated, without derivatives."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np

from optbench.core.arrays import Matrix, Point, Vector


class Samples(NamedTuple):
    X: Matrix
    F: Vector
    """+inf where the model is undefined."""
    Y: Matrix
    """A row of residuals for each point or, for a problem without any, F as one column."""

    def take(self, rows: Any) -> "Samples":
        return Samples(self.X[rows], self.F[rows], self.Y[rows])

    def point(self, row: int) -> Point:
        return Point(self.X[row], float(self.F[row]), np.empty(0))


class Linearisation(NamedTuple):
    x: Vector
    residuals: Vector
    jacobian: Matrix
    errors: Vector
    """The norm of the likely error in each column of the Jacobian."""


def joined(parts: Iterable[Samples]) -> Samples:
    return Samples(*map(np.concatenate, zip(*parts, strict=True)))
