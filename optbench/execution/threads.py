"""Workers as threads, for objectives that release the GIL."""

import threading
from collections.abc import Sequence
from queue import Empty, SimpleQueue
from typing import Any

from optbench.execution.backend import Backend, Task, Workspace
from optbench.execution.shipping import Answer, answer


class Threads(Backend):
    """Daemon threads, unlike an executor's, so that a stuck objective cannot block the exit."""

    name = "threads"

    def __init__(self, size: int) -> None:
        self.size = size
        self.workspaces = [Workspace() for _ in range(size)]
        self._inboxes: list[SimpleQueue[Any]] = [SimpleQueue() for _ in range(size)]
        self._answers: SimpleQueue[tuple[int, Answer]] = SimpleQueue()
        for worker in range(size):
            threading.Thread(target=self._serve, args=(worker,), daemon=True).start()

    def _serve(self, worker: int) -> None:
        for task, args in iter(self._inboxes[worker].get, None):
            self._answers.put((worker, answer(task, self.workspaces[worker], *args)))

    def _start(self, worker: int, task: Task, args: tuple[Any, ...]) -> None:
        self._inboxes[worker].put((task, args))

    def _finish(self) -> tuple[int, Answer]:
        return self._answers.get()

    def one_per_worker(self, task: Task, calls: Sequence[tuple[Any, ...] | None]) -> list[Any]:
        """The caller does the first share itself. If it woke p threads and then slept, the system
        would often queue two of them on one core."""
        (own, own_args), *rest = [(w, args) for w, args in enumerate(calls) if args is not None]
        for worker, args in rest:
            self.start(worker, task, *args)
        self.busy += 1
        reply = answer(task, self.workspaces[own], *own_args)
        if not isinstance(reply.error, Exception | SystemExit | None):
            raise reply.error  # Ctrl-C or a timeout, which must not wait for the others
        self._answers.put((own, reply))
        results = dict(self.finish() for _ in range(1 + len(rest)))
        return [results[worker] for worker in sorted(results)]

    def poll(self, seconds: float) -> Answer | None:
        """The answer of a task that ends within `seconds`, if any does."""
        try:
            _, reply = self._answers.get(timeout=seconds)
        except Empty:
            return None
        self.busy -= 1
        return reply

    def close(self) -> None:
        for inbox in self._inboxes:
            inbox.put(None)
