"""Levenberg and Marquardt's step, of a given length and within a box."""

import math
from typing import NamedTuple

import numpy as np
from scipy.linalg import qr_multiply

from optbench.core.arrays import Mask, Matrix, Vector

_EPSILON = float(np.finfo(np.float64).eps)
_PASSES_THAT_RELEASE, _MOST_PASSES = 3, 10


class Spectrum(NamedTuple):
    """The singular value decomposition of the columns of the free variables."""

    free: Mask
    U: Matrix
    sigma: Vector
    Vt: Matrix


class Step(NamedTuple):
    d: Vector
    damping: float
    spectrum: Spectrum

    def response(self, g: Vector) -> Vector:
        """−(JᵀJ + λI)⁻¹g in the free variables: how the step would change if g joined Jᵀr."""
        free, _, sigma, Vt = self.spectrum
        change = np.zeros(g.size)
        change[free] = -(Vt @ g[free] / (sigma**2 + self.damping)) @ Vt
        return change


class LinearLeastSquares:
    """Minimizes ‖r + Jd‖ over lower ≤ d ≤ upper and ‖d‖ ≤ radius, for any number of radii.

    It never forms JᵀJ, which would lose half the digits.
    """

    def __init__(self, J: Matrix, r: Vector, lower: Vector, upper: Vector) -> None:
        self._r, self._R = qr_multiply(J, r)
        self._lower, self._upper = lower, upper
        self._spectra: dict[bytes, Spectrum] = {}

    def gain(self, d: Vector) -> float:
        """By how much d lowers the sum of squares."""
        change = self._R @ d
        return -float(change @ (2 * self._r + change))

    def step(self, radius: float) -> Step:
        """By a primal-dual active set method. It can cycle, so its best pass is taken."""
        R, r, lower, upper = self._R, self._r, self._lower, self._upper
        g = r @ R
        at_lower, at_upper = (lower == 0) & (g > 0), (upper == 0) & (g < 0)
        passes = []
        for count in range(_MOST_PASSES):
            d = np.select([at_lower, at_upper], [lower, upper])
            free, U, sigma, Vt = spectrum = self._spectrum(~(at_lower | at_upper))
            slopes = sigma * ((r + R @ d) @ U)
            left = math.sqrt(max(radius**2 - float(d @ d), radius**2 / 100, 1e-200))
            damping = _damping(sigma**2, slopes, left)
            d[free] = -(slopes / (sigma**2 + damping)) @ Vt
            passes.append(Step(d.clip(lower, upper), damping, spectrum))
            pull = ((r + R @ d) @ R + damping * d) * (count < _PASSES_THAT_RELEASE)
            below = (at_lower & (pull >= 0)) | (d < lower)
            above = (at_upper & (pull <= 0)) | (d > upper)
            if np.array_equal(below, at_lower) and np.array_equal(above, at_upper):
                break
            at_lower, at_upper = below, above
        return max(passes, key=lambda step: self.gain(step.d))

    def _spectrum(self, free: Mask) -> Spectrum:
        if (key := free.tobytes()) not in self._spectra:
            if len(self._spectra) == _MOST_PASSES:
                self._spectra.popitem()
            U, sigma, Vt = np.linalg.svd(self._R[:, free], full_matrices=False)
            is_kept = sigma > 10 * _EPSILON * sigma.max(initial=0.0)
            self._spectra[key] = Spectrum(free, U[:, is_kept], sigma[is_kept], Vt[is_kept])
        return self._spectra[key]


def with_curvature(J: Matrix, r: Vector, S: Matrix) -> tuple[Matrix, Vector]:
    """A J and r with the same gradient, whose Hessian is JᵀJ + S made positive definite."""
    curvatures, V = np.linalg.eigh(J.T @ J + S)
    roots = np.sqrt(np.abs(curvatures).clip(min=1e-14 * np.abs(curvatures).max() + 1e-300))
    return roots[:, None] * V.T, r @ J @ V / roots


def _damping(curvatures: Vector, slopes: Vector, radius: float) -> float:
    """The least λ whose step is no longer than the radius, by Hebden's iteration from below."""
    damping = 0.0
    for _ in range(50):
        d = slopes / (curvatures + damping)
        if not (length := np.linalg.norm(d)) > 1.001 * radius:
            break
        damping += (length / radius - 1) / np.sum((d / length) ** 2 / (curvatures + damping))
    return float(damping)
