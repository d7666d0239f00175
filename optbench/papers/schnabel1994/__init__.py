"""Schnabel (1994)."""

from collections.abc import Sequence

from optbench.bench.store.record import Record
from optbench.papers.schnabel1994 import bordered, clusters, forms, global_search, inequality
from optbench.report.model import Findings

TITLE = "Schnabel (1994): limitations, opportunities and challenges of parallel optimization"
SOURCE = (
    "R. B. Schnabel, Parallel nonlinear optimization: limitations, opportunities, and challenges, "
    "report CU-CS-715-94, University of Colorado at Boulder. The report prints no tables, so "
    "these are ours, made to test what its text says."
)


def lay_out(records: Sequence[Record]) -> Findings:
    parts = forms, inequality, bordered, global_search, clusters
    return sum((part.lay_out(records) for part in parts), Findings())
