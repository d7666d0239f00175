"""A dense symmetric matrix that takes a rank-two update and a product in one pass.

Both are limited by memory traffic, so an update waits for the next product, and the two share
one visit to each element of the lower triangle.
"""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from optbench.core.arrays import Mask, Matrix, Vector
from optbench.core.jit import compiled


@compiled(reorder=True)
def update_and_multiply(
    rows: Matrix, first: int, scale: float, u: Vector, v: Vector, x: Vector, out: Vector
) -> None:
    """A ← scale·A + uvᵀ + vuᵀ, then out += Ax, for the lower triangle's rows from `first` on.

    Four rows go together, so that u, v, x and out are read once for all four.
    """
    count = rows.shape[0]
    for r in range(0, count - 3, 4):
        i = first + r
        a0, a1, a2, a3 = rows[r], rows[r + 1], rows[r + 2], rows[r + 3]
        u0, u1, u2, u3 = u[i], u[i + 1], u[i + 2], u[i + 3]
        v0, v1, v2, v3 = v[i], v[i + 1], v[i + 2], v[i + 3]
        x0, x1, x2, x3 = x[i], x[i + 1], x[i + 2], x[i + 3]
        t0 = t1 = t2 = t3 = 0.0
        for j in range(i):
            uj, vj, xj = u[j], v[j], x[j]
            e0 = scale * a0[j] + u0 * vj + v0 * uj
            e1 = scale * a1[j] + u1 * vj + v1 * uj
            e2 = scale * a2[j] + u2 * vj + v2 * uj
            e3 = scale * a3[j] + u3 * vj + v3 * uj
            a0[j], a1[j], a2[j], a3[j] = e0, e1, e2, e3
            t0 += e0 * xj
            t1 += e1 * xj
            t2 += e2 * xj
            t3 += e3 * xj
            out[j] += e0 * x0 + e1 * x1 + e2 * x2 + e3 * x3
        out[i] += t0
        out[i + 1] += t1
        out[i + 2] += t2
        out[i + 3] += t3
    # What is left: the small triangles on the diagonal, and up to three whole rows.
    for r in range(count):
        i = first + r
        for j in range(i - r % 4 if r < count - count % 4 else 0, i + 1):
            rows[r, j] = element = scale * rows[r, j] + u[i] * v[j] + v[i] * u[j]
            out[i] += element * x[j]
            if j < i:
                out[j] += element * x[i]


def cholesky_solver(lower: Matrix) -> Callable[[Vector], Vector]:
    """Solves with the positive definite matrix of this lower triangle, which it overwrites."""
    factor = cho_factor(lower.T, overwrite_a=True, check_finite=False)
    return partial(cho_solve, factor, check_finite=False)


class DenseSymmetric:
    """Starts as the identity."""

    def __init__(self, n: int) -> None:
        self.lower = np.eye(n)
        self._no_update = 1.0, np.zeros(n), np.zeros(n)
        self._waiting = self._no_update

    def update(self, scale: float, u: Vector, v: Vector) -> None:
        """A ← scale·A + uvᵀ + vuᵀ. The caller leaves u and v unchanged from here on."""
        if self._waiting is not self._no_update:
            self.times(u)
        self._waiting = scale, u, v

    def times(self, x: Vector) -> Vector:
        out = np.zeros(x.size)
        update_and_multiply(self.lower, 0, *self._waiting, x, out)
        self._waiting = self._no_update
        return out

    def block_solver(self, chosen: Mask) -> Callable[[Vector], Vector]:
        """Solves with the block of the chosen rows and columns, until the next update."""
        if self._waiting is not self._no_update:
            self.times(self._waiting[1])
        return cholesky_solver(self.lower[np.ix_(chosen, chosen)])
