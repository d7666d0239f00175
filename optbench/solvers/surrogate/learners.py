"""Fitting a model each round, and carrying what it teaches about f on to the next."""

from abc import ABC, abstractmethod

import numpy as np

from optbench.core.arrays import Matrix, Vector
from optbench.evaluation.samples import Samples
from optbench.numerics.spectral import geometric_mean, positive_eigen, power
from optbench.solvers.surrogate import curvature
from optbench.solvers.surrogate.history import Neighbours
from optbench.solvers.surrogate.metric import Evidence, Pace
from optbench.solvers.surrogate.model import Model, ResidualModel, ValueModel
from optbench.solvers.surrogate.noise import Noise
from optbench.solvers.surrogate.regression import Kernel, Regression


class Learner(ABC):
    kernel: Kernel
    _passes: int
    _noise_exponent: int
    """The variance of the noise is taken to grow as this power of |f|."""

    def model(self, data: Neighbours, noise: Noise) -> Model:
        """Fit, and learn from the fit, a few times. The last pass also chooses the noise."""
        Z, spread = data.Z, np.clip(data.growth, 1, 1e6) ** self._noise_exponent
        for _ in range(self._passes - 1):
            self._fit_and_learn(Regression(self.kernel, Z, noise.level, spread), data)
        regression = Regression(self.kernel, Z)
        noise.choose_level(regression, self._unexplained(data), data.centre, spread)
        if noise.level:
            regression = Regression(self.kernel, Z, noise.level, spread)
        return self._fit_and_learn(regression, data)

    def _unexplained(self, data: Neighbours) -> Matrix:
        """What is left for the regression."""
        return data.changes

    @abstractmethod
    def _fit_and_learn(self, regression: Regression, data: Neighbours) -> Model:
        """The model, after a step of the kernel towards a higher likelihood."""


class ResidualLearner(Learner):
    """All residuals, and all terms of the kernel, share one metric. It starts out nearly linear."""

    _passes, _noise_exponent = 4, 1
    _PACE = Pace(damping=0.7, most_change=16.0, condition=1e6)

    def __init__(self, n: int) -> None:
        root = np.eye(n) / (8 * n**0.5)
        self.kernel = Kernel(root, root)

    def _fit_and_learn(self, regression: Regression, data: Neighbours) -> Model:
        fit = regression.fit(data.changes)
        if regression.freedom > 1 and fit.variance > 0:
            root = Evidence.of(regression, fit).learn_metric(regression, self._PACE)
            self.kernel = Kernel(root, root)
        return ResidualModel(regression, fit, data.centre)


class ValueLearner(Learner):
    """One output says too little about the metrics, so they lean on an estimate of the Hessian."""

    _passes, _noise_exponent = 2, 2
    _PACE = Pace(damping=0.35, most_change=4.0, condition=1e10)
    _LEANING = 0.35, 0.25
    """The roots of the two metrics are shaped like these powers of the Hessian."""
    _PULL = 0.15
    """The share of the way to that shape that the higher terms' metric goes in a pass."""
    _LEAST_DOUBT, _LEAST_DISTANCE = 1.0, 0.02

    def __init__(self, survey: Samples) -> None:
        n = survey.X.shape[1]
        self._H = curvature.from_survey(survey)
        sizes = np.ones(n) if self._H is None else self._H.diagonal()
        sizes = sizes / geometric_mean(sizes)
        self.kernel = Kernel(*(np.diag(sizes**lean) / n**0.5 for lean in self._LEANING))

    def _unexplained(self, data: Neighbours) -> Matrix:
        if self._H is None:
            return data.changes
        return data.changes - curvature.quadratic(self._H, data.Z)[:, None]

    def _fit_and_learn(self, regression: Regression, data: Neighbours) -> Model:
        n = data.Z.shape[1]
        if regression.freedom:
            self._H = curvature.rescaled(self._H, regression, data.changes[:, 0])
        fit = regression.fit(self._unexplained(data))
        model = ValueModel(regression, fit, np.zeros((n, n)) if self._H is None else self._H)
        if self._H is not None and regression.freedom > 1 and fit.variance > 0:
            self._H = curvature.updated(self._H, model.hessian(model.origin))
            kernel = self._next_kernel(self._H, regression, Evidence.of(regression, fit))
            self.kernel = self._kept_humble(kernel, self._H, data.Z, fit.variance)
        return model

    def _next_kernel(self, H: Matrix, regression: Regression, evidence: Evidence) -> Kernel:
        values, axes = positive_eigen(H, self._PACE.condition)
        values /= geometric_mean(values)
        quadratic, higher = (axes * values**lean for lean in self._LEANING)
        # The quadratic term takes only its size from the likelihood. Roots have orthogonal columns.
        size = geometric_mean(_squared(self.kernel.quadratic.T)) ** 0.5
        quadratic *= size * evidence.learn_factor(regression.S**2, self._PACE)

        root = evidence.learn_metric(regression, self._PACE)
        weight = regression.Z.T @ (evidence.expected * regression.kernel_slope) @ regression.Z
        higher *= abs(np.vdot(root, weight @ root) / np.vdot(higher, weight @ higher)) ** 0.5
        relative = (root / _squared(root.T)).T @ higher
        return Kernel(quadratic, root @ power(relative @ relative.T, self._PULL))

    def _kept_humble(self, kernel: Kernel, H: Matrix, Z: Matrix, variance: float) -> Kernel:
        """Neither term may fade away, or the model would be sure of what it has not seen."""
        R2, R = kernel
        doubt = len(H) * variance**0.5 * _squared(Z @ R2) / curvature.quadratic(H, Z)
        R2 = R2 * _shortfall(doubt, self._LEAST_DOUBT) ** 0.5
        lift = _shortfall(_squared(Z @ R), self._LEAST_DISTANCE)
        return Kernel(R2 * lift**0.75, R * lift**0.5)


def _squared(rows: Matrix) -> Vector:
    return np.square(rows).sum(axis=1)


def _shortfall(values: Vector, least: float) -> float:
    """The factor, of at most 4, that brings the median up to `least`."""
    share = float(np.sort(values)[len(values) // 2]) / least
    return 1 / max(share, 0.25) if 0 < share < 1 else 1.0
