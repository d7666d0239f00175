"""No scheduler loses or repeats a task: in any order of events, on threads, and on MPI ranks."""

import random
import subprocess
import sys
import time
from collections import defaultdict, deque
from functools import partial
from pathlib import Path

import pytest
from helpers import MPIEXEC, needs_mpi

import optbench
from optbench.core.result import Stop
from optbench.evaluation.gate import Gate
from optbench.evaluation.ledger import Ledger
from optbench.evaluation.tasks import TaskRunner, makespan
from optbench.execution.mpi.backend import with_ranks
from optbench.execution.processors import Pools, Processors
from optbench.execution.trees.replay import Recorded, replay
from optbench.execution.trees.schedulers import SCHEDULERS, Work, queued

every_scheduler = pytest.mark.parametrize("scheduler", SCHEDULERS)


def offspring(name):
    """A random tree. A task's name is the seed, and then the turns that lead to it."""
    chance = random.Random(str(name))
    count = chance.choice(
        [1, 3, 9] if len(name) == 1 else [0, 0, 1, 2, 6] if len(name) < 5 else [0]
    )
    return [Work((chance.randrange(3),), (*name, k)) for k in range(count)]


def descendants(name):
    return [d for _, child in offspring(name) for d in [child, *descendants(child)]]


@every_scheduler
@pytest.mark.parametrize("size", [1, 2, 3, 8, 64])
def test_each_task_runs_once_whatever_the_order_of_events(scheduler, size):
    """Only the messages from one node to another keep their order, as in MPI."""
    for seed in range(40 if size < 64 else 5):
        chance, mail, finished = random.Random(seed), defaultdict(deque), []

        def send(sender, receiver, message, mail=mail):
            mail[sender, receiver].append(message)

        nodes = [SCHEDULERS[scheduler](rank, size, partial(send, rank)) for rank in range(size)]
        for node in nodes:
            node.begin(sorted(queued(offspring((seed,)))))
            node.start_next()
        haste = chance.choice([0.02, 0.5, 0.98])
        while not nodes[0].knows_all_is_done:
            busy = [node for node in nodes if node.running]
            assert busy or mail, "deadlock"
            if busy and (not mail or chance.random() < haste):
                node = chance.choice(busy)
                finished.append(node.running.content)
                node.finish(offspring(node.running.content))
            else:
                route = chance.choice(list(mail))
                node, message = nodes[route[1]], mail[route].popleft()
                if not mail[route]:
                    del mail[route]
                node.receive(message)
            node.start_next()
        assert sorted(finished) == descendants((seed,))


def sprout(gate, name):
    if name == ("broken", 1):
        raise KeyError("broken")
    gate.value([1.0])
    time.sleep(random.Random(str(name)).choice([0, 0, 0.001]))
    return name, offspring(name)


def stress(backend, size):
    """One pool serves all the trees, so a message left over from one would spoil the next."""
    problem, pools = optbench.Problem(fun=sum, x0=[1.0]), Pools()

    def grow(scheduler, roots, budget=float("inf")):
        gate = Gate(Processors(problem, backend, size, pools), Ledger(size, budget), "exact")
        done = TaskRunner(gate).run_tree(scheduler, sprout, roots, 1)
        return [entry.result.value for entry in done], gate.ledger.nfev

    for scheduler in SCHEDULERS:
        with pytest.raises(KeyError, match="broken"):
            grow(scheduler, [Work((0,), ("broken", k)) for k in range(4)])
        with pytest.raises(Stop, match="evaluations ran out"):
            grow(scheduler, [Work((0,), (0, k)) for k in range(20)], budget=10)
        for seed in range(8):
            expected = descendants((seed,))
            assert grow(scheduler, offspring((seed,))) == (expected, len(expected))
    pools.close()
    return "all ran once"


def test_each_task_runs_once_on_threads():
    stress("threads", 4)


@needs_mpi
def test_each_task_runs_once_on_mpi_ranks():
    program = "import execution.test_schedulers as tests; tests.stress_on_ranks()"
    command = [MPIEXEC, "-n", "3", sys.executable, "-c", program]
    done = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, timeout=120)
    assert done.stdout.count(b"all ran once") == 3, done.stderr.decode()


def stress_on_ranks():
    print(with_ranks(partial(stress, "mpi", 3)))


def recorded(seed):
    chance = random.Random(seed)
    return [Recorded(name[1:], (0,), chance.expovariate(1)) for name in descendants((seed,))]


@every_scheduler
@pytest.mark.parametrize("procs", [1, 4, 16])
def test_a_replay_is_no_faster_than_the_work_or_its_longest_chain_allows(scheduler, procs):
    for tree in map(recorded, range(10)):
        outcome, ends = replay(tree, scheduler, procs, 0.0), {(): 0.0}
        for path, _, cost in tree:
            ends[path] = ends[path[:-1]] + cost
        work = sum(task.cost for task in tree)
        assert sorted(outcome.started) == tree
        assert max(work / procs, *ends.values()) - 1e-9 <= outcome.makespan <= work + 1e-9


def test_with_free_messages_the_centralized_replay_is_list_scheduling():
    costs = [3, 1, 4, 1, 5, 9, 2, 6]
    tree = [Recorded((k,), (k,), cost) for k, cost in enumerate(costs)]
    assert replay(tree, "centralized", 3, 0.0).makespan == makespan(costs, 3) == 12


def test_a_centralized_scheduler_pays_for_two_messages_a_task_on_one_processor():
    tree = [Recorded((k,), (0,), 1.0) for k in range(640)]
    assert replay(tree, "centralized", 64, 0.1).makespan >= 640 * 2 * 0.1
    assert replay(tree, "distributed", 64, 0.1).makespan < 30
