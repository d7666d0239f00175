"""−Δu = λeᵘ on the unit square with u = 0 on its edge, by five-point differences times h².

Grid lines cut the square into blocks and hold the linking variables. Each cell of the grid lies
in one block, and gives that block half of each of its edges and a quarter of each corner.
"""

import math
from itertools import pairwise, product
from numbers import Integral, Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from optbench import BorderedSystem, InputError, family


class Patch:
    """A block with the grid lines around it. `number` is each node's variable, or −1 for u = 0."""

    def __init__(self, number: NDArray, first_link: int, source: float) -> None:
        from scipy import sparse

        def one_side(nodes: int) -> tuple[Any, Any]:
            weights = np.r_[0.5, np.ones(nodes - 2), 0.5]
            beside = -np.ones(nodes - 1)
            second_difference = sparse.diags([beside, 2 * weights, beside], [-1, 0, 1])
            return second_difference, sparse.diags(weights)

        (T1, W1), (T2, W2) = map(one_side, number.shape)
        K = (sparse.kron(T1, W2, "csr") + sparse.kron(W1, T2, "csr")).tocsr()
        flat = number.ravel()
        own, ring = np.flatnonzero((flat >= 0) & (flat < first_link)), flat >= first_link
        self.links = flat[ring] - first_link
        self.A, self.B, self.C, self.P = (
            K[a][:, b].tocsc() for a, b in product([own, ring], [own, ring])
        )
        self.source = source
        self.ring_source = source * np.outer(W1.diagonal(), W2.diagonal()).ravel()[ring]

    def residual(self, x: NDArray, y: NDArray) -> tuple[NDArray, NDArray]:
        return (
            self.A @ x + self.B @ y - self.source * np.exp(x),
            self.C @ x + self.P @ y - self.ring_source * np.exp(y),
        )

    def jacobian(self, x: NDArray, y: NDArray) -> tuple[Any, ...]:
        A, P = self.A.copy(), self.P.copy()
        A.setdiag(A.diagonal() - self.source * np.exp(x))
        P.setdiag(P.diagonal() - self.ring_source * np.exp(y))
        return A, self.B, self.C, P


def patches_of(side: int, rows: int, columns: int, source: float) -> tuple[list[int], list[Patch]]:
    """Numbers the nodes block by block, and those on the cuts last."""
    cuts = [[(side + 1) * k // count for k in range(count + 1)] for count in (rows, columns)]
    frames = [np.s_[a : b + 1, c : d + 1] for (a, b), (c, d) in product(*map(pairwise, cuts))]
    number, sizes = np.full((side + 2, side + 2), -1), [0]
    for frame in frames:
        inside = number[frame][1:-1, 1:-1]
        inside.flat[:] = sum(sizes) + np.arange(inside.size)
        sizes.append(inside.size)
    grid = number[1:-1, 1:-1]
    grid[grid < 0] = np.arange(sum(sizes), side**2)
    return sizes[1:], [Patch(number[frame], sum(sizes), source) for frame in frames]


@family(n=225, minimum=9, maximum=4_000_000)
def bratu(n: int, lam: float = 6.0, rows: int = 2, columns: int = 2) -> BorderedSystem:
    """Equations: Bratu's problem on a √n × √n grid, cut into rows × columns blocks.

    It has no solution beyond λ ≈ 6.81.
    """
    side = math.isqrt(n)
    if side**2 != n:
        raise InputError(f"bratu needs a square n, such as {side**2} or {(side + 1) ** 2}.")
    if not isinstance(lam, Real) or not math.isfinite(lam):
        raise InputError(f"lam must be a finite number, not {lam!r}.")
    most = (side + 1) // 2
    if not all(isinstance(k, Integral) and 1 <= k <= most for k in (rows, columns)):
        raise InputError(f"At n = {n}, rows and columns must be whole numbers from 1 to {most}.")
    if rows == columns == 1:
        raise InputError("bratu needs at least two blocks.")
    sizes, patches = patches_of(side, rows, columns, lam / (side + 1) ** 2)
    return BorderedSystem(
        x0=np.zeros(n),
        sizes=sizes,
        links=[patch.links for patch in patches],
        residual=lambda i, x, y: patches[i].residual(x, y),
        jacobian=lambda i, x, y: patches[i].jacobian(x, y),
    )
