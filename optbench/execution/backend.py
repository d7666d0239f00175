"""What every back end offers, and the back end that is no more than a function call."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from importlib import import_module
from itertools import islice
from typing import Any

import numpy as np

from optbench.core.arrays import Matrix
from optbench.core.jit import precompile
from optbench.core.problem import Problem, varied
from optbench.execution.shipping import Answer, answer

Task = Callable[..., Any]
"""A module-level function whose first argument is the `Workspace` of the worker that runs it."""


@dataclass
class Workspace:
    """What one worker keeps for the length of a run."""

    problem: Any = None
    state: dict[str, Any] = field(default_factory=dict)
    comm: Any = None
    """On MPI, the communicator of the run's ranks, for tasks that talk to their peers."""
    recipe: Any = None
    """What built the problem, and can build it again in another process."""

    def clear(self) -> None:
        """Forget the state, and end any child in it: a process cannot exit before its children."""
        for kept in list(self.state.values()):
            if isinstance(kept, Backend):
                kept.close()
        self.state.clear()


def share(count: int, size: int, worker: int) -> tuple[int, int]:
    """The rows [lo, hi) that `worker` gets when `size` workers divide `count`."""
    return -(-count * worker // size), -(-count * (worker + 1) // size)


def load_workspace(
    workspace: Workspace, recipe: Callable[[], Problem], modules: Sequence[str] = ()
) -> None:
    """Build and compile the problem, and hide its known minima from the tasks."""
    workspace.clear()
    for module in modules:
        import_module(module)
    workspace.recipe = recipe
    workspace.problem = varied(recipe(), f_min=None, other_minima=())
    for call in workspace.problem.sample_calls:
        precompile(*call)


def fill_rows(
    workspace: Workspace, task: Task, data: Any, lo: int, hi: int, width: int, *args: Any
) -> Matrix:
    out = np.empty((hi - lo, width))
    if hi > lo:
        with np.errstate(all="ignore"):
            task(workspace, data, lo, out, *args)
    return out


class Backend(ABC):
    """`size` workers, each with its own `Workspace`. Results never depend on who ran a task."""

    name: str
    size: int
    busy = 0
    """Tasks started and not yet collected. A back end left busy cannot be used again."""
    ends_hung_tasks = False
    """Whether `as_completed` can honour a timeout."""
    has_foreign_workers = False
    """Whether they are processes that someone else started, so that a crash cannot be made good."""

    @abstractmethod
    def _start(self, worker: int, task: Task, args: tuple[Any, ...]) -> None: ...

    @abstractmethod
    def _finish(self) -> tuple[int, Answer]: ...

    @abstractmethod
    def close(self) -> None: ...

    def _finish_or_lose(self, timeout: float | None) -> tuple[int, Answer]:
        """`_finish`, for a back end that can replace a worker which died or overstayed."""
        return self._finish()

    def load(self, recipe: Callable[[], Problem], modules: Sequence[str] = ()) -> None:
        """Give the problem to every worker, and to any that later takes the place of one."""
        self.each(load_workspace, recipe, modules)

    def start(self, worker: int, task: Task, *args: Any) -> None:
        """Begin `task(workspace, *args)` on an idle worker."""
        self._start(worker, task, args)
        self.busy += 1

    def finish(self) -> tuple[int, Any]:
        """Wait for any started task: (worker, result). If it raised, let the rest end first."""
        worker, (value, error) = self._finish()
        self.busy -= 1
        if error is not None:
            while self.busy:
                self._finish()
                self.busy -= 1
            raise error
        return worker, value

    def each(self, task: Task, *args: Any) -> list[Any]:
        """`task(workspace, *args)` once on every worker, at the same time."""
        return self.one_per_worker(task, [args] * self.size)

    def map(self, task: Task, arguments: Iterable[tuple[Any, ...]]) -> list[Any]:
        """`task(workspace, *args)` for each tuple, in order, on whichever worker is idle."""
        results = dict(self._hand_out(task, arguments, self.finish))
        return [results[index] for index in range(len(results))]

    def as_completed(
        self, task: Task, arguments: Iterable[tuple[Any, ...]], timeout: float | None = None
    ) -> Iterator[tuple[int, Answer]]:
        """Like `map`, but it yields each answer as it comes, with its index, and goes on.

        The error of an answer is `WorkerLost` if its worker died, and `TimedOut` if the task took
        more than `timeout` seconds. The next tuple is drawn only when a worker is idle and its
        last answer has been yielded, so the caller can stop early and still get what is running.
        """

        def collect() -> tuple[int, Answer]:
            ended = self._finish_or_lose(timeout)
            self.busy -= 1
            return ended

        return self._hand_out(task, arguments, collect)

    def _hand_out(
        self,
        task: Task,
        arguments: Iterable[tuple[Any, ...]],
        collect: Callable[[], tuple[int, Any]],
    ) -> Iterator[tuple[int, Any]]:
        waiting, idle = enumerate(arguments), deque(range(self.size))
        running: dict[int, int] = {}
        while True:
            for index, args in islice(waiting, len(idle)):
                running[worker := idle.popleft()] = index
                self.start(worker, task, *args)
            if not running:
                return
            worker, result = collect()
            idle.append(worker)
            yield running.pop(worker), result

    def rows(self, task: Task, data: Any, count: int, width: int, *args: Any) -> Matrix:
        """A count×width array, of which each worker fills its `share`.

        `task(workspace, data, lo, out, *args)` puts row lo + i into out[i]. `data` is a float array
        that all workers see. For a given count, a row always goes to the same worker, which can
        therefore keep that row's state in its workspace.
        """
        shares = (share(count, self.size, worker) for worker in range(self.size))
        calls = [(task, data, lo, hi, width, *args) if hi > lo else None for lo, hi in shares]
        return np.concatenate(self.one_per_worker(fill_rows, calls))

    def one_per_worker(self, task: Task, calls: Sequence[tuple[Any, ...] | None]) -> list[Any]:
        """`task(workspace, *calls[k])` on worker k, for each tuple that is not None."""
        active = [(worker, args) for worker, args in enumerate(calls) if args is not None]
        for worker, args in active:
            self.start(worker, task, *args)
        results = dict(self.finish() for _ in active)
        return [results[worker] for worker, _ in active]


class Serial(Backend):
    name = "serial"
    size = 1

    def __init__(self) -> None:
        self.workspace = Workspace()
        self._answers: deque[Answer] = deque()

    def _start(self, worker: int, task: Task, args: tuple[Any, ...]) -> None:
        self._answers.append(answer(task, self.workspace, *args))

    def _finish(self) -> tuple[int, Answer]:
        return 0, self._answers.popleft()

    def rows(self, task: Task, data: Any, count: int, width: int, *args: Any) -> Matrix:
        out = np.empty((count, width))
        task(self.workspace, data, 0, out, *args)
        return out

    def close(self) -> None:
        self.workspace.clear()
