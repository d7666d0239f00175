"""The local search of the global methods: projected BFGS, which never leaves the box.

Every length is a share of the box, and no test depends on the scale of f.
"""

import math
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optbench.core.arrays import Matrix, Point, Vector
from optbench.evaluation.gate import Gate
from optbench.numerics.line_search import CURVATURE, SUFFICIENT_DECREASE
from optbench.solvers.global_search.unit_box import UnitBox

TYPICAL_EVALUATIONS = 20
_LONGEST_STEP = 0.2
"""Longer ones would often leave the basin in which the search began."""
_ROUNDING = 1e-13
"""Values of f that differ by less than this share cannot be told apart."""


class Spot(NamedTuple):
    """A point, with its place and gradient in the unit cube."""

    u: Vector
    g: Vector
    point: Point

    @property
    def f(self) -> float:
        return self.point.f


def is_as_low(f: float, other: float) -> bool:
    return f <= other + _ROUNDING * abs(other)


def descend(gate: Gate, u: Vector, first_step: float = 0.05, shortest: float = 1e-7) -> Spot:
    """Go downhill from u until the next step would be shorter than `shortest`."""
    box = UnitBox(gate.bounds)
    here = _spot(gate, box, u)
    B: Matrix | None = None
    for _ in range(200 + 20 * box.n):
        is_held = ((here.u <= 0) & (here.g > 0)) | ((here.u >= 1) & (here.g < 0))
        if here.f == math.inf or not here.g[~is_held].any():
            break
        d = _direction(B, here.g, np.flatnonzero(~is_held), first_step)
        if B is not None and np.abs(d).max() < shortest:
            break
        there = _search(gate, box, here, d, shortest)
        if there is not None:
            B, here = _updated(B, there.u - here.u, there.g - here.g), there
        elif B is not None and (here.u + d != (here.u + d).clip(0, 1)).any():
            B = None  # a face bent the step uphill, which it cannot do to steepest descent
        else:
            break
    return here


def _spot(gate: Gate, box: UnitBox, u: Vector) -> Spot:
    point = gate.evaluate(box.x(u))
    return Spot(u, box.slope(point.g), point)


def _direction(B: Matrix | None, g: Vector, free: NDArray, first_step: float) -> Vector:
    d = np.zeros(g.size)
    if B is not None:
        with suppress(np.linalg.LinAlgError):
            d[free] = np.linalg.solve(B if free.size == g.size else B[np.ix_(free, free)], -g[free])
        if -math.inf < d @ g < 0:
            return d * min(1.0, _LONGEST_STEP / np.abs(d).max())
    d[free] = -first_step * (g[free] / np.abs(g[free]).max())
    return d


def _search(gate: Gate, box: UnitBox, here: Spot, d: Vector, shortest: float) -> Spot | None:
    """Backtrack along the path that d takes when it is bent at the faces."""
    while np.abs(d).max() >= shortest:
        u = np.minimum(np.maximum(here.u + d, 0.0), 1.0)
        s = u - here.u
        slope, shrink = float(here.g @ s), 0.1
        if slope < 0:
            there = _spot(gate, box, u)
            rise = there.f - here.f
            # Where rounding hides the fall in f, a flatter slope is the evidence of it.
            is_flatter = is_as_low(there.f, here.f) and abs(there.g @ s) <= -CURVATURE * slope
            if rise <= SUFFICIENT_DECREASE * slope or is_flatter:
                return there
            shrink = min(max(0.1, -0.5 * slope / (rise - slope)), 0.5)
        d = shrink * d
    return None


def _updated(B: Matrix | None, s: Vector, y: Vector) -> Matrix | None:
    """BFGS with Powell's damping, which lengthens the steps where f curves downwards."""
    if B is None:
        if not s @ y > 0:
            return None
        B = np.eye(s.size) * (s @ y / (s @ s))
    Bs = B @ s
    sBs, sy = s @ Bs, s @ y
    if sy < 0.2 * sBs:
        y = Bs + 0.8 * sBs / (sBs - sy) * (y - Bs)
    return B + y[:, None] * (y / (s @ y)) - Bs[:, None] * (Bs / sBs)
