"""The referee for a peer that ends by its own rule, as it does for those who call it directly.

It scales the variables and counts, and passes on the peer's claim of success unchecked. So a peer
pays for no confirmation, and a comparison can count its false claims.
"""

import math
from collections import Counter
from typing import NoReturn

import numpy as np

from optbench.core.arrays import Point, Vector
from optbench.core.errors import Stalled
from optbench.core.result import Reason, Stop
from optbench.driver.referee import NOT_FINITE, Referee
from optbench.evaluation.scaling import Scaling
from optbench.evaluation.survey import Needs, Survey

_CLAIM = "The method's own rule is met. That is its claim, and optbench has not checked it."


class OwnRuleReferee(Referee):
    def _play(self) -> NoReturn:
        gate, solve = self.gate, self.solver.method.solve_by_own_rule
        assert solve is not None
        if not self._free.size:
            self._end_with_all_fixed()
        scaling = Scaling(gate.problem.x0, self._size(), gate.problem.bounds)
        gate.rescale(scaling)
        self._marks: list[int] = []
        gate.on_batch = self._mark_batch
        try:
            solve(gate, Point(scaling.start, math.nan, np.empty(0)), self.solver.settings)
        except (Stalled, np.linalg.LinAlgError) as stall:
            if gate.best is not None:
                raise Stop(Reason.NO_PROGRESS, str(stall)) from None
        finally:
            self._mark_batch()
            gate.on_batch = None
            # The steps do not depend on the processors, so these give the rounds for any number.
            gate.details["batches"] = sorted(Counter(np.diff(self._marks).tolist()).items())
        if gate.best is None:
            raise Stop(Reason.NON_FINITE, NOT_FINITE)
        self._succeed(gate.best, Reason.TOLERANCE, _CLAIM)

    def _size(self) -> Vector:
        """|x₀| or the width of the box, whichever is less. Only if neither tells is it measured."""
        if (given := self._given_size()) is not None:
            return given
        x0, bounds = self.gate.problem.x0, self.gate.problem.bounds
        width = np.inf if bounds is None else np.ptp(bounds, axis=1)
        size = np.minimum(np.where(x0 == 0, np.inf, np.abs(x0)), width)[self._free]
        if np.isfinite(size).all():
            return size
        if (start := Survey(self.gate, x0, Needs(False, False)).run()) is None:
            raise Stop(Reason.NON_FINITE, NOT_FINITE)
        assert self.gate.scaling is not None
        self.f0 = start.f * self.gate.f_unit
        return np.where(np.isfinite(size), size, self.gate.scaling.size)

    def _mark_batch(self) -> None:
        """The peer evaluates the start itself, so f₀ is the first value that it finds."""
        if math.isnan(self.f0) and self.gate.best is not None:
            self.f0 = self.gate.best.f
        if [self.gate.spent] != self._marks[-1:]:
            self._marks.append(self.gate.spent)

    def _judge(self, point: Point) -> Point:
        self._check_target(point)
        self._check_iterations()
        return point
