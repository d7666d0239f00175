"""When to ask the referee for its verdict."""

import numpy as np

from optbench.core.arrays import Point
from optbench.evaluation.gate import Gate
from optbench.solvers.surrogate.model import Model, Region
from optbench.solvers.surrogate.trials import Trial


class Arrival:
    def __init__(self, gate: Gate) -> None:
        self._gate = gate
        self._wait = self._pause = 0

    def is_likely(self, model: Model, region: Region, first: Trial, best: Point) -> bool:
        gate, tol = self._gate, self._gate.tolerance
        self._wait -= 1
        gain = first.predicted_gain
        is_near = gain <= 1e4 * tol**2 * (gate.survey.F[0] - best.f) and bool(
            (abs(first.step) <= 10 * tol * np.maximum(abs(best.x), 1e-3)).all()
        )
        is_small = gain <= max(3 * model.noise, 1e4 * tol**2 * best.f * gate.has_residuals)
        if self._wait > 0 or not (region.is_inside(first.step) and (is_near or is_small)):
            return False
        self._pause += 1
        self._wait = self._pause
        return True
