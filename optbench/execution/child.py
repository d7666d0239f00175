"""A child process that answers calls and never outlives its parent.

loky starts it, so scripts need no main guard. loky's executor does not serve here: our workers
keep state between calls, and one of them must be killable without the others.
"""

import ctypes
import multiprocessing.resource_tracker
import os
import pickle
import signal
import sys
import threading
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import cache
from multiprocessing.connection import Connection, Pipe
from pathlib import Path
from typing import Any
from weakref import WeakSet

import psutil
from loky.backend import resource_tracker
from loky.backend.process import LokyProcess

from optbench.core.errors import WorkerLost
from optbench.execution.mpi.world import forget_launcher
from optbench.execution.shipping import Answer, pack, serve_call

_PR_SET_PDEATHSIG = 1
_SHELL = Path("/bin/sh")
_STARTING = threading.Lock()
_LIFELINES: WeakSet[Connection] = WeakSet()

ONE_THREAD = dict.fromkeys(
    ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "VECLIB_MAXIMUM_THREADS"], "1"
)
"""One worker is one processor, so its libraries get no threads of their own."""


def die_with(parent: int) -> None:
    """Linux kills us even inside compiled code. Elsewhere a thread keeps watch."""

    def watch() -> None:
        while psutil.pid_exists(parent):
            time.sleep(0.5)
        os._exit(1)

    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        if os.getppid() != parent:
            os._exit(1)
    else:
        threading.Thread(target=watch, daemon=True).start()


def _lead_group(lifeline: Connection) -> None:
    """Whatever we start joins our process group, and a shell kills it when the lifeline closes.

    That happens however the parent ends, and needs nothing of us, who may be in compiled code.
    """
    os.setpgid(0, 0)
    for stop in signal.SIGTTIN, signal.SIGTTOU:  # a terminal sends them to groups in the background
        signal.signal(stop, signal.SIG_IGN)
    os.set_inheritable(lifeline.fileno(), False)
    os.posix_spawn(
        _SHELL,
        ["sh", "-c", "trap '' HUP TERM; read _; kill -s KILL 0"],
        {},
        file_actions=[(os.POSIX_SPAWN_DUP2, lifeline.fileno(), 0)],
    )
    lifeline.close()


def _drop_lifelines() -> None:
    """In a fork of the parent, which would otherwise keep the children alive."""
    for lifeline in _LIFELINES:
        lifeline.close()


if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_drop_lifelines)


def serve(connection: Connection, state: Any) -> None:
    """Answer calls `function(state, *args)` until the other end closes."""
    with suppress(EOFError, ConnectionError):
        while True:
            reply = serve_call(connection.recv_bytes(), state)
            sys.stdout.flush()
            connection.send_bytes(reply)


def _child(
    connection: Connection, lifeline: Connection, parent: int, make_state: Callable[[], Any]
) -> None:
    if os.name == "posix":  # or a program that we start would hide our death from the parent
        os.set_inheritable(connection.fileno(), False)
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent decides what Ctrl-C means
    if os.name == "posix" and _SHELL.exists():
        _lead_group(lifeline)
    else:
        die_with(parent)
    _lift_safe_path()
    forget_launcher()
    serve(connection, make_state())


def kill_tree(pid: int) -> None:
    with suppress(psutil.NoSuchProcess):
        root = psutil.Process(pid)
        for process in [root, *root.children(recursive=True)]:
            with suppress(psutil.NoSuchProcess):
                process.kill()


class Remote(ABC):
    """Another process, to which calls can be sent."""

    connection: Connection
    pid: int

    @abstractmethod
    def exit_code(self, patience: float) -> int | None:
        """None if it is still alive after `patience` seconds."""

    def send(self, function: Callable[..., Any], *args: Any) -> None:
        request = pack((function, args))
        with suppress(OSError):  # `receive` will say what became of it
            self.connection.send_bytes(request)

    def receive(self) -> Answer:
        with suppress(EOFError, OSError):
            # A process that the objective forked may hold the pipe open after the worker died.
            while not (ready := self.connection.poll(0.25)) and self.exit_code(0) is None:
                pass
            if ready or self.connection.poll():
                return pickle.loads(self.connection.recv_bytes())
        code = self.exit_code(2.0)
        self.close()
        return Answer(error=WorkerLost(self._fate(code), code))

    def call(self, function: Callable[..., Any], *args: Any) -> Any:
        self.send(function, *args)
        return self.receive().unwrap()

    def close(self) -> None:
        """End the process, and whatever programs it started."""
        if self.exit_code(0) is None:
            kill_tree(self.pid)
        self.exit_code(5.0)
        if hasattr(os, "killpg"):  # orphans too, if it leads a group
            with suppress(OSError):
                os.killpg(self.pid, signal.SIGKILL)

    def _fate(self, code: int | None) -> str:
        if code is not None and -code in set(signal.Signals):
            return f"The process running the objective was killed by {signal.Signals(-code).name}."
        return f"The process running the objective exited with status {code}."


class ChildProcess(Remote):
    def __init__(self, make_state: Callable[[], Any]) -> None:
        self.connection, theirs = Pipe()
        watched, self._lifeline = Pipe(duplex=False)
        _LIFELINES.add(self._lifeline)
        self._process = LokyProcess(
            target=_child,
            args=(theirs, watched, os.getpid(), make_state),
            env=ONE_THREAD | _safe_path(),
        )
        with _STARTING, _as_no_daemon():
            _start_trackers()
            with _deaf_to_interrupts():
                self._process.start()
        self.pid = self._process.pid
        theirs.close()
        watched.close()

    def exit_code(self, patience: float) -> int | None:
        deadline = time.perf_counter() + patience
        while self._process.exitcode is None and time.perf_counter() < deadline:
            time.sleep(0.002)
        return self._process.exitcode


def have_programs(children: Sequence[ChildProcess]) -> bool:
    """Whether their groups hold more than themselves and their shells."""
    groups, members = {child.pid for child in children}, 0
    for pid in psutil.pids():
        with suppress(OSError):
            members += pid > 0 and os.getpgid(pid) in groups
    return members > 2 * len(groups)


def _safe_path() -> dict[str, str]:
    """loky's processes would look in the working folder first, and take a random.py there for
    Python's. It has no way to pass them -P."""
    return {"PYTHONSAFEPATH": os.environ.get("PYTHONSAFEPATH") or __name__}


@cache
def _start_trackers() -> None:
    """loky starts these itself, with our own environment, and lifts the mask of signals."""
    if os.name == "posix":
        os.environ.update(_safe_path())
        try:
            resource_tracker.ensure_running()
            multiprocessing.resource_tracker.ensure_running()
        finally:
            _lift_safe_path()


def _lift_safe_path() -> None:
    """Unless the user set it: the scripts that an objective starts must find their neighbours."""
    if os.environ.get("PYTHONSAFEPATH") == __name__:
        del os.environ["PYTHONSAFEPATH"]


@contextmanager
def _as_no_daemon() -> Iterator[None]:
    """A worker of Dask or of a `Pool` may have no children lest they outlive it. Ours do not."""
    process = multiprocessing.current_process()
    was_daemon, process.daemon = process.daemon, False
    try:
        yield
    finally:
        process.daemon = was_daemon


@contextmanager
def _deaf_to_interrupts() -> Iterator[None]:
    """The child inherits the mask, so Ctrl-C while it imports prints no traceback."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)
