"""Starting workers while the caller is still inside its first, slow, call."""

import threading
from collections.abc import Iterable
from contextlib import suppress
from typing import Any, Self

from optbench.execution import stopwatch
from optbench.execution.backend import Backend, Task
from optbench.execution.processors import Processors

_PATIENCE = 0.1
"""Seconds. Losing a round this short costs less than starting workers that are not needed."""


class HeadStart:
    """If its block drags on, a thread begins `task(workspace, *args)` on a worker for each tuple.

    So a quick objective starts no workers, and a slow one loses no round to being timed.
    """

    def __init__(
        self, processors: Processors, task: Task, arguments: Iterable[tuple[Any, ...]]
    ) -> None:
        self._processors, self._task, self._arguments = processors, task, arguments
        self._team: Backend | None = None
        self._is_over = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> Self:
        if self._processors.freeze_problem():
            self._watcher.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._is_over.set()
        if self._watcher.is_alive():
            self._watcher.join()

    @property
    def has_begun(self) -> bool:
        return self._team is not None

    def results(self) -> list[Any]:
        """Waits for the tasks that were begun."""
        assert self._team is not None
        by_worker = dict(self._team.finish() for _ in range(self._team.busy))
        return [by_worker[worker] for worker in sorted(by_worker)]

    def _watch(self) -> None:
        began = stopwatch.now()
        while not self._is_over.wait(_PATIENCE / 2):
            if not stopwatch.PREPARATION.is_under_way and stopwatch.now() - began >= _PATIENCE:
                with suppress(Exception):  # the caller will meet it again, and can report it
                    self._begin()
                return

    def _begin(self) -> None:
        arguments = list(self._arguments)
        team = self._processors.workers(1 + len(arguments))
        if team is not self._processors.inline:
            for worker, args in enumerate(arguments):
                team.start(worker, self._task, *args)
            self._team = team
