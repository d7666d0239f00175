"""The fan of trial steps: the model's minimizers in trust regions of several sizes."""

from typing import NamedTuple

import numpy as np

from optbench.core.arrays import Vector
from optbench.solvers.surrogate.model import Model, Region

_RADII = (2.5, 0.4, 6.0, 0.15, 1.6, 0.65, 16.0)
"""As multiples of the first trial's length, the most useful first."""
_STRETCHES = (1.5, 2.2, 1.25, 3.0)
_MOST_CUTS = 3
_SAFE = 0.1
"""A step that moves no variable by more than this share of its size is never cut."""


class Trial(NamedTuple):
    step: Vector
    predicted_gain: float


def first_trial(model: Model, region: Region, wariness: float) -> tuple[Region, Trial]:
    """The minimizer, in a region that is cut down until the gain there is worth the risk.

    With fewer processors than variables, a long step would outrun what the model has learnt.
    """
    trial = Trial(*model.minimize(region, model.origin))
    for _ in range(_MOST_CUTS if model.regression.freedom > 1 else 0):
        gain = trial.predicted_gain + 3 * model.noise
        if abs(trial.step).max() <= _SAFE or model.risk(trial.step, wariness) <= gain:
            break
        region = region._replace(radius=region.length(trial.step) / 2)
        trial = Trial(*model.minimize(region, 0.499 * trial.step))
    return region, trial


def fan(model: Model, region: Region, first: Trial, count: int) -> list[Trial]:
    """Up to `count` distinct trials, beginning with `first`.

    Once a larger region no longer moves the minimizer, the longest step is stretched instead,
    since Newton's steps fall short where f is flatter than a quadratic.
    """
    trials, length = [first], region.length(first.step)
    longest, stretches = first.step, iter(_STRETCHES)
    is_interior = region.is_inside(first.step)

    def is_new(step: Vector, by: float) -> bool:
        return all(region.length(step - trial.step) > by * length for trial in trials)

    for factor in _RADII[: max(count - 1, 0)]:
        if factor < 1 or not is_interior:
            start = first.step * min(1.0, 0.999 * factor)
            trial = Trial(*model.minimize(region._replace(radius=factor * length), start))
            is_interior = is_interior or (factor > 1 and not is_new(trial.step, 0.05))
        if factor > 1 and is_interior:
            trial = Trial(region.clip(next(stretches) * longest), first.predicted_gain)
        elif region.length(trial.step) > region.length(longest):
            longest = trial.step
        if is_new(trial.step, 1e-3) and np.any(trial.step):
            trials.append(trial)
    return trials
