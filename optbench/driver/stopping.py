"""The stopping rules and budgets, which are settings of every method."""

from typing import Literal

import numpy as np
from pydantic import NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt

from optbench.core.arrays import Vector
from optbench.core.settings import Settings
from optbench.numerics.vectors import norm


class Stopping(Settings):
    stop: Literal["scaled", "relative", "absolute", "max"] = "scaled"
    """scaled: ‖g‖ ≤ tol·max(1, ‖x‖), Phua's (3.4). relative: Dennis and Schnabel's
    max |gᵢ|·max(|xᵢ|, typical_x) ≤ tol·max(|f|, typical_f), Phua's (3.5). absolute: ‖g‖ ≤ tol.
    max: max |gᵢ| ≤ tol."""
    tol: NonNegativeFloat = 1e-5
    """The tolerance of the stopping rule."""
    typical_x: PositiveFloat = 1.0
    """The typical size of a variable, for the relative rule."""
    typical_f: PositiveFloat = 1.0
    """The typical size of f, for the relative rule."""
    max_iter: NonNegativeInt = 10_000
    """The most iterations."""
    max_eval: PositiveInt | None = None
    """The most points evaluated."""
    patience: PositiveInt = 100
    """Iterations in a row, with no new low in f or ‖g‖, after which a local method has stalled."""
    target: float | None = None
    """Also stop, as converged, once f is at most this."""

    def sides(self, x: Vector, f: float, g: Vector) -> tuple[float, float]:
        """The two sides of the rule's inequality."""
        match self.stop:
            case "scaled":
                return norm(g), self.tol * max(1.0, norm(x))
            case "relative":
                relative = np.abs(g) * np.maximum(np.abs(x), self.typical_x)
                return float(relative.max()), self.tol * max(abs(f), self.typical_f)
            case "absolute":
                return norm(g), self.tol
            case "max":
                return float(np.abs(g).max()), self.tol
