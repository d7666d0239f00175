"""Gradients from function values.

A *stencil* holds, for each of several points, the point and then one row (forward) or two
(central) of the values to which its coordinates move. Workers build each difference point from
it in place, so no n×n array of points ever exists.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from optbench.core.arrays import Indices, Matrix, Vector
from optbench.evaluation.outcome import Call, Want

_EPSILON = float(np.finfo(np.float64).eps)
_SINGLE_EPSILON = float(np.finfo(np.float32).eps)


class GivenSteps(NamedTuple):
    """The user's own difference steps, in the user's units."""

    lengths: Vector
    is_relative: bool

    def at(self, X: Matrix) -> Matrix:
        """0 where rounding would swallow the step."""
        return (X + self.lengths * (np.abs(X) if self.is_relative else 1.0)) - X


@dataclass(frozen=True, eq=False)
class Differences:
    sides: int
    step: float | Vector
    """Relative to max(1, |xᵢ|): one for all variables, or one for each."""
    given: Callable[[Matrix], Matrix] | None = None
    """The steps at some points, which replace that one wherever they are not 0."""

    def stencil(self, X: Matrix, bounds: Matrix | None, share: float = 1.0) -> Matrix:
        h = self.step * np.maximum(1.0, np.abs(X))
        if self.given is not None:
            h = np.where((given := self.given(X)) > 0, given, h)
        h *= share
        moves = [X + h, X - h]
        if bounds is not None:
            if self.sides == 2:
                moves = _inwards(X, h, bounds)
            moves = [move.clip(*bounds.T) for move in moves]
            if self.sides == 1:
                has_room = np.abs(moves[0] - X) >= 0.5 * np.abs(moves[1] - X)
                moves = [np.where(has_room, *moves)]
        return np.stack([X, *moves[: self.sides]], axis=1)

    @property
    def retries(self) -> tuple[float, ...]:
        """Shares of the step, for a difference whose call failed. The other side comes first."""
        return (-1.0, 0.7, -0.7) if self.sides == 1 else (0.8, 0.6, 0.4)

    def lost(self, values: Matrix) -> tuple[Indices, ...]:
        """The rows and variables whose difference points are undefined, though the point is not."""
        has_failed = ~np.isfinite(values)
        beside = has_failed[:, 1:].reshape(len(values), self.sides, -1).any(axis=1)
        return np.nonzero(beside & ~has_failed[:, :1])

    def gradients(self, stencil: Matrix, values: Matrix) -> Matrix:
        """`values` has a row for each point: f there, then f at its difference points."""
        n = stencil.shape[2]
        ahead = values[:, 1 : n + 1]
        behind = values[:, n + 1 :] if self.sides == 2 else values[:, :1]
        spacing = stencil[:, 1] - stencil[:, 2 if self.sides == 2 else 0]
        with np.errstate(all="ignore"):
            slopes = (ahead - behind) / spacing
            if self.sides == 2:
                near, far = (stencil[:, 1:] - stencil[:, :1]).swapaxes(0, 1)
                if (is_on_one_side := near * far > 0).any():  # the slope of the parabola
                    chords = (ahead - values[:, :1]) / near + (behind - values[:, :1]) / far
                    slopes = np.where(is_on_one_side, chords - slopes, slopes)
        return np.where(spacing == 0, 0.0, slopes)

    def rounding_error(self, x: Vector, f: float, epsilon: float = _EPSILON) -> float:
        """How far the rounding of f alone can move the gradient, in the 2-norm."""
        spacing = self.sides * self.step * np.maximum(1.0, np.abs(x))
        return epsilon * abs(f) * float(np.linalg.norm(1 / spacing))

    def blur(self, x: Vector, values: Vector) -> float:
        """The rounding error, at the precision that the values show f to have."""
        if (values == values[0]).all() and values[0] != 0:
            return math.inf
        with np.errstate(over="ignore"):
            is_single = (values == values.astype(np.float32)).all()
        return self.rounding_error(x, values[0], _SINGLE_EPSILON if is_single else _EPSILON)


def points_of(stencil: Matrix, variables: Indices) -> Matrix:
    """The difference points of one point's stencil for some variables, side by side."""
    around = np.tile(stencil[0], (len(stencil) - 1, variables.size, 1))
    around[:, range(variables.size), variables] = stencil[1:, variables]
    return around.reshape(-1, stencil.shape[1])


def _inwards(X: Matrix, h: Matrix, bounds: Matrix) -> list[Matrix]:
    """X ± h or, beside a bound, one step and two away from it, which keeps the second order."""
    below, above = X - bounds[:, 0], bounds[:, 1] - X
    is_beside = (np.minimum(below, above) < h) & (np.maximum(below, above) >= 2 * h)
    h = np.where(is_beside & (above < below), -h, h)
    return [X + h, X + np.where(is_beside, 2 * h, -h)]


FORWARD = Differences(1, _EPSILON ** (1 / 2))
CENTRAL = Differences(2, _EPSILON ** (1 / 3))
WIDE_CENTRAL = Differences(2, _SINGLE_EPSILON ** (1 / 3))
"""For an f that is known to few digits."""
_LONGEST = 0.05


def fitted(relative_noise: Vector, resolution: Vector) -> tuple[Differences, Differences]:
    """Forward and central differences whose steps balance noise against truncation.

    `relative_noise` is the noise divided by the second derivative in each variable.
    """
    shortest = 1e4 * resolution
    forward = np.clip(2 * np.sqrt(relative_noise), FORWARD.step, _LONGEST)
    central = np.clip(np.cbrt(3 * relative_noise), CENTRAL.step, _LONGEST)
    return Differences(1, np.maximum(forward, shortest)), Differences(
        2, np.maximum(central, shortest)
    )


@dataclass(frozen=True)
class StencilCalls(Sequence[Call]):
    """The calls for some of a stencil's points, each built only when it is needed."""

    stencil: Matrix
    slots: Sequence[int]
    moved: range | NDArray[np.intp]
    """The variables that move, which leaves out any fixed ones."""

    def __len__(self) -> int:
        return len(self.slots)

    def __getitem__(self, index: Any) -> Any:
        if isinstance(index, slice):
            return StencilCalls(self.stencil, self.slots[index], self.moved)
        depth, n = self.stencil.shape[1], len(self.moved)
        point, slot = divmod(self.slots[index], 1 + (depth - 1) * n)
        x = self.stencil[point, 0].copy()
        if slot:
            side, i = (slot - 1) // n, self.moved[(slot - 1) % n]
            x[i] = self.stencil[point, 1 + side, i]
        return Want.VALUE, x
