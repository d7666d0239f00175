"""The quasi-Newton step within bounds, from the inverse H of the model's Hessian A.

With the variables h held and f free, the inverse of the reduced Hessian A_ff is not H_ff but the
Schur complement H_ff − H_fh H_hh⁻¹ H_hf. So H is kept whole, and what it knows of a variable is
still there when that variable is released.
"""

import numpy as np

from optbench.core.arrays import Mask, Matrix, Vector
from optbench.numerics.compact import Stored

_PASSES_THAT_RELEASE = 6
_MOST_PASSES = 20


class Face:
    """H with some variables held. It is valid until H is next updated."""

    def __init__(self, H: Stored, held: Mask | None) -> None:
        self._H, self._held = H, held
        self._solve = H.block_solver(held) if held is not None and held.any() else None

    def balanced(self, w: Vector, moves: Vector | float = 0.0) -> Vector:
        """w, with held components such that those of Hw are `moves`.

        Without moves, H times the result is the inverse of the reduced Hessian times w.
        """
        if self._held is None or self._solve is None:
            return w
        w = np.where(self._held, 0.0, w)
        w[self._held] = self._solve(moves - self._H.times(w)[self._held])
        return w


def box_step(H: Stored, x: Vector, g: Vector, bounds: Matrix) -> Vector:
    """The d that minimizes gᵀd + ½dᵀAd with x + d in the box, by a primal-dual active set method.

    Each pass holds every variable that has crossed a bound, and releases every one that the model
    pulls inwards. That can cycle, so later passes only hold. If the result then fails to lower
    the model, the first pass is returned, which descends once it is projected on the box.
    """
    down, up = bounds[:, 0] - x, bounds[:, 1] - x
    at_lower, at_upper = (down == 0) & (g > 0), (up == 0) & (g < 0)
    for count in range(_MOST_PASSES):
        held = at_lower | at_upper
        moves = np.where(at_lower, down, up)[held]
        Ad = Face(H, held).balanced(-g, moves)
        d = H.times(Ad)
        d[held] = moves
        if count == 0:
            first = np.where(((down == 0) & (d < 0)) | ((up == 0) & (d > 0)), 0.0, d)
        slope = g + Ad if count < _PASSES_THAT_RELEASE else np.zeros_like(g)
        lower, upper = (at_lower & (slope >= 0)) | (d < down), (at_upper & (slope <= 0)) | (d > up)
        if np.array_equal(lower, at_lower) and np.array_equal(upper, at_upper):
            break
        at_lower, at_upper = lower, upper
    inside = d.clip(down, up)
    return inside if d @ (g + Ad / 2) < 0 and g @ inside < 0 else first
