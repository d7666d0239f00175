"""Whether a search reached a cluster's known minimum, and at what cost."""

from collections.abc import Sequence

from optbench.bench.store.record import Record
from optbench.report.model import Comparison
from optbench.report.summaries import grouped

METHODS = "cluster", "cluster-hybrid"
SAME_ENERGY = 1e-4
SAME_WATER_ENERGY = 5e-6
"""Relative. The published TIP4P energies rest on slightly different physical constants."""


def is_hit(run: Record) -> bool:
    if run.f_min is None:
        return False
    tolerance = SAME_WATER_ENERGY * -run.f_min if run.problem == "water" else SAME_ENERGY
    return run.f <= run.f_min + tolerance


def evaluations_to_best(run: Record) -> int | None:
    """By the end of the batch in which the run first reached its final minimum."""
    return next((int(nfev) for _, nfev, _, f in run.history if f <= run.f + SAME_ENERGY), None)


def by_cluster(records: Sequence[Record]) -> list[list[Record]]:
    """For each cluster, its runs in the order of `METHODS`."""
    cases = grouped(records, lambda run: run.case).values()
    return [sorted(runs, key=lambda run: METHODS.index(run.method)) for runs in cases]


def comparisons(table: str, records: Sequence[Record]) -> list[Comparison]:
    note = "From the Cambridge Cluster Database, not from the paper."
    return [
        Comparison(table, run.problem, run.n, run.method, "energy", run.f_min, run.f, note)
        for run in records
        if run.f_min is not None
    ]
