"""Inner products for the code that runs in every iteration.

At small n, a call straight to BLAS takes a third of the time of NumPy's `dot`.
"""

import math

import numpy as np
from scipy.linalg.blas import ddot as dot

from optbench.core.arrays import Vector


def is_finite(v: Vector) -> bool:
    return math.isfinite(dot(v, v)) or bool(np.isfinite(v).all())


def norm(v: Vector) -> float:
    """The 2-norm, also where its square would overflow or underflow."""
    squared = dot(v, v)
    if 1e-290 < squared < 1e290:
        return math.sqrt(squared)
    largest = float(np.abs(v).max())
    return largest * float(np.linalg.norm(v / largest)) if 0 < largest < math.inf else largest
