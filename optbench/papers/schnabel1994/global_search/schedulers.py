"""The three schedulers on many processors: a simulation, fed with measured task times."""

from collections.abc import Sequence
from statistics import fmean

from optbench.bench.store.record import Record
from optbench.execution.trees.replay import Recorded, replay
from optbench.report.model import Cell, Claim, Findings, Table, Verdict
from optbench.report.summaries import labelled

_SCHEDULERS = "centralized", "mediator", "distributed"
_PROCS = 8, 16, 32, 64
_MESSAGE_COSTS = 0.001, 0.01, 0.1
"""As shares of the mean task's time."""
_JUDGED_COST = 0.01
_CLOSE = 0.9

Efficiencies = dict[tuple[float, str], list[float]]
"""By message cost and scheduler, for each of the processor counts."""


def lay_out(records: Sequence[Record]) -> Findings:
    trees = {
        run.problem: [Recorded(tuple(path), tuple(rank), s) for path, rank, s in trace[0]]
        for run in labelled(records, "box, traced")
        if (trace := run.details.get("trace"))
    }
    if not trees:
        return Findings()
    efficiencies = {
        (cost, name): [
            fmean(efficiency(tree, name, procs, cost) for tree in trees.values())
            for procs in _PROCS
        ]
        for cost in _MESSAGE_COSTS
        for name in _SCHEDULERS
    }
    return Findings(tables=[_table(trees, efficiencies)], claims=_claims(efficiencies))


def efficiency(tree: Sequence[Recorded], scheduler: str, procs: int, message_share: float) -> float:
    work = sum(task.cost for task in tree)
    makespan = replay(tree, scheduler, procs, message_share * work / len(tree)).makespan
    return work / (procs * makespan)


def _table(trees: dict[str, list[Recorded]], efficiencies: Efficiencies) -> Table:
    rows: list[list[Cell]] = [
        [f"{100 * cost:g}%", name, *(f"{value:.2f}" for value in values)]
        for (cost, name), values in efficiencies.items()
    ]
    sources = " and ".join(
        f"{problem} ({len(tree)} tasks of {1e3 * fmean(t.cost for t in tree):.2g} ms on average)"
        for problem, tree in trees.items()
    )
    notes = [
        "Modelled, not measured. The schedulers' own code runs on a simulated clock, with the task "
        f"times measured in one iteration of mlsl-adaptive on {sources}.",
        "Cells are work/(p × makespan), as a mean over the problems. The cost of a message is "
        "assumed, as a share of the mean task; the sender and the receiver each pay it.",
    ]
    columns = ["message cost", "scheduler", *(f"p={procs} modelled" for procs in _PROCS)]
    title = "Table 7. Modelled efficiency of the schedulers"
    return Table("table7", title, columns, rows, notes, is_grouped=True)


def _claims(efficiencies: Efficiencies) -> list[Claim]:
    central, mediator, distributed = (efficiencies[_JUDGED_COST, name] for name in _SCHEDULERS)
    best = list(map(max, central, mediator, distributed))
    modelled = f"Modelled, with a message at {_JUDGED_COST:.0%} of a task:"
    caveat = "Table 7 shows how much this depends on that assumed cost."
    is_fine, is_bottleneck = central[0] >= _CLOSE * best[0], central[-1] < _CLOSE * best[-1]
    scales, keeps_up = central[-1] < _CLOSE * mediator[-1], mediator[-1] >= _CLOSE * distributed[-1]
    return [
        Claim(
            "A centralized scheduler is reasonable on 8 processors, and a bottleneck on 64.",
            Verdict.of(is_fine and is_bottleneck, is_fine or is_bottleneck),
            f"{modelled} its efficiency is {central[0]:.2f} and {central[-1]:.2f}, and the best "
            f"scheduler's {best[0]:.2f} and {best[-1]:.2f}. A tenth less counts as a bottleneck. "
            f"{caveat}",
        ),
        Claim(
            "The mediator scales better than central control, and rivals distributed control.",
            Verdict.of(scales and keeps_up, scales or keeps_up),
            f"{modelled} on {_PROCS[-1]} processors the efficiencies are {mediator[-1]:.2f}, "
            f"{central[-1]:.2f} and {distributed[-1]:.2f}, in that order. Within a tenth counts "
            f"as equal. {caveat}",
        ),
    ]
