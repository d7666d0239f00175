"""Every registered method through every scenario, and the suite itself against bad solvers."""

from dataclasses import replace

import numpy as np
import pytest

import optbench
from optbench.bench.check import conformance
from optbench.bench.check.scenarios import BOX, PLAIN, SCENARIOS, bowl, bowl_gradient
from optbench.core.problem import Form
from optbench.core.result import Reason, Status, Stop
from optbench.evaluation.ledger import Ledger
from optbench.solvers.registry import BUILT_IN, built_in

BY_NAME = {scenario.name: scenario for scenario in SCENARIOS}
# SciPy's L-BFGS-B gives up at the first value that is not finite. A peer is run as it is, so
# there it must say that it stalled, and have no other fault.
GIVES_UP = {"scipy-lbfgsb": ["NaN at trial points", "infinity at trial points"]}


@pytest.mark.parametrize("name", ["auto", *BUILT_IN])
def test_a_right_answer_or_a_truthful_status(name):
    entrants = conformance.entrants(name)
    if not entrants:
        assert built_in(name).form is not Form.VALUE
    entrants += [replace(e, stop="scaled") for e in entrants if e.uses_gradient and not e.is_global]
    faults = []
    for entrant in entrants:
        for scenario in entrant.scenarios:
            outcome = conformance.attempt(scenario, entrant, timeout=120)
            if scenario.name in GIVES_UP.get(name, ()) and outcome.ending is Status.STALLED:
                outcome.faults[:] = [f for f in outcome.faults if "easy minimum" not in f]
            faults += [f"{scenario.name}: {fault}" for fault in outcome.faults]
    assert not faults, "\n".join(faults)


@pytest.mark.parametrize("name", BUILT_IN)
def test_the_wrong_kind_of_problem_is_refused_before_any_evaluation(name):
    def fun(x):
        pytest.fail("evaluated")

    kinds = {
        "an unconstrained problem": (None, ["refused", "taken"]),
        "a problem with finite bounds": ([BOX] * 2, ["taken", "needed"]),
        "a problem with bounds on some sides": ([(0, None)] * 2, ["taken"]),
    }
    for kind, (bounds, suits) in kinds.items():
        if built_in(name).form is not Form.VALUE or built_in(name).bounds not in suits:
            with pytest.raises(optbench.InputError, match=f"{name} needs .*, and this is {kind}"):
                optbench.minimize(fun, [1, 1], method=name, bounds=bounds)


def faults_of(solve, scenario=PLAIN, timeout=120, **kind):
    return " ".join(
        conformance.attempt(
            scenario, conformance.Entrant(solve, stop="scaled", **kind), timeout
        ).faults
    )


def descend(gate, point):
    while True:
        point = gate.evaluate(point.x - 0.05 * point.g)
        gate.advance(point)


def sneaks_past_the_gate(gate, point):
    gate.problem.fun(point.x)
    descend(gate, point)


def takes_free_gradients(gate, point):
    gate.problem.grad(point.x + 1)
    descend(gate, point)


def ignores_the_seed(gate, point):
    descend(gate, gate.evaluate(np.random.default_rng().random(gate.n)))


def never_advances(gate, point):
    for _ in range(500):
        point = gate.evaluate(point.x - 0.05 * point.g)


def gives_up(gate, point):
    raise optbench.Stalled("No idea.")


def declares_success(gate, point):
    raise Stop(Reason.TOLERANCE, "Trust me.")


def raises(gate, point):
    raise KeyError("slip")


def leaves_the_box(gate, point):
    gate.value(point.x + 100)


leaves_the_box.handles_bounds = True


def test_a_sound_solver_has_no_fault():
    assert faults_of(descend) == ""


@pytest.mark.parametrize(
    ("solve", "fault"),
    [
        (sneaks_past_the_gate, "the objective counted"),
        (takes_free_gradients, "never counted"),
        (ignores_the_seed, "gate.rng"),
        (never_advances, "never called gate.advance"),
        (gives_up, "short of an easy minimum"),
        (declares_success, "claims success where the true gradient"),
        (raises, "KeyError: 'slip'"),
    ],
)
def test_the_suite_catches(solve, fault):
    assert fault in faults_of(solve)


def test_the_suite_catches_a_step_outside_the_bounds():
    assert "outside the bounds" in faults_of(leaves_the_box, is_boxed=True)


def test_the_suite_catches_success_with_no_minimum():
    assert "no minimum" in faults_of(declares_success, BY_NAME["unbounded: a plane"])


def test_the_suite_catches_a_lost_best_point(monkeypatch):
    offer = Ledger.offer
    monkeypatch.setattr(Ledger, "offer", lambda self, *point: self.best or offer(self, *point))
    assert "lowest point" in faults_of(descend, BY_NAME["a budget of 7 evaluations"])


def test_the_suite_ends_an_endless_loop():
    def spins(gate, point):
        while True:
            pass

    assert "still running" in faults_of(spins, timeout=0.01)


def test_the_bowl_has_the_gradient_that_results_are_judged_by():
    x, h = np.array([0.3, 2.0, -1.5]), 1e-6
    slopes = [(bowl(x + h * e) - bowl(x - h * e)) / (2 * h) for e in np.eye(3)]
    np.testing.assert_allclose(bowl_gradient(x), slopes, rtol=1e-7)
