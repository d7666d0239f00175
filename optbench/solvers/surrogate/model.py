"""The fitted model of f around the best point, and its minimizer in a trust region."""

from abc import ABC, abstractmethod
from typing import NamedTuple

import numpy as np

from optbench.core.arrays import Matrix, Vector
from optbench.numerics.spectral import positive_eigen
from optbench.numerics.taylor_kernel import basis, basis_derivatives
from optbench.numerics.trust_step import trust_step
from optbench.solvers.surrogate.regression import Fit, Regression

_NEWTON_STEPS = 15
_BACKTRACKS = 0.4 ** np.arange(12)


class Region(NamedTuple):
    """The steps z with zᵀ·shape·z ≤ radius² that stay in the box."""

    shape: Matrix
    radius: float
    lower: Vector
    upper: Vector

    def length(self, z: Vector) -> float:
        return abs(float(z.dot(self.shape).dot(z))) ** 0.5

    def is_inside(self, z: Vector) -> bool:
        return self.length(z) < 0.9 * self.radius

    def clip(self, Z: Matrix) -> Matrix:
        return np.minimum(np.maximum(Z, self.lower), self.upper)


class Model(ABC):
    """What the models of f alone and of residuals share."""

    floor = -np.inf
    """No value is lower."""

    def __init__(self, regression: Regression, fit: Fit) -> None:
        self.regression, self.fit = regression, fit
        R2, R = regression.kernel
        self._points = regression.Z2 @ R2.T, regression.Z3 @ R.T
        self._coefficients = np.concatenate([fit.slopes, fit.weights])
        self.origin = np.zeros(len(R))
        self.output_noise = (regression.noise * fit.variance) ** 0.5
        """The noise in f alone, or the norm of the noise in the residuals."""
        self.noise = self.output_noise
        """The noise in f."""

    @abstractmethod
    def value(self, z: Vector) -> float:
        """Of f, but for a constant."""

    @abstractmethod
    def derivatives(self, z: Vector) -> tuple[Vector, list[Matrix]]:
        """The gradient, and Hessians to take steps with, of which the last is the most robust."""

    @abstractmethod
    def visible_steps(self, curvatures: Vector, signal: float) -> Vector:
        """How far to go, along axes with these curvatures, for the outputs to change by so much."""

    @abstractmethod
    def risk(self, z: Vector, wariness: float) -> float:
        """By how much f may well exceed the model at z, given so many times its variance."""

    @abstractmethod
    def _doubt(self, z: Vector, of_slopes: float) -> float:
        """Given ½·trace(H⁻¹Σ), where Σ is the gradient's covariance in the kernel's units."""

    def _variance_at(self, z: Vector) -> float:
        """Summed over the outputs."""
        return self.fit.variance * self.regression.variance(z, basis(z, *self._points))

    def hessian(self, z: Vector) -> Matrix:
        return self.derivatives(z)[1][-1]

    def doubt(self, region: Region, z: Vector) -> float:
        """How far f at the model's minimizer z is expected to lie above the true minimum."""
        is_free = (region.lower < z) & (z < region.upper)
        if not is_free.any():
            return 0.0
        free = np.ix_(is_free, is_free)
        jacobian, _ = basis_derivatives(z, *self._points, np.zeros(len(self._coefficients)))
        covariance = self.regression.gradient_covariance(z, jacobian)[free]
        curvatures, axes = positive_eigen(self.hessian(z)[free], 1e14)
        variances = abs(((covariance @ axes) * axes).sum(axis=0))
        return self._doubt(z, float(variances @ (0.5 / abs(curvatures))))

    def minimize(self, region: Region, z: Vector) -> tuple[Vector, float]:
        """The minimizer in the region, by Newton's method from z, and its gain over z = 0."""
        at_origin, f = self.value(self.origin), self.value(z)
        for _ in range(_NEWTON_STEPS):
            g, hessians = self.derivatives(z)
            before, steps = f, [trust_step(g, H, z, *region) for H in hessians]
            f, z = min((self._backtrack(z, f, v) for v in steps), key=lambda found: found[0])
            if not before - f > 1e-4 * min(at_origin - f, f - self.floor):
                break
        return z, at_origin - f

    def _backtrack(self, z: Vector, f: float, target: Vector) -> tuple[float, Vector]:
        for share in _BACKTRACKS:
            v = target if share == 1 else z + share * (target - z)
            if (value := self.value(v)) < f:
                return value, v
        return f, z


class ValueModel(Model):
    """f(z) − f(0) as the quadratic ½zᵀHz plus the regression of what that leaves."""

    def __init__(self, regression: Regression, fit: Fit, H: Matrix) -> None:
        super().__init__(regression, fit)
        self._weights, self._H = self._coefficients[:, 0], H

    def value(self, z: Vector) -> float:
        return basis(z, *self._points).dot(self._weights) + 0.5 * z.dot(self._H).dot(z)

    def derivatives(self, z: Vector) -> tuple[Vector, list[Matrix]]:
        jacobian, hessian = basis_derivatives(z, *self._points, self._weights)
        return self._weights.dot(jacobian) + self._H.dot(z), [hessian + self._H]

    def visible_steps(self, curvatures: Vector, signal: float) -> Vector:
        return np.sqrt(2 * signal / curvatures)

    def risk(self, z: Vector, wariness: float) -> float:
        return (wariness * self._variance_at(z)) ** 0.5

    def _doubt(self, z: Vector, of_slopes: float) -> float:
        return self.fit.variance * of_slopes


class ResidualModel(Model):
    """The sum of the squares of a regression for each residual."""

    floor = 0.0

    def __init__(self, regression: Regression, fit: Fit, centre: Vector) -> None:
        super().__init__(regression, fit)
        # The noise at the centre is in every difference, so the regression can take it out.
        self._centre = centre + regression.noise * fit.weights.sum(axis=0)
        self.noise = 2 * (regression.noise * self._variance_along(self._centre)) ** 0.5
        self.noise += self.output_noise**2

    def _variance_along(self, r: Vector) -> float:
        """The kernel's factor for the product of the residuals with r."""
        return np.square(self.fit.misfit @ r).sum() / max(self.regression.freedom, 1)

    def _residuals(self, z: Vector) -> Vector:
        return self._centre + basis(z, *self._points).dot(self._coefficients)

    def value(self, z: Vector) -> float:
        r = self._residuals(z)
        return r.dot(r)

    def derivatives(self, z: Vector) -> tuple[Vector, list[Matrix]]:
        weights = self._coefficients.dot(2 * self._residuals(z))
        jacobian, second_order = basis_derivatives(z, *self._points, weights)
        J = self._coefficients.T.dot(jacobian)
        gauss_newton = 2 * J.T.dot(J)
        return weights.dot(jacobian), [gauss_newton + second_order, gauss_newton]

    def visible_steps(self, curvatures: Vector, signal: float) -> Vector:
        return signal * np.sqrt(2 / curvatures)

    def risk(self, z: Vector, wariness: float) -> float:
        """Errors of either sign add to a sum of squares."""
        return wariness * self._variance_at(z)

    def _doubt(self, z: Vector, of_slopes: float) -> float:
        return 4 * self._variance_along(self._residuals(z)) * of_slopes + self._variance_at(z)
