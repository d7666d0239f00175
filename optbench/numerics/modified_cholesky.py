"""Descent directions from a symmetric B that need not be positive definite.

B = UᵀDU with U unit upper triangular, and B⁺ = Uᵀ|D|U stands in for it. As in `rank_one`, and for
the same reason, no kernel is reordered.
"""

import numpy as np

from optbench.core.arrays import Matrix, Vector
from optbench.core.jit import compiled

_LEAST_PIVOT = 1e-15
"""As a share of the diagonal element that it came from, below which a pivot is only rounding."""


@compiled
def _factorize(U: Matrix, d: Vector) -> None:
    """Overwrite the upper triangle of a symmetric matrix with its U, and d with its D."""
    for i in range(d.size):
        row = U[i, i:]
        least = _LEAST_PIVOT * abs(row[0])
        for k in range(0, i - 3, 4):  # four at once, so that `row` is stored less often
            u0, u1, u2, u3 = U[k, i:], U[k + 1, i:], U[k + 2, i:], U[k + 3, i:]
            c0, c1, c2, c3 = d[k] * u0[0], d[k + 1] * u1[0], d[k + 2] * u2[0], d[k + 3] * u3[0]
            for j in range(row.size):
                row[j] -= c0 * u0[j] + c1 * u1[j] + c2 * u2[j] + c3 * u3[j]
        for k in range(i - i % 4, i):
            u0, c0 = U[k, i:], d[k] * U[k, i]
            for j in range(row.size):
                row[j] -= c0 * u0[j]
        d[i] = row[0] if abs(row[0]) > least else least or 1.0
        reciprocal = 1 / d[i]
        for j in range(row.size):
            row[j] *= reciprocal
        row[0] = 1.0


@compiled
def _descend(U: Matrix, d: Vector, g: Vector, h: Vector) -> None:
    """Solve Uᵀ|D|Uh = −g."""
    n = g.size
    for i in range(n):
        h[i] = -g[i]
    for i in range(n):
        row, rest, known = U[i, i + 1 :], h[i + 1 :], h[i]
        for j in range(row.size):
            rest[j] -= known * row[j]
    for i in range(n - 1, -1, -1):
        h[i] = h[i] / abs(d[i]) - np.dot(U[i, i + 1 :], h[i + 1 :])


@compiled
def _blend(A: Matrix, mu: float, out: Matrix) -> None:
    """out ← (1 − μ)A + μI."""
    for i in range(len(A)):
        for j in range(len(A)):
            out[i, j] = (1 - mu) * A[i, j]
        out[i, i] += mu


@compiled
def _make_definite(B: Matrix, U: Matrix, d: Vector, out: Matrix) -> None:
    """The upper triangle of B⁺, which differs from B by one term for each negative pivot."""
    _blend(B, 0.0, out)
    for k in range(d.size):
        if d[k] < 0:
            for i in range(k, d.size):
                row, u, weight = out[i, i:], U[k, i:], -2 * d[k] * U[k, i]
                for j in range(row.size):
                    row[j] += weight * u[j]


@compiled
def blended_directions(B: Matrix, G: Matrix, mu: Matrix) -> Matrix:
    """A row h with [(1 − μ)B[i]⁺ + μI]h = −G[i] for each i, and each μ of mu[i] in turn."""
    (count, each), n = mu.shape, G.shape[1]
    H = np.empty((count * each, n))
    U, definite, d = np.empty((n, n)), np.empty((n, n)), np.empty(n)
    for i in range(count):
        _blend(B[i], 0.0, U)
        _factorize(U, d)
        _make_definite(B[i], U, d, definite)
        for j in range(each):
            if j > 0 or mu[i, j] > 0:  # else the factors at hand serve
                _blend(definite, mu[i, j], U)
                _factorize(U, d)
            _descend(U, d, G[i], H[i * each + j])
    return H
