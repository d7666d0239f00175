"""The conformance scenarios, recast for the methods that take only equations or only clusters."""

import math
from collections import Counter
from types import SimpleNamespace

import numba
import numpy as np
import pytest
from helpers import play

import optbench
from optbench.bench.check.scenarios import SCENARIOS
from optbench.core.cluster import ALL, Cluster
from optbench.core.problem import Form
from optbench.solvers.registry import BUILT_IN, built_in

ATOMS = optbench.get_problem("lennard-jones", 3 * 4)


def taking_only(form):
    return [name for name in BUILT_IN if built_in(name).form is form]


@pytest.mark.parametrize("method", taking_only(Form.EQUATIONS))
@pytest.mark.parametrize("scenario", SCENARIOS, ids=lambda scenario: scenario.name)
def test_a_scenarios_gradient_as_equations(scenario, method):
    calls = []

    def residual(i, x, y):
        calls.append(x.copy())
        return scenario.grad(x), y

    x0 = np.append(scenario.x0, 1.0)
    system = optbench.BorderedSystem(x0=x0, sizes=[x0.size - 1], residual=residual)
    options = {"max_eval": 3000, **scenario.options}
    try:
        result = play(system, method, options)
    except optbench.InputError:
        assert scenario.is_malformed
        return
    assert result.nfev == len(calls) <= options["max_eval"]
    assert np.isfinite(calls).all()
    if result.success:
        F = np.append(scenario.grad(result.x[:-1].copy()), result.x[-1])
        assert math.hypot(*F) <= options.get("tol", 1e-9)
    else:
        assert scenario is not SCENARIOS[0]


FAULTS = {
    "none": lambda f, g: (f, g),
    "NaN everywhere": lambda f, g: (math.nan, g),
    "NaN where atoms are close": lambda f, g: (f if f < 5 else math.nan, g),
    "minus infinity there": lambda f, g: (f if f < 5 else -math.inf, g),
    "NaN gradients there": lambda f, g: (f, g if f < 5 else g * math.nan),
    "a gradient of the wrong sign": lambda f, g: (f, -g),
    "unbounded below": lambda f, g: (-f, -g),
    "f plus 1e12": lambda f, g: (f + 1e12, g),
}


account = SimpleNamespace(fault="none", calls=Counter())


def faulty_energy(molecule, x):
    account.calls[molecule == ALL] += 1
    return FAULTS[account.fault](*ATOMS.energy(molecule, x))


@numba.njit
def watched(molecule, x):
    with numba.objmode(f="float64", g="float64[::1]"):
        f, g = faulty_energy(molecule, x)
    return f, g


@pytest.mark.parametrize("method", taking_only(Form.CLUSTER))
@pytest.mark.parametrize("fault", FAULTS)
def test_a_cluster_with_a_faulty_energy(fault, method):
    account.fault, account.calls = fault, Counter()
    units = {"spacing": ATOMS.spacing, "binding": ATOMS.binding}
    cluster = Cluster(energy=watched, molecules=4, elements=["Ar"], shape=[0, 0, 0], **units)
    result = play(cluster, method, {"effort": 300, "max_eval": 20_000})

    # A call for one of the four atoms counts as half, and each batch of them is rounded up.
    whole, partial = account.calls[True], account.calls[False]
    assert whole + partial / 2 <= result.nfev <= whole + 0.6 * partial
    f, g = ATOMS.fun_and_grad(result.x)
    if math.isfinite(result.fun):
        assert result.fun == FAULTS[fault](f, g)[0]
    if result.success:
        assert np.linalg.norm(g) <= 1e-5 * max(1, np.linalg.norm(result.x))
    if fault == "none" or "there" in fault or "close" in fault:
        assert result.success
        assert result.fun == pytest.approx(-6)
