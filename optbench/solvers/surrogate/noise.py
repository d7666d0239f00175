"""The noise in the outputs: chosen by likelihood, but never above what has been measured.

The likelihood alone would pass a model's misfit off as noise, and give up on smooth functions.
"""

import math

import numpy as np

from optbench.core.arrays import Matrix, Vector
from optbench.numerics.spectral import eigen
from optbench.solvers.surrogate.history import Neighbours
from optbench.solvers.surrogate.regression import Regression

LINE = np.array([0.21, 0.47, 0.78, 1.0])
"""Where a probe's points lie. Even spacing could fall in step with a rounding."""
_PROBE_LENGTH = 0.03
_MARGIN = 5.0
_CONVINCING = 5.0  # in −2·log likelihood
_LEVELS = np.append(0.0, 10.0 ** np.arange(-1, 13, 0.5))


class Noise:
    def __init__(self) -> None:
        self.cap = 0.0
        self.level = 0.0
        """The variance of the noise, in the units of the kernel."""
        self.seems_higher = False
        """Whether the data would be much more likely with more noise than the cap allows."""
        self._pause, self._next_probe = 2, 0

    def choose_level(self, exact: Regression, Y: Matrix, spread: Matrix) -> None:
        """Try each level on a grid, with one eigendecomposition of a regression without noise."""
        variances, axes = eigen(exact.contrasts @ spread @ exact.contrasts.T)
        energies = np.square(axes.T @ (exact.contrasts @ Y)).sum(axis=1)
        self.level, self.seems_higher = 0.0, False
        if not (variances[-1] > 0 and energies.sum() > 0):
            return
        levels = _LEVELS / variances[-1]
        inflation = 1 + levels[:, None] * np.maximum(variances, 0)
        signal = (energies / inflation).sum(axis=1) / exact.freedom
        deviance = np.log(inflation).sum(axis=1) + exact.freedom * np.log(signal)
        best = np.where(levels * signal <= self.cap**2, deviance, np.inf).argmin()
        self.level, self.seems_higher = levels[best], deviance[best] > deviance.min() + _CONVINCING

    def wants_probe(self, iteration: int) -> bool:
        return self.seems_higher and iteration >= self._next_probe

    def probe(self, step: Vector, iteration: int) -> Matrix:
        """Steps along so short a line that a smooth function is a parabola on it."""
        self._next_probe, self._pause = iteration + self._pause, self._pause + 1
        return _PROBE_LENGTH * LINE[:, None] * step

    def measure(self, changes: Matrix) -> None:
        """Set the cap from how the outputs along a probe differ from those at its start."""
        Y = np.concatenate([np.zeros_like(changes[:1]), changes])
        if not np.isfinite(Y).all():
            return
        if (Y[1:] == Y[:-1]).all(axis=1).any():  # rounded more coarsely than the line can show
            self.cap = math.inf
            return
        parabolas = np.linalg.qr(np.vander(np.append(0.0, LINE), 3))[0]
        scatter = Y - parabolas @ (parabolas.T @ Y)
        self.cap = _MARGIN * float(np.linalg.norm(scatter)) / math.sqrt(len(Y) - 3)


def spread(data: Neighbours, exponent: int) -> Matrix:
    """The covariance of the data's noise, which grows with f and includes the centre's."""
    return 1 + np.diag(np.clip(data.growth, 1, 1e12 ** (1 / exponent)) ** exponent)
