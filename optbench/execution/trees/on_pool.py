"""A tree of tasks on threads or processes."""

from collections import deque

from optbench.execution.backend import Backend
from optbench.execution.trees.schedulers import Message
from optbench.execution.trees.worker import Done, Tree, TreeWorker


def host_tree(team: Backend, tree: Tree) -> list[list[Done]]:
    """Workers in a pool cannot talk to each other, so the caller keeps all their nodes."""
    mail: deque[tuple[int, Message]] = deque()
    workers = [
        TreeWorker(tree, worker, team.size, lambda *letter: mail.append(letter))
        for worker in range(team.size)
    ]

    def start_next(worker: int) -> None:
        if (call := workers[worker].next_call()) is not None:
            team.start(worker, *call)

    for worker in range(team.size):
        start_next(worker)
    while not workers[0].node.knows_all_is_done:
        if mail:
            worker, message = mail.popleft()
            workers[worker].node.receive(message)
        else:
            worker, returned = team.finish()
            if (children := workers[worker].enter(*returned)) is None:
                break
            workers[worker].node.finish(children)
        start_next(worker)
    while team.busy:
        worker, returned = team.finish()
        workers[worker].enter(*returned)
    return [worker.done for worker in workers]
