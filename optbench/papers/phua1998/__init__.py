"""Phua, Fan and Zeng (1998)."""

from collections.abc import Sequence

from optbench.bench.store.record import Record
from optbench.papers.phua1998 import claims, tables
from optbench.papers.phua1998.rows import rows_of
from optbench.report.model import Findings

TITLE = "Phua, Fan and Zeng (1998): the parallel variable metric method PVM3.3"
SOURCE = (
    "P. K.-H. Phua, W. Fan and Y. Zeng, Parallel algorithms for large-scale nonlinear "
    "optimization, International Transactions in Operational Research 5, 67–77."
)
DEPARTURES = [
    "NAG's E04DGE is proprietary. lmqn stands in for it and is another algorithm, so its "
    "columns test nothing that the paper says about E04DGE.",
    "The paper names its problems but gives no formulas or starts. The footnotes of Table 1 "
    "list where they differ from the textbook. These were inferred from the CONMIN column, so "
    "agreement in that column is not an independent test of them.",
    "The paper says only that it scales as Oren does. Here H is multiplied by γ = sᵀy/yᵀHy at "
    "the first update and by max(1, γ) afterwards, and the first direction has length 1. Both "
    "were inferred from the printed counts. SR1 updates the unscaled H.",
    "Section 2.2.5 prints its two replacements swapped, which loses the bracket. They are put "
    "right, and an interpolated step keeps 1% of the bracket away from each end.",
    "As the text says, the lowest successful point of a round is taken. The printed counts for "
    "Variable dimension are far higher than this gives, so the authors' program probably chose "
    "otherwise. No reading that we know explains their Watson counts at n ≥ 200.",
    "Counts on Watson, Broyden–Toint and the two penalty functions move with the last bit of "
    "rounding, and so differ between machines.",
    "Totals that compare two methods cover the cases that both solved, as in the paper's text. "
    "Its Tables 2 and 3 instead charge PVM3.3 for cases that the rival failed.",
    "The printed total of 7473 iterations for PVM3.3 is a slip: its cells add up to 7453. "
    "Published totals and speedups here are worked out from the printed cells.",
]


def lay_out(records: Sequence[Record]) -> Findings:
    rows = rows_of(records)
    in_paper = tables.counts(rows), tables.savings(rows), tables.times(rows)
    return Findings(
        tables=[*in_paper, tables.scaling_or_parallelism(rows), tables.agreement(rows)],
        claims=claims.claims(rows),
        comparisons=tables.comparisons(rows),
        departures=DEPARTURES,
    )
