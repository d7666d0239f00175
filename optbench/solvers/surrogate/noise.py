"""The noise in the outputs: chosen by likelihood, but under a cap.

The likelihood alone would pass a model's misfit off as noise, and give up on smooth functions. So
only a little noise is believed on its word, and more must first be measured along a short line.
"""

import math

import numpy as np

from optbench.core.arrays import Matrix, Vector
from optbench.evaluation.gate import Gate
from optbench.evaluation.noise import line, noise_along
from optbench.evaluation.samples import Samples
from optbench.numerics.spectral import eigen
from optbench.solvers.surrogate.regression import Regression

_OF_THE_SLOPE, _OF_THE_OUTPUTS = 1e-5, 1e-4
"""Unmeasured noise may be these shares of the outputs' usual slope and of their size."""
_PROBE_LENGTH = 0.01
_MARGIN = 5.0
_WORTH_A_PROBE, _WORTH_BELIEVING = 5.0, 10.0
"""Falls in −2·log likelihood."""
_LEVELS = np.append(0.0, 10.0 ** np.arange(-1, 13, 0.5))


class Noise:
    def __init__(self, gate: Gate) -> None:
        self._gate = gate
        self.level = 0.0
        """The variance of the noise, in the units of the kernel."""
        self._seems_higher = False
        self._measured = _MARGIN * (gate.noise or 0.0)
        X, _, Y = gate.survey
        slopes = np.linalg.norm(Y[1:] - Y[0], axis=1) / np.linalg.norm(X[1:] - X[0], axis=1)
        slopes = slopes[np.isfinite(slopes)]
        self._plausible = _OF_THE_SLOPE * float(np.median(slopes)) if slopes.size else 0.0
        self._failures, self._pause, self._wait = 0, 2, 0
        # The fewer the processors, the more of a round a probe takes.
        self._failures_for_a_probe = min(max(24 // gate.procs, 1), 12)

    def choose_level(self, exact: Regression, Y: Matrix, centre: Vector, spread: Vector) -> None:
        """Try each level on a grid, with one eigendecomposition of a regression without noise."""
        self.level, self._seems_higher = 0.0, False
        if exact.freedom < 3:
            return
        is_in_doubt = self._failures >= self._failures_for_a_probe and self._wait <= 0
        size = math.sqrt(centre @ centre)
        cap = max(self._measured, min(self._plausible, _OF_THE_OUTPUTS * size))
        misfit = exact.contrasts @ Y
        factor = np.column_stack([exact.contrasts * spread**0.5, exact.contrasts.sum(axis=1)])
        may_matter = cap**2 * np.vdot(factor, factor) > np.vdot(misfit, misfit) / exact.freedom
        if not (may_matter or is_in_doubt):
            return
        variances, axes = eigen(factor @ factor.T)
        energies = np.square(axes.T @ misfit).sum(axis=1)
        if not (variances[-1] > 0 and energies.sum() > 0):
            return
        levels = _LEVELS / variances[-1]
        inflation = 1 + levels[:, None] * np.maximum(variances, 0)
        signal = (energies / inflation).sum(axis=1) / exact.freedom
        deviance = np.log(inflation).sum(axis=1) + exact.freedom * np.log(signal)
        caps = np.where(deviance < deviance[0] - _WORTH_BELIEVING, cap, self._measured)
        best = np.where(levels * signal <= caps**2, deviance, np.inf).argmin()
        self.level = levels[best]
        self._seems_higher = is_in_doubt and deviance[best] > deviance.min() + _WORTH_A_PROBE

    def note_round(self, *, has_failed: bool) -> None:
        """Until the noise has been measured, a round that goes well does not clear the doubt."""
        self._failures = (
            self._failures + 1 if has_failed else self._failures * bool(self._plausible)
        )
        self._wait -= 1

    def probe(self, x: Vector, step: Vector) -> Matrix:
        """Points on so short a line that a smooth function is a parabola on it, if any are due."""
        if not self._seems_higher:
            return np.empty((0, x.size))
        self._wait, self._pause = self._pause, self._pause + 1
        return line(self._gate, x, _PROBE_LENGTH * np.abs(step))

    def read_probe(self, centre: Samples, along: Samples) -> None:
        if along.F.size and np.isfinite(along.F).all():
            found = noise_along(self._gate, centre, along, _PROBE_LENGTH)
            self.accept(found.outputs if found else math.inf)  # rounded too coarsely to show

    def accept(self, measured: float) -> None:
        self._measured, self._plausible, self._failures = _MARGIN * measured, 0.0, 0
