"""For f alone: a positive definite Hessian, carried from round to round like a quasi-Newton one.

It is the regression's prior mean, so it remembers what the points since left behind have shown.
"""

import numpy as np

from optbench.core.arrays import Matrix, Vector
from optbench.evaluation.samples import Samples
from optbench.numerics.spectral import eigen, geometric_mean, positive_eigen
from optbench.solvers.surrogate.regression import Regression

_MOST_FALL, _MOST_RISE = 0.4, 1e3
_TOGETHER, _APART = 0.5, 0.7
"""By what share the curvatures are expected to change between fits, all alike and each alone."""


def quadratic(H: Matrix, Z: Matrix) -> Vector:
    return 0.5 * ((Z @ H) * Z).sum(axis=1)


def from_survey(survey: Samples) -> Matrix | None:
    """A diagonal from second differences. It is their mean unless each variable has one."""
    Z, changes = survey.X[1:] - survey.X[0], survey.F[1:] - survey.F[0]
    is_on_axis = (np.count_nonzero(Z, axis=1) == 1) & np.isfinite(changes)
    found = []
    for steps in Z.T:
        rows = np.flatnonzero(is_on_axis & (steps != 0))[:2]
        if len(rows) == 2 and (span := steps[rows[0]] - steps[rows[1]]):
            slopes = changes[rows] / steps[rows]
            found.append(abs(2 * (slopes[0] - slopes[1]) / span))
    if not any(found):
        return None
    diagonal, n = np.maximum(found, 1e-6 * max(found)), Z.shape[1]
    return np.diag(diagonal) if len(found) == n else geometric_mean(diagonal) * np.eye(n)


def rescaled(H: Matrix | None, regression: Regression, changes: Vector) -> Matrix | None:
    """H with each variable rescaled to fit the data, by a ridge regression.

    Without an H, it is the multiple of the identity that fits best.
    """
    Z, n = regression.Z, regression.Z.shape[1]
    shares = regression.contrasts @ (0.5 * Z * (Z if H is None else Z @ H))
    whole, data = shares.sum(axis=1), regression.contrasts @ changes
    if not whole @ whole > 0:
        return H
    factor = (whole @ data) / (whole @ whole)
    if H is None:
        return abs(factor) * np.eye(n) if factor else None
    error, scatter, normal = data - whole, data - factor * whole, shares.T @ shares
    variance = scatter @ scatter / max(regression.freedom - 1, 1) + 1e-10 * (error @ error)
    # The inverse of the prior covariance _APART²·I + _TOGETHER²·11ᵀ
    precision = (np.eye(n) - 1 / (n + (_APART / _TOGETHER) ** 2)) / _APART**2
    ridge = (variance + 1e-14 * normal.trace()) * precision
    roots = np.clip(1 + np.linalg.solve(normal + ridge, shares.T @ error), 0.2, 5) ** 0.5
    return H * roots * roots[:, None]


def updated(H: Matrix, fitted: Matrix) -> Matrix:
    """The fitted Hessian, made positive, and kept within a factor of H in every direction."""
    values, axes = positive_eigen(H, 1e12)
    inverse_root = axes / values**0.5
    ratios, directions = eigen(inverse_root.T @ fitted @ inverse_root)
    directions = (axes * values**0.5) @ directions
    return (directions * np.clip(abs(ratios), _MOST_FALL, _MOST_RISE)) @ directions.T
