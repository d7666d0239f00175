"""The trust-region subproblem in an ellipsoid and a box."""

import math

import numpy as np
from numpy.typing import NDArray

from optbench.core.arrays import Matrix, Vector
from optbench.core.jit import compiled

_BISECTIONS = 24


@compiled
def trust_step(
    g: Vector, H: Matrix, z: Vector, M: Matrix, radius: float, lower: Vector, upper: Vector
) -> Vector:
    """Lower gᵀ(v − z) + ½(v − z)ᵀH(v − z) over vᵀMv ≤ radius² and the box, from a feasible z.

    It heads for the minimizer in the ellipsoid. A variable that meets its bound on the way is
    held there, and the others go on.
    """
    n = len(z)
    v, target, slope, is_free = np.empty(n), np.empty(n), np.empty(n), np.empty(n, np.bool_)
    for i in range(n):
        v[i] = z[i]
        is_free[i] = not ((z[i] <= lower[i] and g[i] > 0) or (z[i] >= upper[i] and g[i] < 0))
    for _ in range(n):
        for i in range(n):
            slope[i] = g[i]
            for j in range(n):
                slope[i] += H[i, j] * (v[j] - z[j])
        _minimize_in_ellipsoid(slope, H, v, M, radius, is_free, target)
        share, blocked, wall = 1.0, -1, 0.0
        for i in range(n):
            inside = min(max(target[i], lower[i]), upper[i])
            if inside != target[i] and (inside - v[i]) / (target[i] - v[i]) < share:
                share, blocked, wall = (inside - v[i]) / (target[i] - v[i]), i, inside
        for i in range(n):
            v[i] = min(max(v[i] + share * (target[i] - v[i]), lower[i]), upper[i])
        if blocked < 0:
            break
        v[blocked], is_free[blocked] = wall, False
    return v


@compiled(reorder=True)
def _minimize_in_ellipsoid(
    g: Vector,
    H: Matrix,
    v: Vector,
    M: Matrix,
    radius: float,
    is_free: NDArray[np.bool_],
    out: Vector,
) -> None:
    """Move the free variables of v by the d of (H + λM)d = −g − λMv, with the least λ that fits.

    λ is found by bisection of its logarithm, since a small Cholesky factor costs little.
    """
    n = len(v)
    L, d, Mv = np.empty((n, n)), np.empty(n), np.empty(n)
    size = 1e-300
    for i in range(n):
        out[i], Mv[i] = v[i], 0.0
        for j in range(n):
            Mv[i] += M[i, j] * v[j]
        size = max(size, max(abs(H[i, i]) / M[i, i], abs(g[i]) / math.sqrt(M[i, i]) / radius))
    low, high = 1e-17 * size, 1e9 * size
    for attempt in range(_BISECTIONS):
        shift = math.sqrt(low) * math.sqrt(high) if attempt else low
        for i in range(n):
            d[i] = -g[i] - shift * Mv[i] if is_free[i] else 0.0
            for j in range(i + 1):
                both_free = is_free[i] and is_free[j]
                L[i, j] = H[i, j] + shift * M[i, j] if both_free else 1.0 if i == j else 0.0
        squared = math.inf
        if _solve_in_place(L, d):
            squared = 0.0
            for i in range(n):
                for j in range(n):
                    squared += (v[i] + d[i]) * M[i, j] * (v[j] + d[j])
        if not squared <= 1.0001 * radius * radius:
            low = shift
            continue
        high = shift
        for i in range(n):
            out[i] = v[i] + d[i]
        if attempt == 0 or squared > 0.998 * radius * radius:
            return


@compiled(reorder=True)
def _solve_in_place(A: Matrix, b: Vector) -> bool:
    """Overwrite b with A⁻¹b, from the lower triangle of A. False unless A is positive definite."""
    n = len(b)
    for i in range(n):
        for j in range(i + 1):
            rest = A[i, j]
            for k in range(j):
                rest -= A[i, k] * A[j, k]
            if i == j and not rest > 0:
                return False
            A[i, j] = math.sqrt(rest) if i == j else rest / A[j, j]
        for k in range(i):
            b[i] -= A[i, k] * b[k]
        b[i] /= A[i, i]
    for i in range(n - 1, -1, -1):
        b[i] /= A[i, i]
        for k in range(i):
            b[k] -= A[i, k] * b[i]
    return True
