"""Telling a plateau, onto which a parameter has run off, from a parameter without effect."""

import numpy as np
from numpy.typing import NDArray

from optbench.driver.unitless.estimate import Estimate
from optbench.driver.unitless.neighbourhood import Neighbourhood
from optbench.driver.unitless.parabolas import reach
from optbench.driver.unitless.verdict import Rule
from optbench.evaluation.samples import Linearisation

_FAR_MOVES = np.array([0.3, -0.3, 0.9, -0.9, 3, -3])
_VERY_FAR_MOVES = np.array([30, -30, 1000, -1000])
_WAY_BACK = np.array([0.5, 0.9, 0.97, 0.99, 1.0])
_IDLE = 1e-6
"""The change in the residuals, as a share of them, from a variable that has no say in a fit."""


def variables_on_a_plateau(
    near: Neighbourhood, estimate: Estimate, rule: Rule, linearisation: Linearisation | None
) -> NDArray[np.intp]:
    """It looks far along each loose direction, and back towards the start. The gate keeps any
    lower point that this finds."""
    x, f, _ = estimate.centre
    size, has_gained = np.maximum(1.0, np.abs(x)), rule.f0 - f > 10 * estimate.noise
    far = estimate.loose * reach(x, estimate.loose)[:, None]
    leaders = np.unique(np.abs(far / size).argmax(axis=1))
    back = np.diag(rule.scaling.from_user(rule.x0) - x)[leaders]
    lengths = _FAR_MOVES if has_gained else np.append(_FAR_MOVES, _VERY_FAR_MOVES)
    parts = np.multiply.outer(lengths, far), np.multiply.outer(_WAY_BACK, back[back.any(axis=1)])
    moves = np.vstack([part.reshape(-1, x.size) for part in parts])
    found = near.sample(moves)
    if rule.is_fit and f == 0:
        return leaders[:0]
    if len(estimate.loose) == x.size and not has_gained:
        return leaders

    is_lost = rule.has_run_off(x) & (np.abs(far) > 0.1 * size).any(axis=0)
    if linearisation is not None and f > 100 * estimate.noise and not rule.is_negligible(f, f):
        # As when a peak has left the range of the data: it matters elsewhere, but not here.
        is_idle = np.linalg.norm(linearisation.jacobian, axis=0) * size <= _IDLE * f**0.5
        moves_only_idle = (np.abs(moves / size)[:, ~is_idle] < _IDLE).all(axis=1)
        changes = np.abs(found.F[moves_only_idle & np.isfinite(found.F)] - f)
        is_lost |= is_idle & (changes > 10 * estimate.noise + _IDLE * f).any()
    return np.flatnonzero(is_lost)
