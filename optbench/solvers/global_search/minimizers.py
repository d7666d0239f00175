"""The local minimizers that a search has found, and the rule by which it has found them all."""

import math
from collections.abc import Iterable

import numpy as np

from optbench.core.arrays import Point
from optbench.evaluation.gate import Gate
from optbench.numerics.bounds import free_gradient
from optbench.numerics.vectors import norm
from optbench.solvers.global_search.box_descent import Spot, descend, is_as_low
from optbench.solvers.global_search.unit_box import UnitBox

_SAME_PLACE = 1e-3
"""As a share of the box, in every coordinate."""


def trials_needed(minimizers: int) -> int:
    """Boender and Rinnooy Kan's Bayesian rule, solved for t.

    After t trials that found w minimizers, w(t − 1)/(t − w − 2) are expected to exist. The
    search ends once that is at most w + ½.
    """
    return max(2 * minimizers**2 + 3 * minimizers + 2, 3)


class Minimizers:
    """Keeps `gate.details` up to date, so that a run which is cut short has them too."""

    def __init__(self, gate: Gate, start: Point) -> None:
        self._gate = gate
        self._lowest = start
        self._searches = 0
        self._lows: list[tuple[int, float]] = []
        self.box = UnitBox(gate.bounds)
        self.U = np.empty((0, self.box.n))
        self.F = np.empty(0)
        gate.details.update(searches=0, minimizers=0, lows=self._lows)

    def __len__(self) -> int:
        return self.F.size

    def add(self, ends: Iterable[Spot]) -> None:
        """Take in where local searches ended."""
        for end in ends:
            self._searches += 1
            if end.f < self._lowest.f:
                self._lowest = end.point
            is_known = (np.abs(self.U - end.u) <= _SAME_PLACE).all(axis=1).any()
            if end.f < math.inf and not is_known:
                if end.f < self.F.min(initial=math.inf):
                    self._lows.append((self._searches, end.f))
                self.U, self.F = np.vstack([self.U, end.u]), np.append(self.F, end.f)
        self._gate.details.update(searches=self._searches, minimizers=len(self))

    def end_iteration(self, ends: Iterable[Spot]) -> None:
        self.add(ends)
        self._gate.advance(self._lowest)

    def polish_the_best(self) -> None:
        """Searches stop once their minimizer can be recognised. The lowest gets every digit."""
        gate, best = self._gate, self._gate.best
        if best is None:
            return
        gate.use_central_differences()
        end = descend(gate, self.box.u(best.x), first_step=1e-6, shortest=1e-15)
        # Near a minimum, which f is lowest is down to rounding, and the gradient knows better.
        best = gate.best or best
        if self._slope(end.point) <= 0.5 * self._slope(best) and is_as_low(end.f, best.f):
            gate.prefer(end.point)

    def _slope(self, point: Point) -> float:
        if not point.g.size:
            return math.inf
        return norm(free_gradient(point, self._gate.bounds))
