"""SciPy's local methods, counted at our gate and judged by our stopping rule.

SciPy's own tolerances are zero, so it goes on until our rule is met or it can do no more.
"""

import warnings
from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from pydantic import PositiveInt
from scipy import optimize

from optbench.core.arrays import Point, Vector
from optbench.core.errors import Stalled
from optbench.core.settings import Settings
from optbench.evaluation.gate import Attempt, Gate
from optbench.solvers.method import Method, dense_bytes

_ENDLESS = 2**31 - 1


class PeerSettings(Settings):
    together: bool = False
    """Put f and its difference points in one batch, as optimparallel does. Otherwise f comes
    first and the processors then share the difference points, as with SciPy's `workers`."""


class LbfgsbSettings(PeerSettings):
    maxcor: PositiveInt = 10
    """How many steps are remembered."""


class Objective:
    """The gate as SciPy's `fun` and `jac`, which are asked about the same x one after the other."""

    def __init__(self, gate: Gate, known: Point, together: bool = False) -> None:
        self._gate = gate
        self._together = together or not gate.differences
        self._latest: Point | Attempt = known

    def fun(self, x: Vector) -> float:
        if not np.array_equal(x, self._latest.x):
            self._latest = (self._gate.evaluate if self._together else self._gate.attempt)(x.copy())
        return self._latest.f

    def jac(self, x: Vector) -> Vector:
        return self.point(x).g

    def point(self, x: Vector) -> Point:
        self.fun(x)
        if isinstance(self._latest, Attempt):
            self._latest = self._gate.complete(self._latest)
        return self._latest

    def advance(self, x: Vector) -> None:
        """SciPy holds the gradient that it was given, so a better one is written over it."""
        point = self.point(x)
        point.g[:] = self._gate.advance(point).g


def scipy_bounds(gate: Gate) -> optimize.Bounds | None:
    return None if gate.bounds is None else optimize.Bounds(*gate.bounds.T)


def quietly(search: Callable[..., Any], *args: Any, **keywords: Any) -> Any:
    """The run's status says what SciPy would warn of."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", module=r"scipy\.")
        return search(*args, **keywords)


def solve(name: str, gate: Gate, start: Point, settings: PeerSettings) -> None:
    objective = Objective(gate, start, settings.together)
    options = {"gtol": 0.0, "maxiter": _ENDLESS}
    if isinstance(settings, LbfgsbSettings):
        options |= {"ftol": 0.0, "maxfun": _ENDLESS, "maxcor": settings.maxcor}
    result = quietly(
        optimize.minimize,
        objective.fun,
        start.x,
        jac=objective.jac,
        method=name,
        bounds=scipy_bounds(gate),
        callback=objective.advance,
        options=options,
    )
    raise Stalled(f"SciPy gave up, saying: {result.message.rstrip('.: ')}.")


SCIPY_BFGS = Method(
    summary="SciPy's BFGS, whose update takes O(n³).",
    solve=partial(solve, "BFGS"),
    settings=PeerSettings,
    memory=lambda settings, n: dense_bytes(n, 6),
)

SCIPY_LBFGSB = Method(
    summary="SciPy's L-BFGS-B: limited memory, with or without bounds.",
    solve=partial(solve, "L-BFGS-B"),
    settings=LbfgsbSettings,
    bounds="taken",
    memory=lambda settings, n: 8.0 * (2 * settings.maxcor * n + 11 * settings.maxcor**2),
)

SCIPY_CG = Method(
    summary="SciPy's conjugate gradients, after Polak and Ribière.",
    solve=partial(solve, "CG"),
    settings=PeerSettings,
)
