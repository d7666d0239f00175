"""Coarse tasks, such as whole local searches, each with an evaluator of its own."""

import heapq
import math
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from optbench.core.arrays import Point
from optbench.core.result import Stop
from optbench.parallel import stopwatch
from optbench.parallel.backends.base import Site
from optbench.parallel.evaluator import Evaluator, GradientName
from optbench.parallel.ledger import Ledger
from optbench.parallel.processors import Processors

GatedTask = Callable[..., Any]
"""A module-level function whose first argument is a serial `Evaluator`."""


class Allowance(NamedTuple):
    """What a task inherits from the run's evaluator."""

    gradient: GradientName
    max_eval: float
    timeout: float


class Receipt(NamedTuple):
    """What a task returned, and what it cost."""

    value: Any
    nfev: int
    seconds: float
    best: Point | None
    stop: Stop | None


def allowance(gate: Evaluator, tasks: int) -> Allowance:
    """An equal part, for each of `tasks` at once, of what is left of the budget."""
    ledger = gate.ledger
    ledger.check_budget(tasks)
    left = ledger.max_eval - ledger.nfev
    each = left if left == math.inf else left // tasks
    return Allowance(gate.gradient, each, ledger.timeout - ledger.seconds())


def run_gated(site: Site, allowed: Allowance, task: GatedTask, *args: Any) -> Receipt:
    if "processors" not in site.state:
        site.state["processors"] = Processors(site.problem)
    ledger = Ledger(1, allowed.max_eval, allowed.timeout)
    value, stop = None, None
    try:
        with np.errstate(all="ignore"):
            value = task(Evaluator(site.state["processors"], ledger, allowed.gradient), *args)
    except Stop as reason:
        stop = reason
    return Receipt(value, ledger.nfev, ledger.seconds(), ledger.best, stop)


def makespan(costs: Iterable[float], procs: int) -> float:
    """When the last task ends, if each in turn goes to the first processor to fall idle."""
    free_at: list[float] = []
    for cost in costs:
        if len(free_at) < procs:
            heapq.heappush(free_at, cost)
        else:
            heapq.heapreplace(free_at, free_at[0] + cost)
    return max(free_at, default=0)


def settle(gate: Evaluator, receipts: Sequence[Receipt], rounds: int) -> None:
    """Enter finished tasks in the run's ledger, and end the run if one ran out of budget."""
    ledger = gate.ledger
    ledger.nfev += sum(receipt.nfev for receipt in receipts)
    ledger.rounds += rounds
    for receipt in receipts:
        if receipt.best is not None:
            x, f, g = receipt.best
            ledger.offer(x, f, g if g.size else None)
    for receipt in receipts:
        if receipt.stop is not None:
            ledger.check_budget(0)  # a timeout reads better in the run's own terms
            raise receipt.stop


class TaskRunner:
    """Runs batches of tasks for one solver, and learns from each how long they take."""

    def __init__(self, gate: Evaluator, evaluations_per_task: float) -> None:
        self._gate = gate
        self._seconds_each = evaluations_per_task * (gate.seconds_per_point or 0.0)

    def run(self, task: GatedTask, arguments: Sequence[tuple[Any, ...]]) -> list[Receipt]:
        """`task(evaluator, *args)` for each tuple. The rounds are the batch's makespan."""
        if not arguments:
            return []
        gate = self._gate
        allowed = allowance(gate, len(arguments))
        team = gate.processors.team(len(arguments), self._seconds_each)
        began = stopwatch.now()
        receipts = team.map(run_gated, [(allowed, task, *args) for args in arguments])
        seconds = stopwatch.now() - began
        gate.ledger.eval_seconds += seconds
        self._seconds_each = seconds / -(-len(arguments) // team.size)
        settle(gate, receipts, int(makespan((r.nfev for r in receipts), gate.procs)))
        return receipts
