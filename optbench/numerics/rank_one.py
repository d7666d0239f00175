"""Chains of symmetric rank-one (SR1) updates: B ← B + rrᵀ/(rᵀs), where r = y − Bs.

No `reorder` here: a reordered kernel that another one calls rounds one way when it has just been
compiled, and another way when it comes from the cache.
"""

import math

import numpy as np

from optbench.core.arrays import Matrix
from optbench.core.jit import compiled

_NEGLIGIBLE = 1e-8
_BLOCK = 16


@compiled
def absorb_secants(B: Matrix, S: Matrix, Y: Matrix) -> int:
    """Update B by each row s of S and y of Y in turn. Returns how many updates were made.

    A pair is skipped if it is not finite, if B already fits it, or if rᵀs is nearly zero.
    Updates reach B a block at a time, which turns most of the work into matrix products.
    """
    n, made = len(B), 0
    weighted = np.empty((_BLOCK, n))  # each r of the block, over its rᵀs
    for first in range(0, len(S), _BLOCK):
        R = np.dot(S[first : first + _BLOCK], B)
        waiting = 0
        for k in range(len(R)):
            s, y, r = S[first + k], Y[first + k], R[waiting]
            for j in range(n):
                r[j] = y[j] - R[k, j]
            for earlier in range(waiting):
                along = np.dot(weighted[earlier], s)
                for j in range(n):
                    r[j] -= along * R[earlier, j]
            rs, misfit = np.dot(r, s), math.sqrt(np.dot(r, r))
            is_news = misfit > _NEGLIGIBLE * math.sqrt(np.dot(y, y))
            if is_news and abs(rs) > _NEGLIGIBLE * misfit * math.sqrt(np.dot(s, s)):
                for j in range(n):
                    weighted[waiting, j] = r[j] / rs
                waiting += 1
        if waiting:
            change = np.dot(R[:waiting].T, weighted[:waiting])
            for i in range(n):
                for j in range(n):
                    B[i, j] += change[i, j]
            made += waiting
    for i in range(n):  # no later update could remove an asymmetry left by rounding
        for j in range(i):
            B[i, j] = B[j, i]
    return made


@compiled
def learn_from_each_other(B: Matrix, X: Matrix, G: Matrix) -> None:
    """Update each B[i] from point i and every other point, whose gradients are G."""
    S, Y = np.empty_like(X), np.empty_like(G)
    for i in range(len(B)):
        count = 0
        for other in range(len(X)):
            if other != i:
                for j in range(X.shape[1]):
                    S[count, j], Y[count, j] = X[i, j] - X[other, j], G[i, j] - G[other, j]
                count += 1
        absorb_secants(B[i], S[:count], Y[:count])
