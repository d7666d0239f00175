"""Learning the kernel's metrics by fixed-point steps on the marginal likelihood (MacKay 1992).

The likelihood's derivative along a change dK of the kernel is ½Σᵢⱼ(seenᵢⱼ − expectedᵢⱼ)dKᵢⱼ. A
step grows the metric in the directions where more is seen than expected, by a power of the ratio.
"""

from typing import NamedTuple, Self

import numpy as np

from optbench.core.arrays import Matrix
from optbench.numerics.spectral import eigen, positive_eigen, power
from optbench.solvers.surrogate.regression import Fit, Regression


class Pace(NamedTuple):
    damping: float
    """The power of the ratio that is taken."""
    most_change: float
    condition: float
    """The most that the metric may have."""


class Evidence(NamedTuple):
    seen: Matrix
    expected: Matrix

    @classmethod
    def of(cls, regression: Regression, fit: Fit) -> Self:
        contrasts = regression.contrasts
        return cls(fit.weights @ fit.weights.T / fit.variance, contrasts.T @ contrasts)

    def learn_metric(self, regression: Regression, pace: Pace) -> Matrix:
        """The next root of the higher terms' metric. Its columns are orthogonal."""
        root, ZR, slope = regression.kernel.higher, regression.Z3, regression.kernel_slope
        prior = np.eye(len(root))  # keeps directions that the data do not cover as they are
        seen, expected = (ZR.T @ (side * slope) @ ZR + prior for side in self)
        balance = power(expected, -0.5)
        ratios, axes = eigen(balance @ seen @ balance)
        change = np.maximum(ratios, 1e-9) ** pace.damping
        root = root @ (axes * change.clip(1 / pace.most_change, pace.most_change) ** 0.5)
        values, axes = positive_eigen(root @ root.T, pace.condition)
        return axes * values**0.5

    def learn_factor(self, term: Matrix, pace: Pace) -> float:
        """What to multiply the root of a metric by, for a term that is quadratic in the metric."""
        ratio = (np.vdot(self.seen, term) + 1) / (np.vdot(self.expected, term) + 1)
        return min(max(abs(ratio) ** 0.25, 1 / pace.most_change), pace.most_change)
