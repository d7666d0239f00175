"""Tasks that beget tasks, run as processors fall idle, with no barrier until the last has ended.

A task sees only what its parent gave it. So the order in which tasks run is left to chance, but
not what they compute: that is the same with every scheduler and on every back end.
"""

from collections import deque
from collections.abc import Sequence

from optbench.evaluation.gate import Gate
from optbench.evaluation.tasks import GatedTask, budget_share, run_gated, settle
from optbench.evaluation.tree_on_ranks import serve_tree
from optbench.evaluation.tree_worker import Done, Tree, TreeWorker
from optbench.execution import stopwatch
from optbench.execution.backend import Backend
from optbench.execution.trees.replay import Recorded, replay
from optbench.execution.trees.schedulers import Message, Work, queued


def run_tree(
    gate: Gate, team: Backend, scheduler: str, task: GatedTask, roots: Sequence[Work]
) -> list[Done]:
    """Run `task(evaluator, content)`, which returns a value and a list of further `Work`.

    The rounds are the scheduler's makespan in evaluations, with messages free.
    """
    tree = Tree(task, sorted(queued(roots)), scheduler, budget_share(gate, team.size))
    began = stopwatch.now()
    by_worker = team.each(serve_tree, tree) if team.name == "mpi" else _host(team, tree)
    gate.ledger.eval_seconds += stopwatch.now() - began
    done = sorted((entry for entries in by_worker for entry in entries), key=lambda d: d.path)
    costs = [Recorded(path, priority, result.nfev) for path, priority, result in done]
    rounds = replay(costs, scheduler, gate.procs, message_cost=0).makespan
    settle(gate, [entry.result for entry in done], int(rounds))
    return done


def _host(team: Backend, tree: Tree) -> list[list[Done]]:
    """Workers in a pool cannot talk to each other, so the caller keeps all their nodes."""
    mail: deque[tuple[int, Message]] = deque()
    stations = [
        TreeWorker(tree, worker, team.size, lambda *letter: mail.append(letter))
        for worker in range(team.size)
    ]

    def start_next(worker: int) -> None:
        if (call := stations[worker].next_call()) is not None:
            team.start(worker, run_gated, *call)

    for worker in range(team.size):
        start_next(worker)
    while not stations[0].node.knows_all_is_done:
        if mail:
            worker, message = mail.popleft()
            stations[worker].node.receive(message)
        else:
            worker, result = team.finish()
            if (children := stations[worker].enter(result)) is None:
                break
            stations[worker].node.finish(children)
        start_next(worker)
    while team.busy:
        worker, result = team.finish()
        stations[worker].enter(result)
    return [station.done for station in stations]
