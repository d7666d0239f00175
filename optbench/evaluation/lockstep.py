"""Coarse tasks whose calls must all pass through the run's own dispatcher.

Each task runs on a thread here. When all are waiting for values, their calls go out as one batch.
"""

from collections.abc import Sequence
from queue import SimpleQueue
from typing import Any

from optbench.core.arrays import Vector
from optbench.core.errors import UserFailure
from optbench.evaluation.differences import StencilCalls
from optbench.evaluation.dispatch import Dispatcher, Outcomes
from optbench.evaluation.outcome import Call, Ending, Outcome, Want
from optbench.execution.backend import Task
from optbench.execution.processors import Processors
from optbench.execution.shipping import Answer
from optbench.execution.threads import Threads


class _Abandoned(BaseException):
    """Ends a task whose run is over."""


class _Relay(Dispatcher):
    """A task's dispatcher, which asks the run's."""

    def __init__(self, processors: Processors, worker: int, requests: SimpleQueue[Any]) -> None:
        super().__init__(processors)
        self._worker, self._requests = worker, requests
        self.replies: SimpleQueue[list[tuple[int, Outcome]] | None] = SimpleQueue()

    def outcome(self, want: Want, x: Vector) -> Outcome:
        return self._as_a_batch(want, x)

    def outcomes(self, calls: Sequence[Call]) -> Outcomes:
        self._requests.put((self._worker, list(calls)))
        if (reply := self.replies.get()) is None:
            raise _Abandoned
        return iter(reply)

    def compiled_values(self, calls: StencilCalls) -> Vector | None:
        return None


class Lockstep(Threads):
    def __init__(self, size: int, processors: Processors, dispatcher: Dispatcher) -> None:
        super().__init__(size)
        self._dispatcher = dispatcher
        self._relays = [_Relay(processors, worker, self._answers) for worker in range(size)]
        for workspace, relay in zip(self.workspaces, self._relays, strict=True):
            workspace.problem = processors.inline.workspace.problem
            workspace.state.update(processors=processors, dispatcher=relay)
        self._moving = 0
        self._asking: dict[int, list[Call]] = {}
        self._ended: dict[int, Answer] = {}

    def _start(self, worker: int, task: Task, args: tuple[Any, ...]) -> None:
        super()._start(worker, task, args)
        self._moving += 1

    def _finish(self) -> tuple[int, Answer]:
        """In an order that depends on no clock."""
        while True:
            while self._moving:
                worker, message = self._answers.get()
                self._moving -= 1
                if isinstance(message, Answer):
                    self._ended[worker] = message
                else:
                    self._asking[worker] = message
            if self._ended:
                return (worker := min(self._ended)), self._ended.pop(worker)
            self._answer_all()

    def _answer_all(self) -> None:
        asking = dict(sorted(self._asking.items()))
        owners = [(worker, k) for worker, calls in asking.items() for k in range(len(calls))]
        replies: dict[int, list[tuple[int, Outcome]]] = {worker: [] for worker in asking}
        errors = {}
        for index, outcome in self._dispatcher.outcomes([asking[w][k] for w, k in owners]):
            worker, k = owners[index]
            replies[worker].append((k, outcome))
            if outcome.ending is Ending.RAISED and outcome.error is not None:
                errors[index] = outcome.error
        if errors:
            raise UserFailure(errors[min(errors)])
        self._asking, self._moving = {}, len(asking)
        for worker, reply in replies.items():
            self._relays[worker].replies.put(reply)

    def close(self) -> None:
        for relay in self._relays:
            relay.replies.put(None)
        super().close()
