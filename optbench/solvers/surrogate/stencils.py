"""Work for the spare processors: points that make the next model accurate where it is needed.

They lie around the trials and not the centre, since a trial is likely to be the next centre.
"""

from typing import NamedTuple

import numpy as np

from optbench.core.arrays import Matrix, Vector
from optbench.numerics.greedy_design import most_uncertain
from optbench.numerics.spectral import eigen
from optbench.solvers.surrogate.model import Model

_SIGNAL_TO_NOISE = 30.0
_WIDEST_FOR_NOISE = 0.1


class Layout(NamedTuple):
    """How a round is spent."""

    trials: float
    """The share of the processors that try steps."""
    width: float
    """Of a stencil, as a share of its trial's step."""
    aspect: float
    """An arm's length falls as this power of the curvature along it."""


# Residuals need only slopes from their stencils. f alone needs curvatures as well.
FOR_RESIDUALS = Layout(trials=0.3, width=0.04, aspect=0.1)
FOR_VALUES = Layout(trials=0.4, width=0.2, aspect=0.3)


class Stencil:
    """Arms along the eigenvectors of the model's Hessian at z, long enough to show above noise."""

    def __init__(
        self, model: Model, box: Matrix, z: Vector, centre: Vector, layout: Layout
    ) -> None:
        self._model, self._box, self._width = model, box.T, layout.width
        curvatures, self._axes = eigen(model.hessian(z))
        curvatures = np.maximum(abs(curvatures), 1e-8 * abs(curvatures).max() + 1e-300)
        self._aspect = (curvatures / curvatures.max()) ** -layout.aspect
        self._shortest = np.minimum(
            model.visible_steps(curvatures, _SIGNAL_TO_NOISE * model.output_noise),
            _WIDEST_FOR_NOISE * np.maximum(1, abs(centre @ self._axes)),
        )

    def around(self, trials: Matrix, count: int, rng: np.random.Generator) -> Matrix:
        """So many points, shared among as many of the first trials as can each have n.

        Each is the candidate that the model knows least about, given the trials and earlier picks.
        """
        served = min(max(count // trials.shape[1], 1), len(trials))
        shares = [len(share) for share in np.array_split(range(count), served)]
        groups = [trials]
        groups += [self._candidates(trials[k], share + 2, rng) for k, share in enumerate(shares)]
        candidates, labels = np.concatenate(groups), np.arange(len(groups))
        picks = most_uncertain(
            self._model.regression.covariance(candidates),
            np.repeat(labels, [len(group) for group in groups]),
            np.repeat(labels, [len(trials), *shares]),
        )
        return candidates[picks[len(trials) :]]

    def _candidates(self, trial: Vector, between: int, rng: np.random.Generator) -> Matrix:
        """Both ends of each arm and so many points between them, all reflected at the bounds."""
        size = self._width * np.linalg.norm(trial @ self._axes / self._aspect)
        arms = (self._axes * np.maximum(size * self._aspect, self._shortest)).T
        mixtures = rng.standard_normal((between, trial.size))
        mixtures *= 0.7 / np.linalg.norm(mixtures, axis=1, keepdims=True)
        offsets = np.concatenate([arms, -arms, mixtures @ arms])
        ahead = trial + offsets
        is_outside = ahead.clip(*self._box) != ahead
        return np.where(is_outside, trial - offsets, ahead).clip(*self._box)
