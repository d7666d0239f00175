"""Holding the variables that have shown no effect, lest errors of the model make them wander."""

import numpy as np

from optbench.core.arrays import Matrix, Vector
from optbench.evaluation.samples import Samples

_TETHER = 0.03


class IdleVariables:
    """Those that changed nothing in the survey.

    That may not last: a rate has no effect only while its amplitude is 0. So each is moved alone
    from a trial, ever more rarely, and is released once that changes anything.
    """

    def __init__(self, survey: Samples) -> None:
        self._start = survey.X[0]
        is_moved = self._start != survey.X
        has_changed = (survey.Y[0] != survey.Y).any(axis=1)
        is_alone = is_moved.sum(axis=1) == 1
        self._is_idle = ~is_moved[is_alone & has_changed].any(axis=0)
        self._is_idle &= not self._is_idle.all()
        self._rounds = 0

    def held(self, box: Matrix) -> Matrix:
        """The box for a step."""
        return np.where(self._is_idle[:, None], 0.0, box)

    def tethered(self, box: Matrix) -> Matrix:
        """The box for a stencil, whose arms are longest where f is flattest."""
        return np.where(self._is_idle[:, None], box.clip(-_TETHER, _TETHER), box)

    def put_back(self, x: Vector) -> Vector:
        return np.where(self._is_idle, self._start, x)

    def checks(self, step: Vector, box: Matrix) -> Matrix:
        """The step with each of them moved as well, in rounds 1, 2, 4, 8 and so on."""
        self._rounds += 1
        is_due = self._is_idle & (self._rounds.bit_count() == 1)
        lower, upper = self.tethered(box).T
        return step + np.diag(np.where(upper >= -lower, upper, lower))[is_due]

    def read_checks(self, at_step: Vector, at_checks: Matrix) -> None:
        """Given the outputs. A failed call shows nothing."""
        if len(at_checks):
            differences = at_checks - at_step
            has_effect = np.isfinite(differences).all(axis=1) & differences.any(axis=1)
            self._is_idle[self._is_idle] = ~has_effect
