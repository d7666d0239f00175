"""One worker's part in a tree of tasks: its scheduler's node, and the tasks that it has done."""

from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

from optbench.execution.backend import Task
from optbench.execution.trees.schedulers import SCHEDULERS, Message, Path, QueuedTask, Work


class Tree(NamedTuple):
    """`task(workspace, *args, content)` returns a result and a list of further `Work`, or None
    in place of that list to end the whole tree."""

    task: Task
    args: tuple[Any, ...]
    roots: Sequence[QueuedTask]
    scheduler: str


class Done(NamedTuple):
    path: Path
    priority: tuple[float, ...]
    result: Any


class TreeWorker:
    def __init__(
        self, tree: Tree, rank: int, size: int, send: Callable[[int, Message], None]
    ) -> None:
        self.done: list[Done] = []
        self.node = SCHEDULERS[tree.scheduler](rank, size, send)
        self.node.begin(tree.roots)
        self._tree = tree

    def next_call(self) -> tuple[Any, ...] | None:
        """A task and its arguments, if the worker should start one now."""
        task = self.node.start_next()
        return None if task is None else (self._tree.task, *self._tree.args, task.content)

    def enter(self, result: Any, children: list[Work] | None) -> list[Work] | None:
        """Note what the running task returned, and pass on its children."""
        assert self.node.running is not None
        self.done.append(Done(self.node.running.path, self.node.running.priority, result))
        return children
