"""The gate as the function that a peer without gradients calls."""

import math

import numpy as np

from optbench.core.arrays import Point, Vector
from optbench.core.errors import Stalled
from optbench.evaluation.gate import Gate


class Model:
    """Each new low of f ends an iteration, since not every peer tells of its own."""

    def __init__(self, gate: Gate, start: Point) -> None:
        self._gate, self._x0 = gate, start.x
        self._lowest = math.inf

    def fun(self, x: Vector) -> float:
        x = self.inside(x)
        f = self._gate.value(x)
        self.found(x, f)
        return f

    def residuals(self, x: Vector) -> Vector:
        X, F, Y = self._gate.sample(self.inside(x)[None])
        self.found(X[0], F[0])
        return Y[0]

    def inside(self, x: Vector) -> Vector:
        """A copy, as a peer may overwrite its x, or round it past a bound."""
        return x.copy() if self._gate.bounds is None else x.clip(*self._gate.bounds.T)

    def found(self, x: Vector, f: float) -> None:
        # trf nudges a start that lies on a bound. COBYQA moves it far, and recovers if that fails.
        if self._gate.best is None and np.allclose(x, self._x0):
            raise Stalled("The model is undefined at the start.")
        is_start, is_lower = self._lowest == math.inf, f < self._lowest
        self._lowest = min(f, self._lowest)
        if is_lower and not is_start:
            self._gate.advance(Point(x, f, np.empty(0)))


def call_limit(gate: Gate) -> int:
    """Far above a peer's own budget, which would cut it short, but an end to any endless loop."""
    return 2000 * (gate.n + 1)


def shortest_step(gate: Gate) -> float:
    """That our rule needs."""
    return max(gate.tolerance / 10, 1e-15)
