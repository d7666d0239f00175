"""Array types, and a point together with what is known there."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

Vector = NDArray[np.float64]
Matrix = NDArray[np.float64]
Mask = NDArray[np.bool_]
Indices = NDArray[np.intp]


class Point(NamedTuple):
    """x, f(x) and the gradient. Where either is not finite, f is +inf and g is NaN."""

    x: Vector
    f: float
    g: Vector
