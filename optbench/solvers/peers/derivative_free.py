"""Peers that take no derivative, and evaluate one point at a time.

Under our rule, each goes on until its steps are as short as our tolerance, and the referee then
examines its best point. Under its own rule, it keeps its default tolerances.
"""

from functools import partial

import numpy as np
from scipy import optimize

from optbench.core.arrays import Point
from optbench.core.errors import Stalled
from optbench.core.problem import Form
from optbench.core.settings import Settings
from optbench.evaluation.gate import Gate
from optbench.solvers.method import Extra, Method, dense_bytes
from optbench.solvers.peers.model import Model, call_limit, shortest_step
from optbench.solvers.peers.scipy_local import check_claim, quietly, scipy_bounds


class SimplexSettings(Settings):
    adaptive: bool = False
    """Use Gao and Han's coefficients, which are meant for many variables."""


def nelder_mead(gate: Gate, start: Point, settings: SimplexSettings, *, is_judged: bool) -> None:
    # SciPy's edges are 5% of each coordinate, but a scaled variable has the size 1 even at 0.
    edges = 0.05 * np.where(start.x < 0, -1, 1) * np.maximum(1, np.abs(start.x))
    if gate.bounds is not None:
        lower, upper = gate.bounds.T
        edges[(start.x + edges < lower) | (start.x + edges > upper)] *= -1
    options = {
        "initial_simplex": np.vstack([start.x, start.x + np.diag(edges)]),
        "adaptive": settings.adaptive,
        "maxfev": call_limit(gate),
    }
    if is_judged:
        options |= {"xatol": shortest_step(gate), "fatol": np.inf}
    _minimize("Nelder-Mead", gate, start, options)


def cobyqa(gate: Gate, start: Point, settings: Settings, *, is_judged: bool) -> None:
    options: dict[str, float] = {"maxfev": call_limit(gate), "maxiter": 2 * call_limit(gate)}
    if is_judged:
        options["final_tr_radius"] = min(shortest_step(gate), 0.1)
    _minimize("COBYQA", gate, start, options)


def _minimize(name: str, gate: Gate, start: Point, options: dict) -> None:
    fun, bounds = Model(gate, start).fun, scipy_bounds(gate)
    check_claim(quietly(optimize.minimize, fun, start.x, (), name, bounds=bounds, options=options))


def dfo_ls(gate: Gate, start: Point, settings: Settings, *, is_judged: bool) -> None:
    import dfols

    bounds, radius = None, 0.1 * max(1.0, np.abs(start.x).max())  # its default
    if gate.bounds is not None:
        bounds = tuple(gate.bounds.T.clip(-1e20, 1e20))
        radius = min(radius, np.ptp(gate.bounds, axis=1).min() / 2)  # it refuses a larger one
    tight = {
        "rhoend": min(shortest_step(gate), radius / 10),
        "user_params": {"model.abs_tol": 0.0, "model.rel_tol": 0.0},
    }
    result = dfols.solve(
        Model(gate, start).residuals,
        start.x,
        bounds=bounds,
        rhobeg=radius,
        maxfun=call_limit(gate),
        do_logging=False,
        **(tight if is_judged else {}),
    )
    if result.flag != result.EXIT_SUCCESS:
        raise Stalled(f"DFO-LS gave up, saying: {result.msg}.")


SCIPY_NELDER_MEAD = Method(
    summary="SciPy's Nelder–Mead simplex, which takes no derivative.",
    solve=partial(nelder_mead, is_judged=True),
    solve_by_own_rule=partial(nelder_mead, is_judged=False),
    settings=SimplexSettings,
    memory=lambda settings, n: dense_bytes(n, 4),
    bounds="taken",
    uses_gradient=False,
)

SCIPY_COBYQA = Method(
    summary="SciPy's COBYQA: a trust region on quadratic models, with no derivative.",
    solve=partial(cobyqa, is_judged=True),
    solve_by_own_rule=partial(cobyqa, is_judged=False),
    memory=lambda settings, n: dense_bytes(3 * n, 4),
    bounds="taken",
    uses_gradient=False,
)

DFO_LS = Method(
    summary="DFO-LS: a trust region on linear models of the residuals (the dfo-ls extra).",
    solve=partial(dfo_ls, is_judged=True),
    solve_by_own_rule=partial(dfo_ls, is_judged=False),
    memory=lambda settings, n: dense_bytes(n, 8),
    form=Form.RESIDUALS,
    bounds="taken",
    uses_gradient=False,
    extra=Extra("dfo-ls", module="dfols"),
)
