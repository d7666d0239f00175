"""Watching a gradient method's iterates for the moment when an examination is worth its cost."""

import math
from collections import deque
from dataclasses import replace

import numpy as np

from optbench.core.arrays import Point, Vector
from optbench.driver.unitless.verdict import Rule
from optbench.evaluation.gate import Gate
from optbench.numerics.bounds import free_gradient
from optbench.numerics.vectors import dot

_MOST_IDLE_STEPS = 3


class Watch:
    def __init__(self, gate: Gate, rule: Rule, start: Point, noise: float) -> None:
        self._gate, self._noise = gate, noise
        # After a restart, what was gained before says nothing of how near the method is.
        self._rule = replace(rule, f0=start.f)
        self.last = start
        self.gradient_size = math.inf
        self._curvatures: deque[float] = deque(maxlen=min(gate.n + 2, 20))
        self._idle = self._steps = 0
        self._earlier = deque([start.x], maxlen=2)
        self._move = np.zeros(gate.n)

    def recent_moves(self) -> list[Vector]:
        return [self._move, self.last.x - self._earlier[0]]

    def seems_done(self, point: Point) -> bool:
        """By the least curvature of its last steps, it is near enough, or it is down to noise."""
        old, self.last = self.last, point
        s = self._move = point.x - old.x
        self._steps += 1
        if self._steps % 8 == 0:
            self._earlier.append(point.x)
        if (length := dot(s, s)) > 0 and (
            curvature := (dot(s, point.g) - dot(s, old.g)) / length
        ) > 0:
            self._curvatures.append(curvature)
        if self._gate.differences and self._is_idle(old, point, s):
            return True
        g = free_gradient(point, self._gate.bounds)
        self.gradient_size = square = dot(g, g)
        if not self._curvatures:
            return square == 0
        least = min(self._curvatures)
        gap = square / (2 * least)
        if gap <= self._noise / 10 and self._steps >= min(self._gate.n, 10):
            return True
        # While f is on its way to 0, a step or two more gain it many digits.
        slack = 0.01 if gap > 0.1 * abs(point.f) and not self._gate.differences else 1.0
        return self._rule.is_negligible(gap, point.f) and self._rule.is_near(
            point.x, g / least, gap, max(self._curvatures), slack
        )

    def _is_idle(self, old: Point, new: Point, s: Vector) -> bool:
        """Once steps are as short as the difference step, a forward gradient is mostly error."""
        assert self._gate.differences is not None
        is_tiny = (
            self._gate.is_one_sided
            and (np.abs(s) < self._gate.differences.step * np.maximum(1.0, np.abs(new.x))).all()
        )
        self._idle = self._idle + 1 if is_tiny or old.f - new.f <= self._noise else 0
        return self._idle >= _MOST_IDLE_STEPS
