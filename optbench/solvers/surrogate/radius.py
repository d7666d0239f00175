"""The trust region's size, and how each round's trials change it."""

import numpy as np

from optbench.core.arrays import Matrix, Vector
from optbench.numerics.spectral import geometric_mean, positive_eigen
from optbench.solvers.surrogate.model import Region
from optbench.solvers.surrogate.trials import Trial

_FIRST, _AFRESH = 1.0, 0.1
_GROWTH, _SHRINKAGE = 2.5, 0.4
_GOOD, _POOR = 0.6, 0.1
"""Ratios of the actual gain to the predicted one."""


class Radius:
    """It is kept as a step that just reaches the boundary, since the region's shape changes."""

    def __init__(self) -> None:
        self._reach: Vector | None = None
        self._noise = 0.0

    def region(self, root: Matrix, box: Matrix, noise: float) -> Region:
        """An ellipsoid half way between a ball and that of the kernel's metric."""
        values, axes = positive_eigen(root @ root.T, 1e14)
        values = values**0.5
        region = Region((axes * (values / geometric_mean(values))) @ axes.T, _FIRST, *box.T.copy())
        if self._reach is None:
            return region
        # Steps that failed before the noise was known may have failed by noise alone.
        is_news, self._noise = noise > 10 * self._noise, max(noise, self._noise)
        return region._replace(radius=max(region.length(self._reach), _AFRESH * is_news))

    def update(self, region: Region, trials: list[Trial], gains: Vector, noise: float) -> None:
        best = int(np.argmax(gains))
        gain, (step, predicted), first = gains[best], trials[best], trials[0]
        is_inside = region.is_inside(first.step)
        if first.predicted_gain < 3 * noise and gain > -6 * noise:  # noise cannot judge this step
            step, length = first.step, region.radius * (1 if is_inside else _GROWTH)
        elif not gain > 0:
            step = min((trial.step for trial in trials), key=region.length)
            length = _SHRINKAGE * region.length(step)
        elif gain > _POOR * predicted:
            length = region.length(step) * (_GROWTH if gain > _GOOD * predicted else 1)
            length = max(length, is_inside * _SHRINKAGE * region.radius)
        else:
            length = 0.6 * region.length(step)
        self._reach = step * (length / region.length(step))
