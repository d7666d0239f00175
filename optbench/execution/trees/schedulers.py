"""Three ways to share out tasks that beget tasks, after section 5.2 of Schnabel (1994).

Each processor has a `Node`, which decides what it runs and what it tells its peers. A node does
no input or output, so the same code serves MPI ranks, a pool of workers and a simulation.

The end is found without polling. The first tasks share a credit of 1, a task divides its credit
among its children, and a childless one gives it up. When node 0 has it all back, none is left.
"""

import heapq
import random
from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Sequence
from fractions import Fraction
from typing import Any, Literal, NamedTuple

SchedulerName = Literal["centralized", "distributed", "mediator"]
Path = tuple[int, ...]
"""Names a task: which root it descends from, and which child it is in each generation."""


class Work(NamedTuple):
    priority: tuple[float, ...]
    """The lowest goes first."""
    content: Any


class QueuedTask(NamedTuple):
    priority: tuple[float, ...]
    path: Path
    credit: Fraction
    content: Any


class Message(NamedTuple):
    kind: Literal["take", "keep", "idle", "steal", "loot", "credit"]
    """take: tasks to run. keep: tasks for the pool. idle: send work whenever there is some.
    steal: send work now, if any. loot: the answer to that. credit: nothing but the credit."""
    sender: int
    tasks: Sequence[QueuedTask] = ()
    credit: Fraction = Fraction(0)


def queued(
    work: Sequence[Work], parent: Path = (), credit: Fraction = Fraction(1)
) -> list[QueuedTask]:
    return [
        QueuedTask(priority, (*parent, k), credit / len(work), content)
        for k, (priority, content) in enumerate(work)
    ]


class Node(ABC):
    """Its driver calls `start_next` at first, and after each `receive` and each `finish`."""

    def __init__(self, rank: int, size: int, send: Callable[[int, Message], None]) -> None:
        self.rank, self.size = rank, size
        self.running: QueuedTask | None = None
        self._send = send
        self._queue: list[QueuedTask] = []
        self._hungry: deque[int] = deque()
        self._freed = self._recovered = Fraction(0)

    @property
    def knows_all_is_done(self) -> bool:
        return self._recovered == 1

    @abstractmethod
    def begin(self, roots: Sequence[QueuedTask]) -> None:
        """Every node is shown all the roots, in order of priority, and takes its own."""

    @abstractmethod
    def receive(self, message: Message) -> None: ...

    def start_next(self) -> QueuedTask | None:
        """The task that the processor should start now, if there is one."""
        if self.running is not None or not self._queue:
            return None
        self.running = heapq.heappop(self._queue)
        return self.running

    def finish(self, children: Sequence[Work]) -> None:
        assert self.running is not None
        parent, self.running = self.running, None
        _push(self._queue, queued(children, parent.path, parent.credit))
        if not children:
            self._freed += parent.credit

    def _give_up_credit(self) -> Fraction:
        credit, self._freed = self._freed, Fraction(0)
        return credit


def _push(heap: list[QueuedTask], tasks: Sequence[QueuedTask]) -> None:
    for task in tasks:
        heapq.heappush(heap, task)


class Mediated(Node):
    """A node keeps its most urgent tasks. The rest go to a pool on node 0, for the idle."""

    keeps = 2

    def begin(self, roots: Sequence[QueuedTask]) -> None:
        dealt = self.keeps * self.size
        self._queue = list(roots[self.rank : dealt : self.size])
        self._pool = list(roots[dealt:]) if self.rank == 0 else []
        self._report()

    def receive(self, message: Message) -> None:
        self._recovered += message.credit
        _push(self._queue if message.kind == "take" else self._pool, message.tasks)
        if message.kind == "idle":
            self._hungry.append(message.sender)
        while self._hungry and self._pool:
            self._send(self._hungry.popleft(), Message("take", 0, [heapq.heappop(self._pool)]))

    def finish(self, children: Sequence[Work]) -> None:
        super().finish(children)
        self._report()

    def _report(self) -> None:
        ranked = sorted(self._queue)
        self._queue, surplus = ranked[: self.keeps], ranked[self.keeps :]
        if not self._queue:
            self._send(0, Message("idle", self.rank, surplus, self._give_up_credit()))
        elif surplus:
            self._send(0, Message("keep", self.rank, surplus))


class Centralized(Mediated):
    """Every task passes through the pool."""

    keeps = 0


class Distributed(Node):
    """A node keeps all its tasks, and gives half of those waiting to an idle peer that asks.

    An idle node tries a few peers at random. Then it leaves word with those at distances 1, 2,
    4, … and falls silent, so that a shortage of work does not flood the busy with requests.
    """

    tries = 2

    def begin(self, roots: Sequence[QueuedTask]) -> None:
        self._queue = list(roots[self.rank :: self.size])
        self._random = random.Random(self.rank)
        self._tries_left, self._is_asking = self.tries, False
        distances = range((self.size - 1).bit_length())
        self._not_told = {(self.rank + 2**k) % self.size for k in distances}

    def receive(self, message: Message) -> None:
        self._recovered += message.credit
        _push(self._queue, message.tasks)
        match message.kind:
            case "steal":
                self._send(message.sender, Message("loot", self.rank, self._half()))
            case "loot":
                self._is_asking = False
            case "idle":
                self._hungry.append(message.sender)
            case "take":
                self._not_told.add(message.sender)

    def start_next(self) -> QueuedTask | None:
        started = super().start_next()
        if self.running is None:
            self._look_for_work()
        else:
            self._tries_left = self.tries
        while self._hungry and self._queue:
            self._send(self._hungry.popleft(), Message("take", self.rank, self._half()))
        return started

    def _half(self) -> list[QueuedTask]:
        """Every other task, so that both nodes get urgent ones."""
        ranked = sorted(self._queue)
        self._queue = ranked[1::2]
        return ranked[::2]

    def _look_for_work(self) -> None:
        if self._freed:
            self._send(0, Message("credit", self.rank, credit=self._give_up_credit()))
        if self._is_asking or self.size == 1:
            return
        if self._tries_left:
            self._tries_left, self._is_asking = self._tries_left - 1, True
            peer = (self.rank + self._random.randrange(1, self.size)) % self.size
            self._send(peer, Message("steal", self.rank))
            return
        for peer in sorted(self._not_told):
            self._send(peer, Message("idle", self.rank))
        self._not_told.clear()


SCHEDULERS: dict[str, type[Node]] = {
    "centralized": Centralized,
    "distributed": Distributed,
    "mediator": Mediated,
}
