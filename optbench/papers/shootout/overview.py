"""All the methods: a row for each method, and a column for each p."""

import math
from collections.abc import Callable, Sequence
from functools import partial

from optbench.bench.store.record import Record
from optbench.papers.shootout.paired_runs import PairedRuns, runs_of
from optbench.report.model import Cell, Table
from optbench.report.summaries import geometric_mean, grouped, labelled

BASELINE = "bfgs"


def against_baseline(records: Sequence[Record]) -> dict[str, dict[int, PairedRuns]]:
    """Each method at each p against serial BFGS, with the greatest saving at the top."""
    # Its counts are the same at every p, and its times are best taken from the same block.
    pairings = {
        method: {
            p: PairedRuns.of(at_p, runs_of(records, "field", BASELINE, p))
            for p, at_p in grouped(runs, lambda r: r.procs).items()
        }
        for method, runs in grouped(labelled(records, "field"), lambda r: r.method).items()
    }
    return dict(sorted(pairings.items(), key=lambda item: -max(d.saving for d in item[1].values())))


def with_differences(records: Sequence[Record]) -> dict[int, PairedRuns]:
    """auto against L-BFGS-B on the same number of processors."""
    runs = partial(runs_of, records, "differences")
    return {
        p: PairedRuns.of(runs("auto", p), runs("scipy-lbfgsb", p))
        for p in sorted({run.procs for run in labelled(records, "differences")})
    }


def tables(records: Sequence[Record]) -> list[Table]:
    pairings = against_baseline(records)
    counts = sorted({p for row in pairings.values() for p in row})
    cases = runs_of(records, "field", BASELINE, 1)
    largest = max((run.n for run in cases), default=0)
    scope = f"{len(cases)} standard cases with n ≤ {largest}, and exact gradients."
    solved_only = "Geometric means over the cases that both solved, so read them with the failures."

    def table(name: str, title: str, cell: Callable[[PairedRuns], Cell], *notes: str) -> Table:
        rows = [
            [method, *(cell(row[p]) if p in row else None for p in counts)]
            for method, row in pairings.items()
        ]
        return Table(name, title, ["method", *(f"p = {p}" for p in counts)], rows, [scope, *notes])

    return [
        table(
            "rounds",
            f"Rounds saved: those of {BASELINE} over the method's",
            lambda paired: f"{paired.saving:.2f}",
            "Geometric means. A failure is charged its whole budget.",
        ),
        table(
            "evaluations",
            f"Evaluations, as a multiple of those of {BASELINE}",
            lambda paired: _multiple(paired, lambda run: run.nfev),
            solved_only,
        ),
        table(
            "time",
            f"CPU time on one core, as a multiple of that of {BASELINE}",
            lambda paired: _multiple(paired, lambda run: run.cpu_s),
            solved_only,
            "These are not speedups: at every p, one core did all the work. The objectives take "
            "microseconds, so this is mostly the method's own arithmetic.",
        ),
        table("failures", "Cases not solved", lambda paired: len(paired.pairs) - paired.solved[0]),
        _differences_table(with_differences(records)),
    ]


def _multiple(paired: PairedRuns, cost: Callable[[Record], float]) -> Cell:
    costs = [(cost(a), cost(b)) for a, b in paired.both_solved]
    # A coarse clock shows no time at all for a short run.
    mean = geometric_mean(ours / theirs for ours, theirs in costs if ours > 0 and theirs > 0)
    return None if math.isnan(mean) else f"{mean:.1f}"


def _differences_table(pairings: dict[int, PairedRuns]) -> Table:
    rows: list[list[Cell]] = [
        [p, f"{paired.saving:.2f}", _multiple(paired, lambda run: run.nfev), *paired.solved]
        for p, paired in pairings.items()
    ]
    columns = ["p", "rounds saved", "evaluations", "solved", "solved by L-BFGS-B"]
    notes = [
        "The mgh problems. L-BFGS-B has the same p, and f with all its difference points in one "
        "batch. Evaluations are a multiple of its own, on the cases that both solved."
    ]
    return Table("differences", "Forward differences: auto against L-BFGS-B", columns, rows, notes)
