"""Fitting a model each round, and carrying what it teaches about f on to the next."""

import numpy as np

from optbench.core.arrays import Matrix
from optbench.evaluation.samples import Samples
from optbench.numerics.spectral import geometric_mean, positive_eigen, power
from optbench.solvers.surrogate import curvature
from optbench.solvers.surrogate.history import Neighbours
from optbench.solvers.surrogate.metric import Evidence
from optbench.solvers.surrogate.model import Model, ResidualModel, ValueModel
from optbench.solvers.surrogate.noise import Noise, spread
from optbench.solvers.surrogate.regression import Kernel, Regression


class Learner:
    kernel: Kernel
    _noise_exponent: int
    """The variance of the noise is taken to grow as this power of |f|."""

    def model(self, data: Neighbours, noise: Noise, passes: int, doubts_noise: bool) -> Model:
        """Fit, and learn from the fit, so many times. The last pass also chooses the noise."""
        Z, noise_spread = data.Z, spread(data, self._noise_exponent)
        for _ in range(passes - 1):
            self._fit_and_learn(Regression(self.kernel, Z, noise.level, noise_spread), data)
        regression = Regression(self.kernel, Z)
        noise.level, noise.seems_higher = 0.0, False
        if regression.freedom > 2 and (noise.cap or doubts_noise):
            noise.choose_level(regression, self._unexplained(data), noise_spread)
        if noise.level:
            regression = Regression(self.kernel, Z, noise.level, noise_spread)
        return self._fit_and_learn(regression, data)

    def _unexplained(self, data: Neighbours) -> Matrix:
        """What is left for the regression."""
        return data.changes

    def _fit_and_learn(self, regression: Regression, data: Neighbours) -> Model:
        raise NotImplementedError


class ResidualLearner(Learner):
    """All residuals, and all terms of the kernel, share one metric."""

    _noise_exponent = 1

    def __init__(self, n: int) -> None:
        root = np.eye(n) / (2 * n**0.5)
        self.kernel = Kernel(root, root)

    def _fit_and_learn(self, regression: Regression, data: Neighbours) -> Model:
        fit = regression.fit(data.changes)
        if regression.freedom > 1 and fit.variance > 0:
            ev = Evidence.of(regression, fit)
            root = ev.learn_metric(
                self.kernel.higher, regression.Z3, regression.kernel_slope, condition=1e6
            )
            self.kernel = Kernel(root, root)
        return ResidualModel(regression, fit, data.centre)


class ValueLearner(Learner):
    """One output says too little about the metrics, so they lean on an estimate of the Hessian."""

    _noise_exponent = 2

    def __init__(self, survey: Samples) -> None:
        n = survey.X.shape[1]
        self._H = curvature.from_survey(survey)
        sizes = np.ones(n) if self._H is None else self._H.diagonal()
        sizes = sizes / geometric_mean(sizes)
        self.kernel = Kernel(np.diag(sizes**0.35) / n**0.5, np.diag(sizes**0.25) / n**0.5)

    def _unexplained(self, data: Neighbours) -> Matrix:
        if self._H is None:
            return data.changes
        return data.changes - curvature.quadratic(self._H, data.Z)[:, None]

    def _fit_and_learn(self, regression: Regression, data: Neighbours) -> Model:
        Z, n = data.Z, data.Z.shape[1]
        if regression.freedom:
            self._H = curvature.rescaled(self._H, regression, data.changes[:, 0])
        fit = regression.fit(self._unexplained(data))
        model = ValueModel(regression, fit, np.zeros((n, n)) if self._H is None else self._H)
        if self._H is not None and regression.freedom > 1 and fit.variance > 0:
            self._H = curvature.updated(self._H, model.derivatives(model.origin)[1][0])
            values, axes = positive_eigen(self._H, 1e10)
            values /= geometric_mean(values)
            evidence = Evidence.of(regression, fit)
            R2 = self._quadratic_root(axes * values**0.35, regression, evidence)
            R = self._higher_root(axes * values**0.25, regression, evidence)
            # Neither term may fade away, or the model would be sure of what it has not seen.
            doubt = fit.variance**0.5 * _squared(Z @ R2) / curvature.quadratic(self._H, Z)
            R2 = R2 * _shortfall(n * _median(doubt) / 0.4) ** 0.5
            lift = _shortfall(_median(_squared(Z @ R)) / 0.02)
            self.kernel = Kernel(R2 * lift**0.75, R * lift**0.5)
        return model

    def _quadratic_root(self, shape: Matrix, regression: Regression, evidence: Evidence) -> Matrix:
        """The shape comes from the Hessian, and only the size from the likelihood."""
        size = geometric_mean(_squared(self.kernel.quadratic.T)) ** 0.5  # orthogonal columns
        return shape * size * evidence.learn_factor(regression.S**2)

    def _higher_root(self, shape: Matrix, regression: Regression, evidence: Evidence) -> Matrix:
        """The likelihood's step, and then a short one towards the Hessian's shape."""
        Z, slope = regression.Z, regression.kernel_slope
        root = evidence.learn_metric(self.kernel.higher, regression.Z3, slope, 1e10)
        weight = Z.T @ (evidence.expected * slope) @ Z
        shape = shape * abs(np.vdot(root, weight @ root) / np.vdot(shape, weight @ shape)) ** 0.5
        relative = (root / _squared(root.T)).T @ shape
        return root @ power(relative @ relative.T, 0.15)


def _squared(rows: Matrix) -> Matrix:
    return np.square(rows).sum(axis=1)


def _median(values: Matrix) -> float:
    return float(np.sort(values)[len(values) // 2])


def _shortfall(share: float) -> float:
    """The factor, of at most 4, that brings a share up to 1."""
    return 1 / max(share, 0.25) if 0 < share < 1 else 1.0
