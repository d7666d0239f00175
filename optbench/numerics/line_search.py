"""Serial line searches. Each takes a function of the step length, and returns the accepted
sample, or None if it finds none."""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

SUFFICIENT_DECREASE = 1e-4
CURVATURE = 0.9
_MOST_TRIALS = 80
_ROUNDING = 1e-14


class Sample(NamedTuple):
    """φ and φ′ at one step length. `point` is whatever the caller needs to carry on from there."""

    step: float
    value: float
    slope: float
    point: Any


Line = Callable[[float], Sample]


def decreases_enough(origin: Sample, trial: Sample) -> bool:
    """Armijo's condition."""
    return trial.value <= origin.value + SUFFICIENT_DECREASE * trial.step * origin.slope


def is_lost_in_rounding(origin: Sample, trial: Sample) -> bool:
    """Whether f is too coarse to show the fall that the slope promises. Only slopes can judge."""
    promised, seen = -trial.step * origin.slope, trial.value - origin.value
    return max(promised, seen) <= _ROUNDING * abs(origin.value)


def cubic_minimum(a: Sample, b: Sample) -> float:
    """Davidon's interpolation, or NaN where it is undefined.

    As in CONMIN the root is never negative, so this is the minimizer only if a is left of b.
    """
    try:
        u = a.slope + b.slope - 3 * (a.value - b.value) / (a.step - b.step)
        v = math.sqrt(max(0.0, u * u - a.slope * b.slope))
        return b.step - (b.step - a.step) * (b.slope + v - u) / (b.slope - a.slope + 2 * v)
    except ZeroDivisionError:
        return math.nan


def conmin_search(line: Line, origin: Sample, step: float, shortest: float) -> Sample | None:
    """The search of Shanno and Phua's CONMIN: strong Wolfe, from the last two trials alone."""
    previous = origin
    for _ in range(_MOST_TRIALS):
        if step <= shortest:
            return None
        trial = line(step)
        passed_a_hump = trial.value > origin.value and trial.slope < 0
        if passed_a_hump or trial.value == math.inf:
            previous, step = origin, step / 3
            continue
        if decreases_enough(origin, trial) and abs(trial.slope) <= -CURVATURE * origin.slope:
            return trial
        guess = cubic_minimum(previous, trial)
        left, right = min(previous.step, step), max(previous.step, step)
        if min(previous.slope, trial.slope) <= 0 <= max(previous.slope, trial.slope):
            step = guess if 1.01 * left <= guess <= 0.99 * right else (left + right) / 2
        elif trial.slope > 0:
            step = guess if 0 < guess < 0.99 * left else left / 2
        else:
            step = guess if guess > 1.01 * right else 2 * right
        previous = trial
    return None


def frugal_search(
    line: Line, with_slope: Callable[[Sample], Sample], origin: Sample, step: float, shortest: float
) -> Sample | None:
    """Weak Wolfe, for costly gradients: `line` gives only values, and the slope is asked for
    only where f has fallen enough, which is nearly always the accepted point."""
    lower, upper = origin, math.inf
    for _ in range(_MOST_TRIALS):
        trial = line(step)
        has_fallen = decreases_enough(origin, trial) and trial.value <= lower.value
        if has_fallen or is_lost_in_rounding(origin, trial):
            trial = with_slope(trial)
        if math.isnan(trial.slope):
            if lower is not origin:  # a decrease is in hand, and another gradient is dear
                break
            upper = step
            rise = trial.value - origin.value - step * origin.slope
            parabola = -0.5 * origin.slope * step * step / rise if rise > 0 else 0.0
            step = min(max(0.1 * step, parabola), 0.5 * step)
        elif trial.slope >= CURVATURE * origin.slope:
            return trial
        else:
            lower, step = trial, min(4 * step, (step + upper) / 2)
        if step - lower.step <= shortest:
            break
    return None if lower is origin else lower


def armijo_search(line: Line, origin: Sample, step: float, shortest: float) -> Sample | None:
    """Halve the step until f falls enough. `line` need not give slopes."""
    for _ in range(_MOST_TRIALS):
        if step <= shortest:
            break
        trial = line(step)
        if decreases_enough(origin, trial):
            return trial
        step /= 2
    return None
