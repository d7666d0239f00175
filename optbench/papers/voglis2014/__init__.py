"""Voglis, Papageorgiou and Lagaris."""

from collections.abc import Sequence

from optbench.bench.store.record import Record
from optbench.papers.voglis2014 import claims, tables
from optbench.papers.voglis2014.rows import rows_of
from optbench.report.model import Findings

TITLE = "Voglis, Papageorgiou and Lagaris: nomadic, bundle and nested search"
SOURCE = (
    "C. Voglis, D. G. Papageorgiou and I. E. Lagaris, Concurrent nomadic and bundle search: a "
    "class of parallel algorithms for local optimization."
)
DEPARTURES = [
    "The paper names its problems but gives no formulas or starts. The names follow the order of "
    "Burkardt's TEST_OPT collection, so its starts and constants are used. Bazaraa and Quadratic "
    "are guesses.",
    "The paper gives no line search, stopping rule or settings. All methods here share one strong "
    "Wolfe search, and stop at max |gᵢ| ≤ 10⁻⁶ or after 1000 iterations. R is 10⁻⁴, ε is 10⁻³, "
    "the group is drawn anew every third iteration, and B is carried over. These were chosen, "
    "once for all problems, for their agreement with the implied parallel counts, so that "
    "agreement is not an independent test of them.",
    "B is made positive definite by taking the absolute values of D in LDLᵀ. That serves only "
    "the directions: updates go on from the unmodified B. The paper does not say which it does.",
    "Bundle search samples its neighbours before the first search too, and spaces μ as the nested "
    "scheme does. Steps 5 and 6 of the nested scheme have no effect and are left out.",
    "The paper prints only ratios. All are quotients of whole numbers, although it speaks of "
    "means over twenty runs. The implied counts are the smallest whole numbers that give a row.",
    "Three printed entries fit neither the rest of their row nor the printed means, and are "
    "corrected in the implied counts and the published means: Bazaraa under MP(8), and Quadratic "
    "50 under MD(16) and Nested(4×2). comparison.csv has them as printed.",
    "The paper's text once calls its second baseline DFP. Its tables say SR1, which is run here.",
    "The authors simulated parallelism and counted iterations. The tables in rounds are ours, and "
    "depend on our line search: one that takes fewer trials would favour the parallel methods.",
    "Runs here use one core each. Rounds are counted for one processor to each line search, and "
    "are the same on every back end.",
]


def lay_out(records: Sequence[Record]) -> Findings:
    rows = rows_of(records)
    return Findings(
        tables=[
            *(tables.in_iterations(rows, number) for number in "12"),
            *(tables.in_rounds(rows, number) for number in "12"),
            tables.iterations(rows),
            tables.summary(rows),
        ],
        claims=claims.claims(rows),
        comparisons=tables.comparisons(rows),
        departures=DEPARTURES,
    )
