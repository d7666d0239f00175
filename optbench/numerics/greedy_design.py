"""Choosing the points about which least is known, by a pivoted Cholesky factorization."""

import math

import numpy as np

from optbench.core.arrays import Indices, Matrix
from optbench.core.jit import compiled


@compiled(reorder=True)
def most_uncertain(covariance: Matrix, group: Indices, wanted: Indices) -> Indices:
    """For each k, the candidate of group wanted[k] with most variance, given the earlier picks.

    No group may be wanted more often than it has members.
    """
    candidates, count = len(group), len(wanted)
    L, variance = np.zeros((candidates, count)), np.empty(candidates)
    picks, is_left = np.empty(count, np.int64), np.empty(candidates, np.bool_)
    for i in range(candidates):
        variance[i], is_left[i] = covariance[i, i], True
    for k in range(count):
        pick = -1
        for i in range(candidates):
            if is_left[i] and group[i] == wanted[k] and (pick < 0 or variance[i] > variance[pick]):
                pick = i
        picks[k], is_left[pick] = pick, False
        if variance[pick] > 1e-14 * abs(covariance[pick, pick]):  # or else it is only rounding
            pivot = math.sqrt(variance[pick])
            for i in range(candidates):
                rest = covariance[pick, i]
                for j in range(k):
                    rest -= L[i, j] * L[pick, j]
                L[i, k] = rest / pivot
                variance[i] -= L[i, k] * L[i, k]
    return picks
