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

from optbench.core.arrays import Matrix, Vector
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

    def stencil(self, X: Matrix, bounds: Matrix | None) -> Matrix:
        h = self.step * np.maximum(1.0, np.abs(X))
        if self.given is not None:
            h = np.where((given := self.given(X)) > 0, given, h)
        moves = [X + h, X - h]
        if bounds is not None:
            moves = [move.clip(*bounds.T) for move in moves]
            if self.sides == 1:
                has_room_above = moves[0] - X >= 0.5 * (X - moves[1])
                moves = [np.where(has_room_above, *moves)]
        return np.stack([X, *moves[: self.sides]], axis=1)

    def gradients(self, stencil: Matrix, values: Matrix) -> Matrix:
        """`values` has a row for each point: f there, then f at its difference points."""
        n = stencil.shape[2]
        ahead = values[:, 1 : n + 1]
        behind = values[:, n + 1 :] if self.sides == 2 else values[:, :1]
        spacing = stencil[:, 1] - stencil[:, 2 if self.sides == 2 else 0]
        with np.errstate(all="ignore"):
            return np.where(spacing == 0, 0.0, (ahead - behind) / spacing)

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
    slots: range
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
