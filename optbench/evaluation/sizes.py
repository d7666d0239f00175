"""The size of each variable: the distance over which it matters.

A user's start is the best guide, so a size is first taken to be |x₀|, or the width of the box if
that is less. A step of 1% of it then shows whether that is far off: the start may be 0, or tiny by
chance, or large for a variable that varies little. Only ratios of changes in the model are used,
so the sizes follow the units of x and ignore those of f.
"""

import math
import statistics
from dataclasses import dataclass, field

import numpy as np

from optbench.core.arrays import Mask, Vector
from optbench.evaluation.axes import parabola

STEP = 0.01
_LARGEST_FACTOR = 1e4
_LONGEST_STEP = STEP * 1e12
_WEAK, _STRONG = 1e-4, 30.0
"""Responses, relative to the usual one, beyond which the size from the start is doubted."""
_BENT, _AT_VERTEX = 0.5, 1e7


@dataclass
class Axis:
    """One variable. Lengths are in units of the size that it was first given."""

    is_from_start: bool
    longest: float
    step: float = STEP
    changes: dict[float, Vector] = field(default_factory=dict)
    """Of the model's outputs, for each move made with this step that did not fail."""
    tried: int = 0
    """How many of the step's two moves were made."""
    slope: float = 0.0
    curvature: float = 0.0
    """Norms, for residuals."""
    is_settled: bool = False
    is_on_trial: bool = False
    """The step was shortened only because it passed a vertex, as it does near a minimum too."""
    _first: tuple[float, float] | None = None

    @property
    def response(self) -> float:
        return self.step * (self.slope + self.curvature * self.step / 2)

    @property
    def first_response(self) -> float:
        slope, curvature = self._first or (self.slope, self.curvature)
        return STEP * (slope + curvature * STEP / 2)

    @property
    def bend(self) -> float:
        """The response's quadratic part over its linear part. Above 1, the step passes a vertex."""
        return self.curvature * self.step / max(2 * self.slope, 1e-300)

    @property
    def is_at_a_wall(self) -> bool:
        """A far shorter step has as large an effect as the first, but on one side only."""
        sides = sorted(map(_norm, self.changes.values()))
        is_unabated = self.step < STEP / 2 and self.response > self.first_response / 3
        return is_unabated and len(sides) == 2 and sides[1] > 100 * sides[0]

    def fit(self) -> None:
        moves, changes = list(self.changes), list(self.changes.values())
        if len(moves) == 2:
            self.slope, self.curvature = map(_norm, parabola(*np.array(moves), *changes))
        else:
            self.slope, self.curvature = _norm(changes[0] / moves[0]) if moves else 0.0, 0.0

    def step_for(self, response: float) -> float:
        root = self.slope + math.hypot(
            self.slope, math.sqrt(2 * self.curvature) * math.sqrt(response)
        )
        return 2 * response / root if root else math.inf

    def retry(self, step: float) -> None:
        """With another step, within limits. If they leave it as it is, it is settled."""
        step = min(
            max(step, self.step / _LARGEST_FACTOR),
            self.step * _LARGEST_FACTOR,
            self.longest,
            _LONGEST_STEP,
        )
        self._first = self._first or (self.slope, self.curvature)
        self.is_settled = 0.5 < step / self.step < 2
        if not self.is_settled:
            self.step, self.changes, self.tried = step, {}, 0

    def try_again(self) -> None:
        """One move failed, perhaps by chance, and the other alone shows no curvature."""
        self.step, self.changes, self.tried = 0.9 * self.step, {}, 0

    def give_up(self) -> None:
        self.step, self.is_settled = STEP, True
        self.slope, self.curvature = self._first or (self.slope, self.curvature)


def _norm(outputs: Vector) -> float:
    return math.hypot(*outputs) if outputs.size < 50 else float(np.linalg.norm(outputs))


def from_columns(norms: Vector, is_from_start: Mask, residual_norm: float) -> Vector:
    """Factors for the sizes, from the norms of a Jacobian's columns and without any step."""
    typical = statistics.median_low(norms[is_from_start].tolist() or [0.0])
    usual = max(typical, 1e-3 * residual_norm)
    believed = norms.clip(_WEAK * usual, _LARGEST_FACTOR * usual)
    wanted = np.where(is_from_start, believed, residual_norm or usual)
    return np.divide(wanted, norms, out=np.ones(norms.size), where=(norms > 0) & (wanted > 0))


def review(axes: list[Axis], f: float, *, sees_residuals: bool) -> None:
    """Settle each axis, or give it another step to try, or leave it to try its second move."""
    residual_norm = math.sqrt(f) if sees_residuals else None
    answering = [axis for axis in axes if axis.changes and 0 < axis.response < math.inf]
    usual = _usual_response(answering, residual_norm)
    for axis in axes:
        if axis.is_settled:
            continue
        if not axis.changes:
            _after_failure(axis)
        elif axis.tried == 2 and len(axis.changes) == 1 and axis.step == STEP:
            axis.try_again()
        elif axis.tried == 2 and len(axis.changes) == 1 and axis.is_from_start and axis.response:
            axis.give_up()  # at the edge of the model's domain, where no curvature can be seen
        elif axis.is_from_start and axis.is_at_a_wall:
            axis.give_up()
        elif axis.is_from_start:
            _review_size_from_start(axis, usual, residual_norm)
        elif residual_norm:
            _review_guess(axis, STEP * residual_norm, f)
        else:
            _review_guess(axis, usual and _short_of_a_steep_rise(axis, answering, usual), f)


def _short_of_a_steep_rise(axis: Axis, others: list[Axis], usual: float) -> float:
    """The response to aim at. Near its vertex, an axis would need too long a step for the usual."""
    rises = [other.curvature * other.step**2 for other in others if other.is_from_start]
    if not rises or not axis.curvature:
        return usual
    step = math.sqrt(max(statistics.median_high(rises), 2 * STEP * usual) / axis.curvature)
    return min(usual, step * (axis.slope + axis.curvature * step / 2))


def _usual_response(axes: list[Axis], residual_norm: float | None) -> float | None:
    """What a step of 1% does to the model, if any axis can be believed on that."""
    from_start = [axis for axis in axes if axis.is_from_start]
    if residual_norm is not None:
        typical = statistics.median_low([axis.response for axis in from_start] or [0.0])
        return max(typical, 1e-3 * STEP * residual_norm) or None
    if any(_WEAK < axis.bend < 1 for axis in from_start):
        return statistics.median_low(axis.response for axis in from_start)
    # Failing that, the distance to the vertex of a parabola is a natural size.
    natural = [
        STEP * axis.slope * (axis.slope / axis.curvature) for axis in axes if _WEAK < axis.bend < 1
    ]
    return statistics.median_high(natural) if natural else None


def _after_failure(axis: Axis) -> None:
    if axis.is_from_start and axis.step > STEP:
        axis.give_up()
    elif axis.tried == 2:
        axis.retry(axis.step / 100)


def _review_size_from_start(axis: Axis, usual: float | None, residual_norm: float | None) -> None:
    ratio = axis.response / usual if usual else math.nan
    is_weak = ratio < _WEAK if usual else axis.bend < _WEAK
    is_strong = ratio > _STRONG or axis.response > 0.5 * (residual_norm or math.inf)
    is_parabola = axis.step < STEP / 2 and axis.response < axis.first_response / _STRONG
    if axis.step > STEP and (axis.bend > _BENT or (not axis.response and axis.step > 1e4 * STEP)):
        axis.give_up()  # the variable is weak here, but the start was right about its size
    elif is_parabola and (axis.is_on_trial or axis.bend > 1 or ratio < 1):
        if usual and not axis.is_on_trial and ratio > _LARGEST_FACTOR:
            axis.retry(axis.step_for(_STRONG * usual))
        else:
            axis.give_up()  # the start is near the bottom
    elif is_weak and axis.step > STEP / 2:
        wanted = (
            axis.step_for(usual / _STRONG) if usual else axis.step * STEP / (axis.bend or 1e-300)
        )
        axis.retry(wanted if axis.response or axis.step > STEP else _STRONG * STEP)
    elif (is_strong or axis.step > STEP) and axis.tried < 2:
        pass
    elif axis.bend > (_BENT if is_strong else math.inf if usual else 1):
        axis.is_on_trial = not usual and axis.step > STEP / 2
        axis.retry(axis.step / 100)
    elif usual and ratio > _LARGEST_FACTOR:
        axis.retry(axis.step_for(_STRONG * usual))
    else:
        axis.is_settled = True


def _review_guess(axis: Axis, usual: float | None, f: float) -> None:
    """The size is chosen so that the variable has the usual response."""
    if usual is None and axis.bend > _AT_VERTEX and f:
        usual = STEP * abs(f)  # there is nothing else to go by
    if not axis.response:
        axis.retry(math.inf)
        if axis.is_settled:
            axis.give_up()
    elif usual is None:
        if axis.bend > _AT_VERTEX**2:
            axis.give_up()
        else:
            axis.retry(axis.step * STEP / (axis.bend or 1e-300))
    elif 1 / 100 < axis.response / usual < _STRONG:
        axis.step, axis.is_settled = min(axis.step_for(usual), axis.longest), True
    else:
        axis.retry(axis.step_for(usual))
