"""Two line searches built on Davidon's cubic interpolation, as in `line_search`."""

from collections.abc import Callable

from optbench.numerics.line_search import Line, Sample, cubic_minimum

_MOST_TRIALS = 60


def _between(left: Sample, right: Sample) -> float:
    guess = cubic_minimum(left, right)
    return guess if left.step < guess < right.step else (left.step + right.step) / 2


def shorten_until(
    is_accepted: Callable[[Sample], bool], line: Line, origin: Sample, step: float
) -> Sample | None:
    """Interpolate between the origin and each rejected trial. The step never grows."""
    for _ in range(_MOST_TRIALS):
        trial = line(step)
        if is_accepted(trial):
            return trial
        if trial.value == origin.value and trial.slope == origin.slope:  # too short to matter
            break
        step = _between(origin, trial)
    return None


def davidon_search(line: Line, origin: Sample, step: float) -> Sample | None:
    """Double until a minimum is bracketed, then interpolate until f is below both ends."""
    left, right = origin, None
    for _ in range(_MOST_TRIALS):
        trial = line(step)
        if right and trial.value <= min(left.value, right.value) and trial.value < origin.value:
            return trial
        if trial.slope < 0 and trial.value <= left.value:
            left = trial
        else:
            right = trial
        step = _between(left, right) if right else 2 * step
        if right and not left.step < step < right.step:
            break
    lowest = min(left, right or left, key=lambda sample: sample.value)
    return lowest if lowest.value < origin.value else None
