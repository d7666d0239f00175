"""One suite for every method, built in or not: a right answer or a truthful status.

The objective keeps its own account of what it was asked, and the verdict rests on that account
and on the true gradient, never on what the gate or the referee concluded.
"""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from optbench.bench.check.scenarios import BOX, PLAIN, SCENARIOS, Scenario
from optbench.bench.run.watchdog import Overdue, watchdog
from optbench.core.arrays import Vector
from optbench.core.errors import InputError
from optbench.core.problem import Form
from optbench.core.result import Result, Status
from optbench.driver import methods
from optbench.driver.minimize import minimize
from optbench.evaluation.failures import describe_failure
from optbench.execution import stopwatch

MAX_EVAL = 3000
_ALLOWED_SLOPE = 1e-4
"""That of the bowl a few tolerances away from its minimizer."""


@dataclass(frozen=True)
class Entrant:
    """A method, with what the suite must know to be fair to it."""

    method: str | Callable[..., None]
    is_boxed: bool = False
    is_global: bool = False
    uses_gradient: bool = True
    stop: str | None = None
    """The stopping rule, if not the default."""

    @property
    def scenarios(self) -> list[Scenario]:
        return [each for each in SCENARIOS if self.uses_gradient or not each.is_about_gradient]


@dataclass(frozen=True)
class Outcome:
    ending: str
    faults: list[str]
    is_stuck: bool = False


def entrants(method: str | Callable[..., None]) -> list[Entrant]:
    """One for each kind of problem that both the method and the suite have."""
    source = methods.find_method(method)
    if methods.is_auto(source):
        return [Entrant(method)]
    found = source.method()
    if found.form is not Form.VALUE:
        return []
    boxes = {"refused": [False], "taken": [False, True], "needed": [True]}[found.bounds]
    # The unitless rule takes steps of its own, which would hide a solver's faults.
    stop = "scaled" if found.is_foreign else None
    return [Entrant(method, box, found.is_global, found.uses_gradient, stop) for box in boxes]


def attempt(scenario: Scenario, entrant: Entrant, timeout: float) -> Outcome:
    began = stopwatch.now()
    try:
        with watchdog(timeout, lambda: stopwatch.now() - began, loud=False):
            trial = _Trial(scenario, entrant)
            result = trial.run()
            faults = list(trial.faults(result))
            if scenario is PLAIN and not _is_same(result, _Trial(scenario, entrant).run()):
                faults.append("A second run took other steps. Draw random numbers from gate.rng.")
    except Overdue:
        return Outcome("stuck", [f"It was still running after {timeout:g} s."], is_stuck=True)
    except (Exception, SystemExit) as error:
        if scenario.is_malformed and isinstance(error, InputError):
            return Outcome("refused", [])
        return Outcome(Status.ERROR, [describe_failure(error)])
    return Outcome(result.status, faults)


def _is_same(one: Result, other: Result) -> bool:
    return one.nfev == other.nfev and np.array_equal(one.x, other.x)


@dataclass
class _Trial:
    scenario: Scenario
    entrant: Entrant
    points: list[Vector] = field(default_factory=list)
    """Where f was asked for."""
    values: list[tuple[Any, Vector]] = field(default_factory=list)
    gradient_points: set[bytes] = field(default_factory=set)

    @property
    def options(self) -> dict[str, Any]:
        return {"max_eval": MAX_EVAL, "stop": self.entrant.stop, **self.scenario.options}

    def fun(self, x: Vector) -> Any:
        self.points.append(x.copy())
        f = self.scenario.fun(x)
        self.values.append((f, self.points[-1]))
        return f

    def grad(self, x: Vector) -> Any:
        self.gradient_points.add(x.tobytes())
        return self.scenario.grad(x)

    def both(self, x: Vector) -> tuple[Any, Any]:
        return self.fun(x.copy()), self.grad(x)

    def run(self) -> Result:
        scenario = self.scenario
        exact: dict[str, Any] = {"separate": self.grad, "joint": True}
        return minimize(
            self.both if scenario.jac == "joint" else self.fun,
            scenario.x0,
            exact.get(scenario.jac, scenario.jac),
            method=self.entrant.method,
            procs=scenario.procs,
            backend="serial",
            options=self.options,
            bounds=[BOX] * len(scenario.x0) if self.entrant.is_boxed else None,
        )

    def faults(self, result: Result) -> Iterator[str]:
        if self.scenario.is_malformed:
            yield "It did not refuse an objective that returns the wrong shape."
            return
        with np.errstate(all="ignore"):
            yield from self._accounting_faults(result)
            yield from self._status_faults(result)
            yield from self._answer_faults(result)

    def _accounting_faults(self, result: Result) -> Iterator[str]:
        calls, X = len(self.points), np.array(self.points)
        if calls != result.nfev:
            yield f"It reports {result.nfev} evaluations, and the objective counted {calls}."
        if self.gradient_points - {x.tobytes() for x in self.points}:
            yield "It took a gradient at a point that was never counted."
        if calls > self.options["max_eval"] or result.nit > self.options.get("max_iter", math.inf):
            yield "It overran its budget."
        if not np.isfinite(X).all():
            yield "It passed the objective an x that is not finite."
        if self.entrant.is_boxed and (X.min() < BOX[0] or X.max() > BOX[1]):
            yield "It evaluated a point outside the bounds."

    def _status_faults(self, result: Result) -> Iterator[str]:
        scenario, is_local = self.scenario, not self.entrant.is_global
        if is_local and scenario.local_status not in (None, result.status):
            yield f"It ended as {result.status}, where the truth is {scenario.local_status}."
        if is_local and scenario is PLAIN and result.nit == 0:
            yield "It never called gate.advance, so the stopping rule was not applied."
        if not result.success:
            return
        if not math.isfinite(self._value(result.x)):
            yield "It claims success where f is not finite."
        elif not (scenario.has_minimum or self.entrant.is_boxed):
            yield "It claims success on a function with no minimum."
        elif not (size := self._slope(result.x)) <= self._allowed_slope(result.x):
            yield f"It claims success where the true gradient has the norm {size:.2g}."

    def _answer_faults(self, result: Result) -> Iterator[str]:
        f, goal = self._value(result.x), self.scenario.must_reach
        if math.isfinite(result.fun) and f != result.fun:
            yield f"It reports f = {result.fun:.8g} at a point where f = {f:.8g}."
        # Difference points are no candidates, so the lowest is known only with exact gradients.
        is_exact = self.scenario.jac in ("separate", "joint") and self.entrant.uses_gradient
        if is_exact and not result.success:
            lower = (x for seen, x in self.values if math.isfinite(seen) and not seen >= f)
            if any(map(self._has_gradient, lower)):
                yield "It does not return the lowest point that it found."
        if goal is not None and not f <= goal:
            yield f"It stopped at f = {f:.2g}, short of an easy minimum of 0. {result.message}"

    def _value(self, x: Vector) -> float:
        with suppress(ValueError):
            return float(self.scenario.fun(x.copy()))
        return math.nan

    def _has_gradient(self, x: Vector) -> bool:
        return bool(np.isfinite(self.scenario.grad(x.copy())).all())

    def _slope(self, x: Vector) -> float:
        g = (self.scenario.true_grad or self.scenario.grad)(x.copy())
        if self.entrant.is_boxed:
            g = np.where(np.isclose(x, np.where(g > 0, *BOX), rtol=1e-10), 0.0, g)
        return math.hypot(*g)

    def _allowed_slope(self, x: Vector) -> float:
        hidden = 10 * math.sqrt(self.scenario.rounding)
        return _ALLOWED_SLOPE * self.scenario.unit * max(1.0, math.hypot(*x)) + hidden
