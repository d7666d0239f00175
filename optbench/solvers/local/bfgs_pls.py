"""BFGS with the parallel line search that Schnabel (1994, section 3.3) sets against
speculative gradients: p step lengths at once, the lowest wins, and then comes its gradient."""

import math

import numpy as np

from optbench.core.arrays import Point, Vector
from optbench.core.settings import Settings
from optbench.evaluation.gate import Attempt, Gate
from optbench.numerics.bfgs_forms import Inverse, Scaling
from optbench.numerics.line_search import Sample
from optbench.solvers.local.quasi_newton import AlongRay, iterate
from optbench.solvers.local.ray import Ray
from optbench.solvers.method import Method, dense_bytes

_WIDEST_EXPONENT = 8


class PlsSettings(Settings):
    scaling: Scaling = "grow"
    """As for bfgs."""


def step_lengths(count: int) -> Vector:
    """1, ½, 2, ¼, 4, …; the paper names none. Many processors make them denser, not wider."""
    rank = np.arange(count)
    exponents = (rank + 1) // 2 * np.where(rank % 2, -1.0, 1.0)
    return 2 ** (exponents * min(1.0, _WIDEST_EXPONENT / max(1, count // 2)))


def search(ray: Ray, step: float) -> Sample | None:
    gate = ray.gate
    steps = step * step_lengths(gate.procs)
    while steps.max() > ray.shortest:
        X = ray.x + steps[:, None] * ray.d
        # An exact gradient comes with each f, at no further cost in rounds.
        values, G = (gate.values(X), None) if gate.differences else gate.evaluate_many(X)
        best = values.argmin()
        if values[best] < ray.origin.value:
            attempt = Attempt(X[best], float(values[best]), None if G is None else G[best])
            found = ray.with_slope(Sample(steps[best], attempt.f, math.nan, attempt))
            if found.value < math.inf:
                return found
        steps *= 0.5 * steps.min() / steps.max()
    return None


def solve(gate: Gate, start: Point, settings: PlsSettings) -> None:
    iterate(gate, start, lambda g: AlongRay(gate, Inverse(g, settings.scaling), search))


BFGS_PLS = Method(
    summary="BFGS that tries one step length on each processor and keeps the lowest.",
    solve=solve,
    settings=PlsSettings,
    width=lambda settings, n: 8,
    memory=lambda settings, n: dense_bytes(n),
)
