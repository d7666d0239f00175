"""Workers as processes, for objectives written in plain Python, or that may crash or hang."""

import math
from collections.abc import Callable, Sequence
from functools import partial
from multiprocessing.connection import wait
from time import monotonic
from typing import Any

from optbench.core.errors import TimedOut, WorkerLost
from optbench.core.problem import Problem
from optbench.execution.backend import Backend, Task, Workspace, load_workspace
from optbench.execution.child import ChildProcess, have_programs
from optbench.execution.one_thread import confining_numba
from optbench.execution.shipping import Answer

_GLANCE = 1.0
"""Seconds between looks for a dead worker whose pipe is held open by a process that it forked."""


class Processes(Backend):
    name = "processes"
    ends_hung_tasks = True

    def __init__(self, size: int) -> None:
        self.size = size
        self._workers = [ChildProcess(Workspace) for _ in range(size)]
        self._began: dict[int, float] = {}
        """When each worker that has a task began it."""
        self._loading: set[int] = set()
        """Replacements, whose first answer will say that they have the problem."""
        self._problem: tuple[Callable[[], Problem], Sequence[str]] | None = None

    def load(self, recipe: Callable[[], Problem], modules: Sequence[str] = ()) -> None:
        recipe = partial(confining_numba, recipe)
        super().load(recipe, modules)
        self._problem = recipe, modules

    @property
    def is_at_rest(self) -> bool:
        """Whether no task is running, and no program that one started."""
        return not self.busy and not have_programs(self._workers)

    def _start(self, worker: int, task: Task, args: tuple[Any, ...]) -> None:
        self._workers[worker].send(task, *args)
        self._began[worker] = math.inf if worker in self._loading else monotonic()

    def _finish(self) -> tuple[int, Answer]:
        worker, reply = self._next_answer(None)
        if isinstance(reply.error, WorkerLost):
            raise reply.error  # and stay busy, so that the pool is replaced
        return worker, reply

    def _finish_or_lose(self, timeout: float | None) -> tuple[int, Answer]:
        worker, reply = self._next_answer(timeout)
        if self._workers[worker].exit_code(0) is not None:
            self._replace(worker)
        return worker, reply

    def _next_answer(self, timeout: float | None) -> tuple[int, Answer]:
        while True:
            oldest = min(self._began, key=self._began.__getitem__)
            left = self._began[oldest] + (timeout or math.inf) - monotonic()
            ready = self._ready(min(max(left, 0.0), _GLANCE))
            if left <= 0 and oldest not in ready:
                del self._began[oldest]
                self._workers[oldest].close()
                complaint = f"The objective had not returned after {timeout:g} s, and was ended."
                return oldest, Answer(error=TimedOut(complaint))
            for worker in ready:
                reply = self._workers[worker].receive()
                if worker not in self._loading:
                    del self._began[worker]
                    return worker, reply
                reply.unwrap()
                self._loading.remove(worker)
                self._began[worker] = monotonic()

    def _ready(self, seconds: float) -> list[int]:
        """The workers that answer or die within that time."""
        awaited: dict[Any, int] = {self._workers[k].connection: k for k in self._began}
        return [awaited[connection] for connection in wait(list(awaited), seconds)] or [
            k for k in self._began if self._workers[k].exit_code(0) is not None
        ]

    def _replace(self, worker: int) -> None:
        """The others go on while the new one starts."""
        self._workers[worker].close()
        self._workers[worker] = ChildProcess(Workspace)
        if self._problem is not None:
            self._workers[worker].send(load_workspace, *self._problem)
            self._loading.add(worker)

    def close(self) -> None:
        for worker in self._workers:
            worker.close()
