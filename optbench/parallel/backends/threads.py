"""Workers as threads, for objectives that release the GIL."""

import threading
from queue import Empty, SimpleQueue
from typing import Any

from optbench.parallel.backends.base import Backend, Site, Task
from optbench.parallel.shipping import Answer, answer


class Threads(Backend):
    """Daemon threads, unlike an executor's, so that a stuck objective cannot block the exit."""

    name = "threads"

    def __init__(self, size: int) -> None:
        self.size = size
        self.sites = [Site() for _ in range(size)]
        self._inboxes: list[SimpleQueue[Any]] = [SimpleQueue() for _ in range(size)]
        self._answers: SimpleQueue[tuple[int, Answer]] = SimpleQueue()
        for worker in range(size):
            threading.Thread(target=self._serve, args=(worker,), daemon=True).start()

    def _serve(self, worker: int) -> None:
        for task, args in iter(self._inboxes[worker].get, None):
            self._answers.put((worker, answer(task, self.sites[worker], *args)))

    def _start(self, worker: int, task: Task, args: tuple[Any, ...]) -> None:
        self._inboxes[worker].put((task, args))

    def _finish(self) -> tuple[int, Answer]:
        return self._answers.get()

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
