"""Telling a plateau, onto which a parameter has run off, from a parameter without effect."""

import numpy as np
from numpy.typing import NDArray

from optbench.core.arrays import Matrix
from optbench.driver.unitless.estimate import Estimate
from optbench.driver.unitless.neighbourhood import Neighbourhood
from optbench.driver.unitless.parabolas import reach
from optbench.driver.unitless.verdict import Rule
from optbench.evaluation.samples import Linearisation

_FAR_MOVES = np.array([0.3, -0.3, 0.9, -0.9, 3, -3])
_VERY_FAR_MOVES = np.array([30, -30, 1000, -1000])
_WAY_BACK = np.array([0.5, 0.9, 0.97, 0.99, 1.0])
_WAY_TO_ZERO = np.array([0.15, 0.45, 0.6, 0.75, 0.97])
_ROUNDING = 1e-13
_IDLE = 1e-6
"""The change in the residuals, as a share of them, from a variable that has no say in a fit."""


def variables_on_a_plateau(
    near: Neighbourhood, estimate: Estimate, rule: Rule, linearisation: Linearisation | None
) -> NDArray[np.intp]:
    """It looks far along each direction in which f is flat, and back towards the start. The gate
    keeps any lower point that this finds."""
    x, f, _ = estimate.centre
    size, has_gained = np.maximum(1.0, np.abs(x)), rule.f0 - f > 10 * estimate.noise
    is_idle, is_blind = np.zeros(x.size, bool), False
    if linearisation is not None and f > 100 * estimate.noise and not rule.is_negligible(f, f):
        _, r, J, _ = linearisation
        is_idle = np.linalg.norm(J, axis=0) * size <= _IDLE * f**0.5
        # Large residuals that never change may only be rounded too coarsely to show it.
        is_blind = bool(np.sum(r[~J.any(axis=1)] ** 2) > 0.99 * rule.f0)
    if not (len(estimate.loose) or is_idle.any() or is_blind):
        return np.flatnonzero(is_idle)
    far = estimate.loose * reach(x, estimate.loose)[:, None]
    far = np.vstack([far[~_moves_only(far / size, is_idle)], np.diag(size)[is_idle | is_blind]])
    leaders = np.unique(np.abs(far / size).argmax(axis=1))

    back = np.diag(rule.scaling.from_user(rule.x0) - x)[leaders]
    lengths = _FAR_MOVES if has_gained and not is_blind else np.append(_FAR_MOVES, _VERY_FAR_MOVES)
    to_zero = np.diag(rule.scaling.from_user(0 * rule.x0) - x)[is_idle]
    parts = (
        np.multiply.outer(lengths, far),
        np.multiply.outer(_WAY_BACK, back[back.any(axis=1)]),
        np.multiply.outer(_WAY_TO_ZERO, to_zero),
    )
    moves = np.vstack([part.reshape(-1, x.size) for part in parts])
    changes = np.abs(near.sample(moves).F - f)
    is_met_penalty = rule.f0 == 0 and (changes[np.isfinite(changes)] > 0).any()
    if f == 0 and (rule.is_fit or is_met_penalty):
        return leaders[:0]
    is_level = has_gained and estimate.noise <= _ROUNDING * abs(f)
    if max(len(estimate.loose), is_idle.sum()) == x.size and not is_level:
        return leaders

    # As when a peak has left the range of the data: it matters elsewhere, but not here.
    changes = changes[_moves_only(moves / size, is_idle) & np.isfinite(changes)]
    is_stranded = is_idle & (changes > 10 * estimate.noise + _IDLE * f).any()
    has_run_off = rule.has_run_off(x) & (np.abs(far) > 0.1 * size).any(axis=0)
    return np.flatnonzero(is_stranded | has_run_off)


def _moves_only(moves: Matrix, chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
    return np.abs(moves[:, ~chosen]).max(axis=1, initial=0.0) < _IDLE
