"""Workers as processes, for objectives written in plain Python."""

from multiprocessing.connection import wait
from typing import Any

from optbench.core.errors import WorkerLost
from optbench.execution.backend import Backend, Task, Workspace
from optbench.execution.child import ChildProcess
from optbench.execution.shipping import Answer


class Processes(Backend):
    name = "processes"

    def __init__(self, size: int) -> None:
        self.size = size
        self._workers = [ChildProcess(Workspace) for _ in range(size)]
        self._awaited: dict[Any, int] = {}

    def _start(self, worker: int, task: Task, args: tuple[Any, ...]) -> None:
        self._workers[worker].send(task, *args)
        self._awaited[self._workers[worker].connection] = worker

    def _finish(self) -> tuple[int, Answer]:
        worker = self._awaited.pop(wait(list(self._awaited))[0])
        reply = self._workers[worker].receive()
        if isinstance(reply.error, WorkerLost):
            raise reply.error  # and stay busy, so that the pool is replaced
        return worker, reply

    def close(self) -> None:
        for worker in self._workers:
            worker.close()
