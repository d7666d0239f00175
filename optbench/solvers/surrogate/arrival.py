"""When to ask the referee for its verdict.

A test that fails costs rounds, and so does one that comes late. The model's own uncertainty tells
how near its minimizer is to the true one, often a round before the values of f could.
"""

import numpy as np

from optbench.core.arrays import Point, Vector
from optbench.evaluation.gate import Gate
from optbench.solvers.surrogate.model import Model, Region
from optbench.solvers.surrogate.trials import Trial

_LAST_STRETCH = 1e-3
"""A step that would add more than this share to the fall so far is never taken for the last.
The share is far less if a test takes many rounds."""
_CAUTION = 2.0
"""The model's doubt is multiplied by this for each round that a test takes."""
# Gaps in f that the referee accepts, in units of tol² and of the noise.
_OF_THE_FALL, _OF_A_SUM_OF_SQUARES, _OF_THE_CURVATURE, _DEVIATIONS = 100.0, 1000.0, 1e-5, 2.0


class Arrival:
    def __init__(self, gate: Gate) -> None:
        self._gate = gate
        points = gate.n + 4 if gate.has_residuals else 2 * gate.n + 7
        rounds = -(-points // gate.procs)
        self._caution, self._last_stretch = _CAUTION * rounds, _LAST_STRETCH / rounds**3
        self._wait = self._pause = 0

    def is_likely(self, model: Model, region: Region, first: Trial, best: Point) -> bool:
        """Whether the first trial would pass. After each yes, it waits longer to say so again."""
        self._wait -= 1
        if self._wait > 0 or not self._would_pass(model, region, first, best):
            return False
        self._wait = self._pause = self._pause + 1
        return True

    def _would_pass(self, model: Model, region: Region, first: Trial, best: Point) -> bool:
        gate, tol, (step, gain) = self._gate, self._gate.tolerance, first
        f = best.f - gain
        fall = gate.survey.F[0] - f
        allowed = _DEVIATIONS * model.noise + _OF_A_SUM_OF_SQUARES * tol**2 * f * gate.has_residuals
        accuracy = tol * np.maximum(np.abs(best.x + step), 1e-3)
        is_negligible = gain <= tol**2 * fall
        if is_negligible and gain <= _OF_THE_CURVATURE * _least_rise(model, accuracy):
            return True  # where the Hessian is singular, steps stay long as the gains vanish
        if not region.is_inside(step):  # as along a valley with a level floor
            return bool(is_negligible and gain <= _OF_A_SUM_OF_SQUARES * tol**2 * abs(f))
        if gain > max(self._last_stretch * fall, allowed):
            return False
        gap = min(gain, self._caution * model.doubt(region, step))
        error = np.abs(step) * (gap / gain) ** 0.5 if gap > 0 else 0.0
        is_near = (error <= accuracy).all()
        return bool(gap <= allowed or (is_near and gap <= _OF_THE_FALL * tol**2 * fall))


def _least_rise(model: Model, moves: Vector) -> float:
    """Of f, for such a move of any one variable."""
    return float((np.abs(model.hessian(model.origin).diagonal()) * moves**2).min())
