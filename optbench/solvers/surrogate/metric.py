"""Learning the kernel's metrics by fixed-point steps on the marginal likelihood (MacKay 1992).

The likelihood's derivative along a change dK of the kernel is ½Σᵢⱼ(seenᵢⱼ − expectedᵢⱼ)dKᵢⱼ. A
step grows the metric in the directions where more is seen than expected, by a power of the ratio.
"""

from typing import NamedTuple, Self

import numpy as np

from optbench.core.arrays import Matrix
from optbench.numerics.spectral import eigen, positive_eigen, power
from optbench.solvers.surrogate.regression import Fit, Regression

_DAMPING = 0.35
_MOST_CHANGE = 4.0


class Evidence(NamedTuple):
    seen: Matrix
    expected: Matrix

    @classmethod
    def of(cls, regression: Regression, fit: Fit) -> Self:
        contrasts = regression.contrasts
        return cls(fit.weights @ fit.weights.T / fit.variance, contrasts.T @ contrasts)

    def learn_metric(self, root: Matrix, ZR: Matrix, slope: Matrix, condition: float) -> Matrix:
        """The next root of a metric, given the points times that root and dK/d(zᵀMz′)."""
        prior = np.eye(len(root))  # keeps directions that the data do not cover as they are
        seen, expected = (ZR.T @ (side * slope) @ ZR + prior for side in self)
        balance = power(expected, -0.5)
        ratios, axes = eigen(balance @ seen @ balance)
        root = root @ (axes * _limited(np.maximum(ratios, 1e-9) ** _DAMPING) ** 0.5)
        values, axes = positive_eigen(root @ root.T, condition)
        return axes * values**0.5

    def learn_factor(self, term: Matrix) -> float:
        """What to multiply the root of a metric by, for a term that is quadratic in the metric."""
        ratio = (np.vdot(self.seen, term) + 1) / (np.vdot(self.expected, term) + 1)
        return min(max(abs(ratio) ** 0.25, 1 / _MOST_CHANGE), _MOST_CHANGE)


def _limited(change: Matrix) -> Matrix:
    return np.minimum(np.maximum(change, 1 / _MOST_CHANGE), _MOST_CHANGE)
