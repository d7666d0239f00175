"""Worker processes that wait for the next `minimize`, since starting them takes a second.

A kept worker must serve as a new one would. So it forgets the user's modules, which may be edited
or may read new data, and it is not used again if the folder, the path or the environment changes.
"""

import os
import signal
import sys
import threading
from contextlib import suppress
from functools import cache
from importlib import invalidate_caches
from importlib.machinery import EXTENSION_SUFFIXES
from multiprocessing.util import Finalize
from typing import Any

from optbench.core.errors import WorkerLost
from optbench.driver.user_file import forget_files, local_modules
from optbench.execution.backend import Backend, Workspace
from optbench.execution.processes import Processes
from optbench.execution.processors import Pools

_IDLE_SECONDS = 300
_KEPT: dict[int, tuple[Processes, Any]] = {}
"""With their surroundings, by the process that started them: a fork must leave them alone."""
_LOCK = threading.Lock()
_libraries: set[str] = set()
"""In a worker, the modules that are known not to be the user's."""


class KeptPools(Pools):
    def __init__(self) -> None:
        super().__init__()
        self._surroundings: Any = None

    def get(self, name: str, size: int) -> Backend:
        if name == "processes" and self.current is None:
            self._surroundings = _surroundings()
            self.current = _take(size, self._surroundings)
        return super().get(name, size)

    def keep(self) -> None:
        """Only after a run that has ended in order: Ctrl-C may leave half a message in a pipe."""
        pool = self.current
        if not isinstance(pool, Processes) or not hasattr(signal, "alarm") or not pool.is_at_rest:
            return
        self.current = None
        for worker in range(pool.size):
            pool.start(worker, _rest)
        _end_at_exit(os.getpid())
        with _LOCK:
            _dismiss()
            _KEPT[os.getpid()] = pool, self._surroundings


def _take(size: int, surroundings: Any) -> Processes | None:
    with _LOCK:
        pool, before = _KEPT.pop(os.getpid(), (None, None))
    if pool is None:
        return None
    with suppress(WorkerLost):
        is_fit = (pool.size, before) == (size, surroundings)
        if is_fit and all(pool.finish()[1] for _ in range(size)):
            pool.each(_wake, surroundings[0])
            return pool
    pool.close()
    return None


def _surroundings() -> tuple[Any, ...]:
    return os.getcwd(), list(sys.path), dict(os.environ)  # noqa: PTH109


def _rest(workspace: Workspace) -> bool:
    """Whether all of the user's code could be forgotten. Unless woken, the worker later exits."""
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(_IDLE_SECONDS)
    workspace.problem = workspace.recipe = None
    workspace.state.clear()
    forget_files()
    theirs = local_modules(frozenset(_libraries))
    for name in theirs:
        del sys.modules[name]
    _libraries.update(sys.modules)
    return not any(path.name.endswith(tuple(EXTENSION_SUFFIXES)) for path in theirs.values())


def _wake(_: Workspace, folder: str) -> None:
    signal.alarm(0)
    os.chdir(folder)
    invalidate_caches()


def _dismiss() -> None:
    if kept := _KEPT.pop(os.getpid(), None):
        kept[0].close()


@cache
def _end_at_exit(pid: int) -> None:
    """multiprocessing waits for its children at exit, also where `atexit` is never run."""
    Finalize(None, _dismiss, exitpriority=10)
