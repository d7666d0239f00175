"""Work for the spare processors: points that make the next model accurate where it is needed."""

import numpy as np

from optbench.core.arrays import Matrix, Vector
from optbench.numerics.greedy_design import most_uncertain
from optbench.numerics.spectral import eigen
from optbench.solvers.surrogate.model import Model, Region

_SIGNAL_TO_NOISE = 30.0
_WIDEST_FOR_NOISE = 0.1


class Stencil:
    """Axes along the eigenvectors of the model's Hessian at z, shorter where f is more curved."""

    def __init__(self, model: Model, region: Region, z: Vector, centre: Vector) -> None:
        self._model, self._region = model, region
        curvatures, self._axes = eigen(model.derivatives(z)[1][-1])
        curvatures = np.maximum(abs(curvatures), 1e-8 * abs(curvatures).max() + 1e-300)
        self._aspect = (curvatures / curvatures.max()) ** -0.3
        self._shortest = np.minimum(
            model.visible_steps(curvatures, _SIGNAL_TO_NOISE * model.output_noise),
            _WIDEST_FOR_NOISE * np.maximum(1, abs(centre @ self._axes)),
        )

    def candidates(
        self, around: Vector, span: Vector, extra: int, rng: np.random.Generator
    ) -> Matrix:
        """Both ends of each axis, for a stencil as wide as `span`, and `extra` points between."""
        size = np.linalg.norm(span @ self._axes / self._aspect)
        arms = (self._axes * np.maximum(size * self._aspect, self._shortest)).T
        mixtures = rng.standard_normal((extra, len(around)))
        mixtures *= 0.7 / np.linalg.norm(mixtures, axis=1, keepdims=True)
        offsets = np.concatenate([arms, -arms, mixtures @ arms])
        ahead = around + offsets
        is_outside = self._region.clip(ahead) != ahead
        return self._region.clip(np.where(is_outside, around - offsets, ahead))

    def around_trials(
        self, trials: Matrix, count: int, width: float, rng: np.random.Generator
    ) -> Matrix:
        """So many points, shared among as many of the first trials as can each have n."""
        served = min(max(count // trials.shape[1], 1), len(trials))
        counts = [len(share) for share in np.array_split(range(count), served)]
        groups = [
            self.candidates(trial, width * trial, share + 2, rng)
            for trial, share in zip(trials, counts, strict=False)
        ]
        return self.pick([trials, *groups], [len(trials), *counts])[len(trials) :]

    def pick(self, groups: list[Matrix], counts: list[int]) -> Matrix:
        """From each group in turn, so many points of those that the model knows least about."""
        candidates, labels = np.concatenate(groups), np.arange(len(groups))
        group = np.repeat(labels, [len(points) for points in groups])
        covariance = self._model.regression.covariance(candidates)
        return candidates[most_uncertain(covariance, group, np.repeat(labels, counts))]
