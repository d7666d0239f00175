"""Section 5.3: Algorithm 5.3 on clusters of atoms and of water."""

from collections.abc import Sequence

from optbench.bench.store.record import Record
from optbench.papers.schnabel1994.clusters import lennard_jones, levels, water
from optbench.report.model import Findings

_DEPARTURES = [
    "Algorithm 5.3 is only outlined. Its sample sizes, its expansion by 1.5, its budget and its "
    "restarts are our choices, the same for every cluster.",
    "The paper's code for Algorithm 5.3 is asynchronous at both levels. Ours does each step as "
    "one batch, so that a seed gives one result on every back end.",
    "The paper prints no energies. Those shown as published are later ones, from the Cambridge "
    "Cluster Database.",
    "cluster-hybrid and the TIP4P model are not in the paper.",
]


def lay_out(records: Sequence[Record]) -> Findings:
    parts = lennard_jones, water, levels
    return sum((part.lay_out(records) for part in parts), Findings(departures=_DEPARTURES))
