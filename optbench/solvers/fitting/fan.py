"""The trial points of one round of Levenberg–Marquardt."""

from collections.abc import Iterator
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.linalg import norm

from optbench.core.arrays import Matrix, Vector
from optbench.numerics.damped_step import LinearLeastSquares, Step
from optbench.numerics.path import Path
from optbench.solvers.fitting.second_order import Bend, Tangent

_RADII = (2.5, 0.4, 6, 0.15, 1.6, 0.65, 0.05, 4, 0.25, 0.8, 1.3, 2, 0.5, 0.1, 10)
"""Of the trials after the first, as multiples of its length, the likeliest first."""
_STRETCHES = {2.5: 2.0, 6: 3.0, 1.6: 1.4}
"""What replaces them where a larger radius changes nothing. At a double root, 2 is exact."""
_CORRECTIONS = 3
_LARGEST_CORRECTION = 0.75


class Fan(NamedTuple):
    X: Matrix
    lengths: Vector
    promises: Vector
    """By how much the model says that f falls."""


class _Trial(NamedTuple):
    step: Step
    is_bent: bool
    stretch: float = 1.0


def fan(
    centre: Tangent,
    model: LinearLeastSquares,
    bounds: Matrix,
    radius: float,
    bend: Bend,
    is_bent: bool,
    most: int,
) -> Fan:
    """Up to `most` different points. If `is_bent`, all but one have the geodesic correction."""
    trials = list(islice(_trials(model, radius, is_bent), 2 * most - 1))
    V = np.array([trial.stretch * trial.step.d for trial in trials])
    D = V + _geodesic_corrections(trials, V, centre.J, bend)
    X = Path(centre.x, D, bounds).at(1.0)
    rows = np.sort(np.unique(X, axis=0, return_index=True)[1])[:most]
    promises = np.array([model.gain(trials[row].step.d) for row in rows])
    return Fan(X[rows], norm(V[rows], axis=1), promises)


def _trials(model: LinearLeastSquares, radius: float, is_bent: bool) -> Iterator[_Trial]:
    first = model.step(radius)
    yield _Trial(first, is_bent)
    for rank, multiple in enumerate(_RADII):
        if rank == 2:
            yield _Trial(first, not is_bent)
        if multiple < 1 or first.damping:
            yield _Trial(model.step(multiple * float(norm(first.d))), is_bent)
        elif multiple in _STRETCHES:
            yield _Trial(first, False, _STRETCHES[multiple])


def _geodesic_corrections(trials: list[_Trial], V: Matrix, J: Matrix, bend: Bend) -> Matrix:
    """Moves that undo the bend of the residuals, so that a step follows a curved valley.

    The first pass is Transtrum and Sethna's acceleration (2012). A large one is not to be trusted.
    """
    corrections = np.zeros(V.shape)
    rows = [row for row, trial in enumerate(trials) if trial.is_bent]
    for _ in range(_CORRECTIONS):
        pulls = bend(V[rows] + corrections[rows]) @ J
        for row, pull in zip(rows.copy(), pulls, strict=True):
            correction = trials[row].step.response(pull)
            if norm(correction) <= _LARGEST_CORRECTION * norm(V[row]):
                corrections[row] = correction
            else:
                rows.remove(row)
    return corrections
