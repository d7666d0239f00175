"""A scheduler's node, together with the accounts of the processor that it serves."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from optbench.evaluation.tasks import Budget, GatedTask, TaskResult
from optbench.execution import stopwatch
from optbench.execution.trees.schedulers import SCHEDULERS, Message, Path, QueuedTask, Work


class Tree(NamedTuple):
    """Tasks that beget tasks: `task(evaluator, content)` returns a value and a list of `Work`."""

    task: GatedTask
    roots: Sequence[QueuedTask]
    scheduler: str
    allowed: Budget
    """To each processor, for all of its tasks."""


class Done(NamedTuple):
    path: Path
    priority: tuple[float, ...]
    result: TaskResult


class TreeWorker:
    def __init__(
        self, tree: Tree, rank: int, size: int, send: Callable[[int, Message], None]
    ) -> None:
        self.done: list[Done] = []
        self.node = SCHEDULERS[tree.scheduler](rank, size, send)
        self.node.begin(tree.roots)
        self._tree = tree
        self._evaluations_left = tree.allowed.max_eval
        self._deadline = stopwatch.now() + tree.allowed.timeout

    def next_call(self) -> tuple[Any, ...] | None:
        """The arguments of `run_gated`, if the processor should start a task now."""
        if (task := self.node.start_next()) is None:
            return None
        left = self._evaluations_left, self._deadline - stopwatch.now()
        return Budget(self._tree.allowed.gradient, *left), self._tree.task, task.content

    def enter(self, result: TaskResult) -> list[Work] | None:
        """Account for the running task. Returns its children, or None if the budget ran out."""
        assert self.node.running is not None
        priority, path, *_ = self.node.running
        value, children = result.value or (None, None)
        self._evaluations_left -= result.nfev
        self.done.append(Done(path, priority, result._replace(value=value)))
        return children
