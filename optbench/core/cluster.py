"""A cluster of identical molecules, whose variables are the coordinates of its atoms."""

import math
from collections.abc import Callable, Sequence
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from optbench.core.arrays import Vector
from optbench.core.problem import Form, Problem

ALL = -1
"""In place of a molecule's index: the whole cluster."""

Energy = Callable[[int, Vector], tuple[float, Vector]]


class Cluster(Problem):
    """`molecules` copies of a molecule, which may be a single atom.

    `energy` is compiled. `energy(ALL, x)` gives f and its gradient. `energy(i, x)` gives the
    terms of f that involve molecule i, and their gradient in that molecule's variables.

    `elements` and `shape` name and place the atoms of one molecule at rest. `spacing` and
    `binding` are roughly the distance and the well depth of a pair: the units of the searches.
    """

    form = Form.CLUSTER

    def __init__(
        self,
        *,
        energy: Energy,
        molecules: int,
        elements: Sequence[str],
        shape: ArrayLike,
        spacing: float,
        binding: float,
        f_min: float | None = None,
    ) -> None:
        self.energy = energy
        self.molecules = molecules
        self.elements = tuple(elements)
        self.shape = np.array(shape, np.float64).reshape(len(self.elements), 3)
        self.spacing = float(spacing)
        self.binding = float(binding)
        super().__init__(x0=self._shaken_grid(), fun_and_grad=partial(energy, ALL), f_min=f_min)

    @property
    def is_atomic(self) -> bool:
        return len(self.elements) == 1

    def _shaken_grid(self) -> Vector:
        """A start free of overlaps, and of symmetries that a local method could not break."""
        side = math.ceil(self.molecules ** (1 / 3))
        cells = np.column_stack(np.unravel_index(np.arange(self.molecules), (side,) * 3))
        places = cells + np.random.default_rng(0).uniform(-0.1, 0.1, cells.shape)
        places = 1.1 * self.spacing * (places - places.mean(axis=0))
        return (places[:, None] + self.shape).ravel()

    def structure(self, x: Vector) -> str:
        """x as the text of an XYZ file."""
        atoms = zip(self.elements * self.molecules, x.reshape(-1, 3), strict=True)
        lines = [f"{element:2} {a:15.9f} {b:15.9f} {c:15.9f}" for element, (a, b, c) in atoms]
        return "\n".join([str(len(lines)), f"{self.name} energy={self.fun(x):.6f}", *lines, ""])
