"""Measuring the noise in a model, by the scatter of its values along a short line.

The idea is that of Moré and Wild's ECnoise (2011). Here the points are unevenly spaced, so that
rounding cannot fall into step with them, and the scatter is about a fitted parabola.
"""

import math
from typing import NamedTuple

import numpy as np

from optbench.core.arrays import Matrix, Vector
from optbench.evaluation.gate import Gate
from optbench.evaluation.samples import Samples

EPSILON = float(np.finfo(np.float64).eps)
SHORTEST, LONGEST = 1e-5, 0.1
"""Lengths of the line, relative to the size of each variable."""

_PLACES = np.array([1.0, 0.37, 0.71, 0.24, 0.52, 0.87])
_MANY_RESIDUALS = 6
_MOST_TIES = 0.35
_SMOOTH, _RATHER_SMOOTH = 1e-3, 0.05
"""Noise is hardly ever fitted so much better by a cubic than by a parabola."""


class Noise(NamedTuple):
    f: float
    """The standard deviation of f."""
    residuals: float = 0.0
    """The root of the summed variances of the residuals."""
    length: float = SHORTEST
    """Of the line that showed it, or 0 if the user gave it."""
    is_doubtful: bool = False
    """The line may have been too long: it looked smooth, or f on it was far larger."""

    @property
    def outputs(self) -> float:
        """In the residuals if there are any, and otherwise in f."""
        return self.residuals or self.f


def line(gate: Gate, x: Vector, reach: Vector) -> Matrix:
    """Points on the way from x to a corner of x ± reach. Many residuals need fewer points."""
    move = reach * np.random.default_rng(0).choice([-1.0, -0.7, 0.6, 0.9], x.size)
    if gate.bounds is not None:
        is_out = (x + move < gate.bounds[:, 0]) | (x + move > gate.bounds[:, 1])
        move = (x + np.where(is_out, -move, move)).clip(*gate.bounds.T) - x
    is_short = gate.has_residuals and not 0 < gate.outputs < _MANY_RESIDUALS
    return x + _PLACES[: 3 if is_short else None, None] * move


def jumps_along(gate: Gate, centre: Samples, move: Vector, length: float) -> Noise | None:
    """The noise over a longer move, if the model is clearly rough there.

    A solver with adaptive steps is smooth on a short line, and jumps where it takes another step.
    Across a valley that bends f is quartic, so the scatter is taken about a quartic.
    """
    places = np.append(_PLACES, [0.11, 0.62])
    X = centre.X + places[:, None] * move
    along = gate.sample(X if gate.bounds is None else X.clip(*gate.bounds.T))
    if not np.isfinite(along.F).all():
        return None
    about_parabola, variances = (_scatter(places, along.Y - centre.Y, k) for k in (2, 4))
    is_rough = variances.sum() > _RATHER_SMOOTH * about_parabola.sum()
    return from_variances(gate, centre, variances, length) if is_rough else None


def noise_along(gate: Gate, centre: Samples, along: Samples, length: float) -> Noise | None:
    """None if rounding or failed calls hid it.

    With points to spare the centre is left out, since it was chosen for its low value, or may
    lie on a kink.
    """
    places, Y = _PLACES[: len(along.Y)], along.Y
    if len(Y) < _PLACES.size:
        places, Y = np.append(0.0, places), np.vstack([centre.Y, Y])
    is_defined = np.isfinite(Y).all(axis=1)
    places, changes = places[is_defined], Y[is_defined] - centre.Y
    ordered = np.sort(changes, axis=0)
    ties = (ordered[1:] == ordered[:-1])[:, (ordered[:1] != ordered[-1:]).any(axis=0)]
    if places.size < 4 or not ties.size or ties.mean() > _MOST_TIES:
        return None
    variances, roughness = _scatter(places, changes, 2), 1.0
    if places.size == _PLACES.size:
        about_cubic = _scatter(places, changes, 3)
        roughness = about_cubic.sum() / variances.sum()
        variances = about_cubic if roughness < _SMOOTH else variances
    noise = from_variances(gate, centre, variances, length)
    height = np.abs(along.F[np.isfinite(along.F)]).max()
    is_high = height > 10 * abs(centre.F[0]) + 300 * noise.f
    return noise._replace(is_doubtful=bool(is_high or roughness < _RATHER_SMOOTH))


def _scatter(places: Vector, values: Matrix, degree: int) -> Vector:
    """The variance of each column about its polynomial."""
    basis, _ = np.linalg.qr(np.vander(places, degree + 1))
    misfit = values - basis @ (basis.T @ values)
    return np.sum(misfit**2, axis=0) / (places.size - degree - 1)


def measure_noise(gate: Gate, centre: Samples, size: Vector, length: float = SHORTEST) -> Noise:
    """On ever longer lines, until the model's values differ."""
    for _ in range(5):
        length = min(length, LONGEST)
        along = gate.sample(line(gate, centre.X[0], length * size))
        if (noise := noise_along(gate, centre, along, length)) is not None:
            return noise
        if length == LONGEST:
            break
        length *= 30 if np.isfinite(along.F).all() else 0.8
    return from_variances(gate, centre)


def from_variances(
    gate: Gate, centre: Samples, variances: Vector | float = 0.0, length: float = SHORTEST
) -> Noise:
    """Rounding makes every output a little noisy."""
    (y,) = centre.Y
    deviations = np.maximum(np.sqrt(variances), EPSILON * np.abs(y))
    if not gate.has_residuals:
        return Noise(float(deviations[0]), 0.0, length)
    total = float(np.linalg.norm(deviations))
    return Noise(2 * float(np.linalg.norm(deviations * y)) + total**2, total, length)


def from_deviation(gate: Gate, f: float, deviation: float) -> Noise:
    """The noise that gives f this standard deviation, if all residuals are equally noisy."""
    if not gate.has_residuals or not deviation:
        return Noise(deviation)
    return Noise(deviation, deviation / math.sqrt(4 * f / gate.outputs + deviation))
