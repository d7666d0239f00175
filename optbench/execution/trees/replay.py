"""A simulation of the real schedulers on any number of processors, from recorded task costs.

Each node handles its messages one at a time, beside the task that it runs, and pays the same
for sending one as for receiving one. The network itself costs nothing.
"""

import heapq
from collections import defaultdict
from collections.abc import Iterable
from functools import partial
from itertools import count
from typing import NamedTuple

from optbench.execution.trees.schedulers import SCHEDULERS, Message, Path, Work, queued


class Recorded(NamedTuple):
    path: Path
    priority: tuple[float, ...]
    cost: float


class Outcome(NamedTuple):
    makespan: float
    """When node 0 knows that all is done, in the unit of the costs."""
    messages: int
    started: list[Recorded]


def replay(tasks: Iterable[Recorded], scheduler: str, procs: int, message_cost: float) -> Outcome:
    """Run one tree of tasks, in which each task's children appear when it ends."""
    children: dict[Path, list[Work]] = defaultdict(list)
    for task in sorted(tasks):
        children[task.path[:-1]].append(Work(task.priority, task))

    # An event is a message that reaches a node or, with no message, the end of its task.
    events: list[tuple[float, int, int, Message | None]] = []
    order, clocks = count(), [0.0] * procs
    messages = 0
    started: list[Recorded] = []

    def send(sender: int, receiver: int, message: Message) -> None:
        clocks[sender] += message_cost
        heapq.heappush(events, (clocks[sender], next(order), receiver, message))

    def start_next(rank: int) -> None:
        if (task := nodes[rank].start_next()) is not None:
            started.append(task.content)
            heapq.heappush(events, (clocks[rank] + task.content.cost, next(order), rank, None))

    nodes = [SCHEDULERS[scheduler](rank, procs, partial(send, rank)) for rank in range(procs)]
    roots = sorted(queued(children[()]))
    for node in nodes:
        node.begin(roots)
        start_next(node.rank)
    while roots and not nodes[0].knows_all_is_done:
        time, _, rank, message = heapq.heappop(events)
        node, clocks[rank] = nodes[rank], max(clocks[rank], time)
        if message is None:
            assert node.running is not None
            node.finish(children[node.running.content.path])
        else:
            clocks[rank] += message_cost
            messages += 1
            node.receive(message)
        start_next(rank)
    return Outcome(clocks[0], messages, started)
