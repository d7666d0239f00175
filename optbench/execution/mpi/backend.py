"""Workers as MPI ranks. Rank 0 runs the solver and takes a share; the others follow.

Numbers travel in buffer collectives. Only short commands and whole tasks are pickled. Every
wait is a poll that soon starts to sleep, as MPI's own waits spin and starve a shared core.
"""

import os
import pickle
import socket
import sys
import time
import traceback
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import Any

import numpy as np

from optbench.core.arrays import Matrix
from optbench.core.problem import Problem
from optbench.execution.backend import Backend, Task, Workspace, fill_rows, share
from optbench.execution.mpi.world import join_world, launched_size, load_mpi
from optbench.execution.one_thread import one_thread
from optbench.execution.shipping import Answer, answer, pack, portable, serve_call
from optbench.execution.threads import Threads

_COMMAND, _REPLY = 1, 2
_SPIN_SECONDS = 0.02
_LIMITS = ExitStack()
_give_way = getattr(os, "sched_yield", lambda: None)


def wait_until(ready: Callable[[], Any]) -> None:
    start = time.perf_counter()
    while not ready():
        waited = time.perf_counter() - start
        if waited < _SPIN_SECONDS:
            _give_way()
        else:
            time.sleep(min(waited / 200, 0.005))


def _send(comm: Any, message: Any, rank: int, tag: int) -> None:
    comm.send(message, dest=rank, tag=tag)


def _receive(comm: Any, rank: int, tag: int) -> Any:
    wait_until(lambda: comm.Iprobe(source=rank, tag=tag))
    return comm.recv(source=rank, tag=tag)


def _first_ranks(world: Any, size: int) -> tuple[Any, Workspace]:
    """A communicator for the back end, and a workspace with another for the tasks' own use."""
    comm = world.Create_group(world.group.Range_incl([(0, size - 1, 1)]))
    return comm, Workspace(comm=comm.Dup())


def _rows(
    comm: Any, workspace: Workspace, data: Any, count: int, width: int, call: bytes
) -> Matrix:
    """The collective part of `Mpi.rows`, which every rank runs to its end even after an error."""
    wait_until(comm.Ibcast(data, root=0).Test)
    lo, hi = share(count, comm.size, comm.rank)

    def fill() -> Matrix:
        task, args = pickle.loads(call)
        return fill_rows(workspace, task, data, lo, hi, width, *args)

    mine, error = answer(fill)
    mine = np.zeros((hi - lo, width)) if error else mine
    is_root = comm.rank == 0
    out, failed = np.empty((count if is_root else 0, width)), np.empty(comm.size)
    shares = (share(count, comm.size, rank) for rank in range(comm.size))
    sizes = [(end - begin) * width for begin, end in shares]
    flag = np.array([float(error is not None)])
    requests = [
        comm.Igatherv(mine, (out, sizes) if is_root else None, root=0),
        comm.Igather(flag, failed if is_root else None, root=0),
    ]
    wait_until(lambda: requests[0].Testall(requests))
    if not is_root:
        if error:
            _send(comm, pack(portable(error)), 0, _REPLY)
        return out
    errors = [pickle.loads(_receive(comm, r, _REPLY)) for r in range(1, comm.size) if failed[r]]
    if error or errors:
        raise _Failed(error or errors[0])
    return out


def _limit_threads(workspace: Workspace) -> None:
    """Until the back end closes, since the rank then goes on with the user's script."""
    _LIMITS.enter_context(one_thread())


class _Failed(Exception):
    """A task raised, and every rank is idle again."""


def _follow(world: Any) -> Any:
    """What ranks above 0 do: serve one back end after another, until dismissed."""
    while True:
        order, detail = _receive(world, 0, _COMMAND)
        if order == "dismiss":
            return pickle.loads(detail)
        comm, workspace = _first_ranks(world, detail)
        while (command := _receive(comm, 0, _COMMAND)) is not None:
            if isinstance(command, bytes):
                _send(comm, serve_call(command, workspace), 0, _REPLY)
            else:
                shape, *layout = command
                _rows(comm, workspace, np.empty(shape), *layout)
        _LIMITS.close()
        workspace.clear()
        workspace.comm.Free()
        comm.Free()


class Leadership:
    """Rank 0's hold on the other ranks."""

    world: Any = None
    has_stuck_rank = False
    is_in_call = False
    """On every rank, so that an objective's own call of `minimize` stays where it is."""


def lead(world: Any, work: Callable[[], Any]) -> Any:
    """Every rank calls this. Rank 0 does the work, and all return or raise what it did."""
    Leadership.is_in_call = True
    if world.rank > 0:
        try:
            outcome = _follow(world)
        except BaseException:  # rank 0 would wait for ever
            print(f"Rank {world.rank} on {socket.gethostname()} failed:", file=sys.stderr)
            traceback.print_exc()
            world.Abort(1)
        Leadership.is_in_call = False
        return outcome.unwrap()
    Leadership.world = world
    value, error = answer(work)
    Leadership.world, Leadership.is_in_call = None, False
    if Leadership.has_stuck_rank:
        if error is not None and not isinstance(error, SystemExit):
            traceback.print_exception(error)
        sys.stdout.flush()
        time.sleep(0.2)  # for the launcher to pass on our output
        world.Abort(1)
    parting = pack(Answer(value, error and portable(error)))
    for rank in range(1, world.size):
        _send(world, ("dismiss", parting), rank, _COMMAND)
    return Answer(value, error).unwrap()


def with_ranks(work: Callable[[], Any]) -> Any:
    """`lead` if a launcher started this process, and otherwise just the work."""
    return lead(join_world(), work) if launched_size() and not Leadership.is_in_call else work()


class Mpi(Backend):
    name = "mpi"
    has_foreign_workers = True

    def __init__(self, size: int) -> None:
        self.size = size
        world = Leadership.world
        for rank in range(1, size):
            _send(world, ("join", size), rank, _COMMAND)
        self._comm, self._workspace = _first_ranks(world, size)
        # Rank 0 runs its own tasks aside, to stay free to hand out the others.
        self._aside = Threads(1)
        self._aside.workspaces[0] = self._workspace

    def load(self, recipe: Callable[[], Problem], modules: Sequence[str] = ()) -> None:
        super().load(recipe, modules)
        self.map(_limit_threads, [()] * self.size)  # which reaches rank 0's second thread

    def _start(self, worker: int, task: Task, args: tuple[Any, ...]) -> None:
        if worker == 0:
            self._aside.start(0, task, *args)
        else:
            _send(self._comm, pack((task, args)), worker, _COMMAND)

    def _finish(self) -> tuple[int, Answer]:
        status = load_mpi().Status()
        while not self._comm.Iprobe(tag=_REPLY, status=status):
            if not self._aside.busy:
                wait_until(lambda: self._comm.Iprobe(tag=_REPLY))
            elif (own := self._aside.poll(0.0005)) is not None:
                return 0, own
        return status.source, pickle.loads(self._comm.recv(source=status.source, tag=_REPLY))

    def one_per_worker(self, task: Task, calls: Sequence[tuple[Any, ...] | None]) -> list[Any]:
        """Rank 0 takes its turn on the main thread, where the task may use `workspace.comm`."""
        others = [(rank, args) for rank, args in enumerate(calls) if rank and args is not None]
        for rank, args in others:
            self.start(rank, task, *args)
        own = [] if calls[0] is None else [answer(task, self._workspace, *calls[0])]
        results = dict(self.finish() for _ in others)
        return [reply.unwrap() for reply in own] + [results[rank] for rank, _ in others]

    def rows(self, task: Task, data: Any, count: int, width: int, *args: Any) -> Matrix:
        data = np.ascontiguousarray(data, np.float64)
        layout = count, width, pack((task, args))
        self.busy += 1
        for rank in range(1, self.size):
            _send(self._comm, (data.shape, *layout), rank, _COMMAND)
        try:
            out = _rows(self._comm, self._workspace, data, *layout)
        except _Failed as failure:
            self.busy -= 1
            raise failure.args[0] from None
        self.busy -= 1
        return out

    def close(self) -> None:
        self._aside.close()
        _LIMITS.close()
        if self.busy:
            Leadership.has_stuck_rank = True
            return
        for rank in range(1, self.size):
            _send(self._comm, None, rank, _COMMAND)
        self._workspace.clear()
        self._workspace.comm.Free()
        self._comm.Free()
