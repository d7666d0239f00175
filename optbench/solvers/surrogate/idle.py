"""Holding the variables that have shown no effect, lest errors of the model make them wander."""

import numpy as np

from optbench.core.arrays import Matrix
from optbench.evaluation.samples import Samples
from optbench.solvers.surrogate.model import Model

_SIGNIFICANT = 10.0
"""A slope, in its standard errors."""
_ROUNDING = 1e-8
_TETHER = 0.03


class IdleVariables:
    """Those that changed nothing in the survey. Stencils still move them, as that may not last."""

    def __init__(self, survey: Samples) -> None:
        is_moved = survey.X[0] != survey.X
        has_changed = (survey.Y[0] != survey.Y).any(axis=1)
        is_alone = is_moved.sum(axis=1) == 1
        self._is_idle = ~is_moved[is_alone & has_changed].any(axis=0)
        self._is_idle &= not self._is_idle.all()

    def review(self, model: Model) -> None:
        """Release each whose slope stands clear of its error."""
        if self._is_idle.any() and model.regression.freedom > 2:
            slopes = np.linalg.norm(model.fit.slopes, axis=1)
            errors = np.sqrt(model.fit.variance * model.regression.slope_variances)
            self._is_idle &= slopes <= _SIGNIFICANT * errors + _ROUNDING * slopes.max()

    def held(self, box: Matrix) -> Matrix:
        """The box for a step."""
        return np.where(self._is_idle[:, None], 0.0, box)

    def tethered(self, box: Matrix) -> Matrix:
        """The box for a stencil, whose arms are longest where f is flattest."""
        return np.where(self._is_idle[:, None], box.clip(-_TETHER, _TETHER), box)
