"""LU factors of a dense or a sparse Jacobian."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy.linalg.lapack import dgetrf, dgetrs
from scipy.sparse.linalg import splu

from optbench.core.arrays import Matrix
from optbench.core.bordered import is_sparse
from optbench.core.errors import Stalled

Solve = Callable[[Matrix], Matrix]


def dense(matrix: Any) -> Matrix:
    return matrix.toarray() if is_sparse(matrix) else matrix


def factor(A: Any, owner: str) -> Solve:
    """The function b ↦ A⁻¹b, for which A may be overwritten.

    `owner` names the equations, for when there is no such function.
    """
    if not np.isfinite(A.data if is_sparse(A) else A).all():
        raise Stalled(f"The Jacobian of {owner} is not finite.")
    singular = Stalled(f"The Jacobian of {owner} is singular.")
    if is_sparse(A):
        try:
            # Grids and networks have nearly symmetric patterns, which this ordering fills least.
            return splu(A, permc_spec="MMD_AT_PLUS_A").solve
        except RuntimeError:
            raise singular from None
    # Aᵀ is in LAPACK's order as it stands, which spares a copy.
    lu, pivots, zero_pivot = dgetrf(A.T, overwrite_a=True)
    if zero_pivot:
        raise singular
    return lambda b: dgetrs(lu, pivots, b, trans=1)[0]
