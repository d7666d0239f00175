"""Coarse tasks, such as whole local searches, each with a gate of its own on a worker.

In a tree, tasks beget tasks, and there is no barrier until the last has ended. A task sees only
what its parent gave it. So the order in which tasks run is left to chance, but not what they
compute: that is the same with every scheduler and on every back end.
"""

import heapq
import math
from collections.abc import Callable, Iterable, Sequence
from contextlib import AbstractContextManager, closing, nullcontext
from typing import Any, NamedTuple

import numpy as np

from optbench.core.arrays import Point
from optbench.core.limits import MAX_LOCAL_WORKERS
from optbench.core.result import Stop
from optbench.evaluation.gate import Gate, GradientName
from optbench.evaluation.ledger import Ledger
from optbench.evaluation.lockstep import Lockstep
from optbench.execution import stopwatch
from optbench.execution.backend import Backend, Workspace
from optbench.execution.processors import Processors
from optbench.execution.trees.on_pool import host_tree
from optbench.execution.trees.on_ranks import serve_tree
from optbench.execution.trees.replay import Recorded, replay
from optbench.execution.trees.schedulers import Work, queued
from optbench.execution.trees.worker import Done, Tree

GatedTask = Callable[..., Any]
"""A module-level function whose first argument is a serial `Gate`."""

_PYTHON_PER_POINT = 5e-5
"""Seconds. Tasks in Python whose points cost less would spend their time queueing for the GIL."""


class Budget(NamedTuple):
    """What the tasks of one batch or tree inherit from the run's gate."""

    gradient: GradientName
    max_eval: float
    """For each task of a batch, or for each worker of a tree."""
    timeout: float
    spent_before: int
    """By the run. It tells this budget from the one before."""


class TaskResult(NamedTuple):
    value: Any
    nfev: int
    seconds: float
    eval_seconds: float
    best: Point | None
    stop: Stop | None


class TaskRunner:
    """Runs the tasks of one solver, and learns from each batch whether spreading them pays.

    Tasks that are not compiled are worth spreading only for the objective's sake.
    """

    def __init__(self, gate: Gate, *, is_compiled: bool = False) -> None:
        self._gate = gate
        self._is_compiled = is_compiled
        self._seconds_per_point = gate.dispatcher.seconds_per_point or 0.0
        self._evaluations: dict[GatedTask, float] = {}

    def run(
        self, task: GatedTask, arguments: Sequence[tuple[Any, ...]], evaluations_each: float
    ) -> list[Any]:
        """What `task(gate, *args)` returns for each tuple. The rounds are the batch's makespan."""
        if not arguments:
            return []
        with self._team(len(arguments), self._evaluations.get(task, evaluations_each)) as team:
            budget, began = self._budget(len(arguments)), stopwatch.now()
            results = team.map(_run_gated, [(budget, task, *args) for args in arguments])
        costs = [result.nfev for result in results]
        self._evaluations[task] = sum(costs) / len(costs)
        self._enter(results, makespan(costs, self._gate.procs), stopwatch.now() - began)
        return [result.value for result in results]

    def run_tree(
        self, scheduler: str, task: GatedTask, roots: Sequence[Work], evaluations_each: float
    ) -> list[Done]:
        """Run `task(gate, content)`, which returns a value and a list of further `Work`.

        The rounds are the evaluations of the busiest processor, if messages take no time.
        """
        with self._team(len(roots), evaluations_each) as team:
            tree = Tree(
                _run_in_tree, (self._budget(team.size), task), sorted(queued(roots)), scheduler
            )
            began = stopwatch.now()
            by_worker = team.each(serve_tree, tree) if team.name == "mpi" else host_tree(team, tree)
        seconds = stopwatch.now() - began
        done = sorted((entry for entries in by_worker for entry in entries), key=lambda d: d.path)
        costs = [Recorded(path, priority, result.nfev) for path, priority, result in done]
        rounds = replay(costs, scheduler, self._gate.procs, message_cost=0).makespan
        self._enter([entry.result for entry in done], rounds, seconds)
        return done

    def _team(self, tasks: int, evaluations_each: float) -> AbstractContextManager[Backend]:
        gate = self._gate
        # A budget is shared out by worker, and borrowed ones come and go.
        needs_tally = gate.processors.is_borrowed and gate.ledger.max_eval < math.inf
        if gate.dispatcher.takes_every_call or needs_tally:
            size = min(gate.procs, MAX_LOCAL_WORKERS)
            return closing(Lockstep(size, gate.processors, gate.dispatcher))
        worth = self._seconds_per_point - (0.0 if self._is_compiled else _PYTHON_PER_POINT)
        return nullcontext(gate.processors.team(tasks, evaluations_each * max(0.0, worth)))

    def _budget(self, shares: int) -> Budget:
        """An equal part of what is left."""
        gate = self._gate
        left = gate.afford(shares)
        each = left if left == math.inf else left // shares
        return Budget(gate.gradient, each, gate.ledger.timeout - gate.ledger.seconds(), gate.spent)

    def _enter(self, results: Sequence[TaskResult], rounds: float, seconds: float) -> None:
        """Report finished tasks to the run's gate, and end the run if one ran out of budget."""
        found = (result.best for result in results if result.best is not None)
        self._gate.report(sum(result.nfev for result in results), int(rounds), seconds, found)
        for result in results:
            if result.stop is not None:
                self._gate.afford(0)  # a timeout reads better in the run's own terms
                raise result.stop
        # The quickest task has waited least for the GIL.
        costs = (
            (r.seconds if self._is_compiled else r.eval_seconds) / r.nfev for r in results if r.nfev
        )
        self._seconds_per_point = min(costs, default=self._seconds_per_point)


def makespan(costs: Iterable[float], procs: int) -> float:
    """When the last task ends, if each in turn goes to the first processor to fall idle."""
    free_at: list[float] = []
    for cost in costs:
        if len(free_at) < procs:
            heapq.heappush(free_at, cost)
        else:
            heapq.heapreplace(free_at, free_at[0] + cost)
    return max(free_at, default=0)


def _run_gated(
    workspace: Workspace, budget: Budget, task: GatedTask, *args: Any, is_shared: bool = False
) -> TaskResult:
    """A task that has queued gets the time, and with `is_shared` the points, that others left.
    Each worker keeps its own deadline, since the clocks of two machines need not agree."""
    state = workspace.state
    if "processors" not in state:
        state["processors"] = Processors(workspace.problem)
    if state.get("budget") != budget:
        state.update(budget=budget, deadline=stopwatch.now() + budget.timeout, spent=0)
    ledger = Ledger(1, budget.max_eval - state["spent"], state["deadline"] - stopwatch.now())
    gate = Gate(state["processors"], ledger, budget.gradient, dispatcher=state.get("dispatcher"))
    value, stop = None, None
    try:
        with np.errstate(all="ignore"):
            value = task(gate, *args)
    except Stop as reason:
        stop = reason
    state["spent"] += gate.spent if is_shared else 0
    return TaskResult(value, gate.spent, ledger.seconds(), gate.dispatcher.waited, gate.best, stop)


def _run_in_tree(
    workspace: Workspace, budget: Budget, task: GatedTask, content: Any
) -> tuple[TaskResult, list[Work] | None]:
    result = _run_gated(workspace, budget, task, content, is_shared=True)
    value, children = result.value or (None, None)
    return result._replace(value=value), children
