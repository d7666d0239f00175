"""A tree of tasks on MPI, where each rank has its own node and messages go from peer to peer.

A rank's tasks run on a second thread, so that it answers its peers while it works.
"""

import time
from contextlib import closing
from typing import Any

import numpy as np

from optbench.execution.backend import Workspace
from optbench.execution.mpi.backend import wait_until
from optbench.execution.threads import Threads
from optbench.execution.trees.worker import Done, Tree, TreeWorker

_HALT = "halt"


class _Post:
    """Sends without waiting, since two ranks may write to each other at once."""

    def __init__(self, comm: Any) -> None:
        self._comm = comm
        self._sending: list[Any] = []
        self._sent = np.zeros(comm.size, np.int64)
        self._received = 0

    def send(self, rank: int, message: Any) -> None:
        self._sending.append(self._comm.isend(message, dest=rank))
        self._sent[rank] += 1

    def has_mail(self) -> bool:
        self._sending = [request for request in self._sending if not request.Test()]
        return self._comm.Iprobe()

    def receive(self) -> Any:
        self._received += 1
        return self._comm.recv()

    def close(self) -> None:
        """Every rank calls this last, so that no message is left over for the next tree."""
        addressed = np.empty_like(self._sent)
        counting = self._comm.Iallreduce(self._sent, addressed)

        def is_empty() -> bool:
            while self.has_mail():
                self.receive()
            is_counted = counting.Test()
            return is_counted and self._received == addressed[self._comm.rank] and not self._sending

        wait_until(is_empty)


def serve_tree(workspace: Workspace, tree: Tree) -> list[Done]:
    """Every rank runs this, and returns the tasks that it did."""
    post = _Post(workspace.comm)
    worker = TreeWorker(tree, workspace.comm.rank, workspace.comm.size, post.send)
    was_halted = False
    with closing(Threads(1)) as thread:
        thread.workspaces[0] = workspace
        try:
            was_halted = _work_until_halt(worker, thread, post)
        finally:
            if not was_halted:
                for rank in range(workspace.comm.size):
                    post.send(rank, _HALT)
            post.close()
        if thread.busy:
            worker.enter(*thread.finish()[1])
    return worker.done


def _work_until_halt(worker: TreeWorker, thread: Threads, post: _Post) -> bool:
    """Whether another rank called the halt. If not, it is for this one to tell the others."""
    last_event = time.perf_counter()
    while not worker.node.knows_all_is_done:
        if (call := worker.next_call()) is not None:
            thread.start(0, *call)
        if post.has_mail():
            if (message := post.receive()) == _HALT:
                return True
            worker.node.receive(message)
            last_event = time.perf_counter()
        elif not thread.busy:
            wait_until(post.has_mail)
        # The longer the quiet has lasted, the less often the task is disturbed to look for mail.
        elif reply := thread.poll(min(0.0005 + (time.perf_counter() - last_event) / 200, 0.005)):
            children = worker.enter(*reply.unwrap())
            if children is None:
                break
            worker.node.finish(children)
            last_event = time.perf_counter()
    return False
