"""SciPy's `least_squares`, with the processors sharing the points of each difference Jacobian."""

from functools import partial

import numpy as np
from scipy import optimize

from optbench.core.arrays import Matrix, Point, Vector
from optbench.core.errors import Stalled
from optbench.core.problem import Form
from optbench.evaluation.differences import FORWARD, Differences
from optbench.evaluation.gate import Gate
from optbench.solvers.method import Method, dense_bytes
from optbench.solvers.peers.model import Model, call_limit, shortest_step
from optbench.solvers.peers.scipy_local import StepSettings, check_claim, quietly, scipy_bounds


class TrfSettings(StepSettings):
    by_jacobian: bool = False
    """Shape the trust region by the Jacobian's columns, which is SciPy's x_scale="jac"."""


class Residuals:
    """The gate as SciPy's `fun` and `jac`. It asks for a Jacobian only at its latest point."""

    def __init__(self, gate: Gate, start: Point, step: float | None) -> None:
        self._gate, self._model = gate, Model(gate, start)
        usual = gate.differences or FORWARD
        self._differences = usual if step is None else Differences(usual.sides, step)

    def fun(self, x: Vector) -> Vector:
        if not self._gate.has_jacobian:
            self._r = self._model.residuals(x)
            return self._r.copy()
        (X, F, Y), self._exact = self._gate.linearise(self._model.inside(x))
        self._model.found(X[0], F[0])
        return Y[0]

    def jac(self, x: Vector) -> Matrix:
        J = self._exact if self._gate.has_jacobian else self._by_differences(self._model.inside(x))
        if not np.isfinite(J).all():
            raise Stalled("SciPy cannot go on from a Jacobian that is not finite.")
        return J

    def _by_differences(self, x: Vector) -> Matrix:
        stencil = self._differences.stencil(x[None], self._gate.bounds)
        points = [np.where(np.eye(x.size, dtype=bool), moves, x) for moves in stencil[0, 1:]]
        values = np.vstack([self._r, self._gate.sample(np.vstack(points)).Y])
        return self._differences.gradients(stencil, values.T)


def solve(gate: Gate, start: Point, settings: TrfSettings, *, is_judged: bool) -> None:
    residuals = Residuals(gate, start, settings.scaled_step)
    tight = {"xtol": shortest_step(gate), "ftol": 1e-15, "gtol": 1e-15}
    result = quietly(
        optimize.least_squares,
        residuals.fun,
        start.x,
        residuals.jac,
        scipy_bounds(gate) or (-np.inf, np.inf),
        x_scale="jac" if settings.by_jacobian else 1.0,
        max_nfev=call_limit(gate),
        **(tight if is_judged else {}),
    )
    check_claim(result)


SCIPY_TRF = Method(
    summary="SciPy's least_squares: a trust region for residuals, which reflects at bounds.",
    solve=partial(solve, is_judged=True),
    solve_by_own_rule=partial(solve, is_judged=False),
    settings=TrfSettings,
    memory=lambda settings, n: dense_bytes(n, 6),
    form=Form.RESIDUALS,
    bounds="taken",
    uses_gradient=False,
)
