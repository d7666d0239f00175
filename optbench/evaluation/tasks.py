"""Coarse tasks, such as whole local searches, each with an evaluator of its own."""

import heapq
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from optbench.core.arrays import Point
from optbench.core.result import Stop
from optbench.evaluation.gate import Gate, GradientName
from optbench.evaluation.ledger import Ledger
from optbench.execution import stopwatch
from optbench.execution.backend import Backend, Workspace
from optbench.execution.processors import Processors

GatedTask = Callable[..., Any]
"""A module-level function whose first argument is a serial `Gate`."""

_PYTHON_PER_POINT = 5e-5
"""Seconds. Tasks in Python whose points cost less would spend their time queueing for the GIL."""


class Budget(NamedTuple):
    """What a task inherits from the run's evaluator."""

    gradient: GradientName
    max_eval: float
    timeout: float


class TaskResult(NamedTuple):
    """What a task returned, and what it cost."""

    value: Any
    nfev: int
    seconds: float
    best: Point | None
    stop: Stop | None
    eval_seconds: float = 0.0


def budget_share(gate: Gate, tasks: int) -> Budget:
    """An equal part, for each of `tasks` at once, of what is left of the budget."""
    ledger = gate.ledger
    ledger.check_budget(tasks)
    left = ledger.max_eval - ledger.nfev
    each = left if left == math.inf else left // tasks
    return Budget(gate.gradient, each, ledger.timeout - ledger.seconds())


def _time_left(workspace: Workspace, allowed: Budget) -> float:
    """The tasks of a batch share one timeout, so one that has queued gets what the others left.
    Each worker keeps its own deadline, since the clocks of two machines need not agree."""
    timeout, deadline = workspace.state.get("deadline", (None, math.inf))
    if timeout != allowed.timeout:
        deadline = stopwatch.now() + allowed.timeout
        workspace.state["deadline"] = allowed.timeout, deadline
    return deadline - stopwatch.now()


def run_gated(workspace: Workspace, allowed: Budget, task: GatedTask, *args: Any) -> TaskResult:
    if "processors" not in workspace.state:
        workspace.state["processors"] = Processors(workspace.problem)
    ledger = Ledger(1, allowed.max_eval, _time_left(workspace, allowed))
    value, stop = None, None
    try:
        with np.errstate(all="ignore"):
            value = task(Gate(workspace.state["processors"], ledger, allowed.gradient), *args)
    except Stop as reason:
        stop = reason
    return TaskResult(value, ledger.nfev, ledger.seconds(), ledger.best, stop, ledger.eval_seconds)


def makespan(costs: Iterable[float], procs: int) -> float:
    """When the last task ends, if each in turn goes to the first processor to fall idle."""
    free_at: list[float] = []
    for cost in costs:
        if len(free_at) < procs:
            heapq.heappush(free_at, cost)
        else:
            heapq.heapreplace(free_at, free_at[0] + cost)
    return max(free_at, default=0)


def settle(gate: Gate, results: Sequence[TaskResult], rounds: int) -> None:
    """Enter finished tasks in the run's ledger, and end the run if one ran out of budget."""
    ledger = gate.ledger
    ledger.nfev += sum(result.nfev for result in results)
    ledger.rounds += rounds
    for result in results:
        if result.best is not None:
            x, f, g = result.best
            ledger.offer(x, f, g if g.size else None)
    for result in results:
        if result.stop is not None:
            ledger.check_budget(0)  # a timeout reads better in the run's own terms
            raise result.stop


def run_batch(
    gate: Gate, team: Backend, task: GatedTask, arguments: Sequence[tuple[Any, ...]]
) -> list[TaskResult]:
    """`task(evaluator, *args)` for each tuple. The rounds are the batch's makespan."""
    if not arguments:
        return []
    allowed = budget_share(gate, len(arguments))
    began = stopwatch.now()
    results = team.map(run_gated, [(allowed, task, *args) for args in arguments])
    gate.ledger.eval_seconds += stopwatch.now() - began
    settle(gate, results, int(makespan((r.nfev for r in results), gate.procs)))
    return results


class TaskRunner:
    """Runs batches of tasks for one solver, and learns from each how long they take."""

    def __init__(self, gate: Gate, evaluations_per_task: float) -> None:
        self._gate = gate
        self._seconds_each = evaluations_per_task * (gate.seconds_per_point or 0.0)

    def run(self, task: GatedTask, arguments: Sequence[tuple[Any, ...]]) -> list[TaskResult]:
        if not arguments:
            return []
        team = self._gate.processors.team(len(arguments), self._seconds_each)
        began = stopwatch.now()
        results = run_batch(self._gate, team, task, arguments)
        self._seconds_each = (stopwatch.now() - began) / -(-len(arguments) // team.size)
        return results


class PythonTasks:
    """For tasks written in Python, which are worth spreading only for the objective's sake."""

    def __init__(self, gate: Gate) -> None:
        self.gate = gate
        self._seconds_per_point = gate.seconds_per_point or 0.0

    def team(self, tasks: int, evaluations_each: float) -> Backend:
        worth = evaluations_each * max(0.0, self._seconds_per_point - _PYTHON_PER_POINT)
        return self.gate.processors.team(tasks, worth)

    def learn(self, results: Iterable[TaskResult]) -> None:
        """From the quickest, which has waited least for the GIL."""
        costs = (result.eval_seconds / result.nfev for result in results if result.nfev)
        self._seconds_per_point = min(costs, default=self._seconds_per_point)

    def run(
        self, task: GatedTask, arguments: Sequence[tuple[Any, ...]], evaluations_each: float
    ) -> list[Any]:
        """What `task(evaluator, *args)` returns for each tuple."""
        if not arguments:
            return []
        team = self.team(len(arguments), evaluations_each)
        results = run_batch(self.gate, team, task, arguments)
        self.learn(results)
        return [result.value for result in results]
