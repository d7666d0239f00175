"""A symmetric matrix kept as a scaled identity plus its updates, for as long as that is cheaper.

After k updates a product reads 2kn numbers twice, and a dense triangle reads and writes n²/2.
The two meet at k = n/4.
"""

from typing import Literal

import numpy as np
from scipy.linalg import blas

from optbench.core.arrays import Vector
from optbench.numerics.symmetric import DenseSymmetric

Storage = Literal["dense", "compact"]

# Fixed, so that a run takes the same steps on every machine.
_BUDGET_BYTES = 2**30
_FEWEST_UPDATES = 10
# Below this a dense pass takes less time than the calls to BLAS.
_ALWAYS_DENSE = 256


class OutOfRoom(Exception):
    """Neither another update nor a dense matrix fits the budget. Start again from the identity."""


def capacity(n: int) -> int:
    """How many updates are kept apart."""
    return min(n // 4, max(_FEWEST_UPDATES, _BUDGET_BYTES // (16 * n)))


def compact_bytes(n: int) -> float:
    """The most that a `CompactSymmetric` comes to hold."""
    return 16.0 * n * capacity(n) + (8.0 * n * n if capacity(n) == n // 4 else 0.0)


class CompactSymmetric:
    """c·I + Σ wₖ(uₖvₖᵀ + vₖuₖᵀ), with the interface of `DenseSymmetric`. Starts as the identity."""

    def __init__(self, n: int) -> None:
        self._dense = DenseSymmetric(n) if n < _ALWAYS_DENSE else None
        self._diagonal = 1.0
        self._count = 0
        self._weights = np.ones(capacity(n))
        self._pairs = np.empty((capacity(n), 2, n))  # the system backs only the pages in use

    def update(self, scale: float, u: Vector, v: Vector) -> None:
        """A ← scale·A + uvᵀ + vuᵀ."""
        if self._dense is None and self._count == len(self._pairs):
            self._turn_dense()
        if self._dense is not None:
            self._dense.update(scale, u, v)
            return
        self._diagonal *= scale
        self._weights[: self._count] *= scale
        self._pairs[self._count, 0], self._pairs[self._count, 1] = u, v
        self._count += 1

    def times(self, x: Vector) -> Vector:
        if self._dense is not None:
            return self._dense.times(x)
        vectors = self._pairs[: self._count].reshape(-1, x.size)
        crossed = (vectors @ x).reshape(-1, 2)[:, ::-1] * self._weights[: self._count, None]
        return blas.daxpy(x, crossed.ravel() @ vectors, a=self._diagonal)

    def _turn_dense(self) -> None:
        count, _, n = self._pairs.shape
        if count < n // 4:
            raise OutOfRoom
        self._dense = DenseSymmetric(n)
        upper = self._dense.lower.T  # the layout that BLAS takes without a copy
        U, V = self._pairs[:, 0] * self._weights[:, None], self._pairs[:, 1]
        blas.dsyr2k(1.0, U.T, V.T, beta=self._diagonal, c=upper, overwrite_c=True)
        self._pairs = np.empty((0, 2, n))
