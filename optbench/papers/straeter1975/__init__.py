"""Straeter and Markos (1975)."""

from collections.abc import Sequence

from optbench.bench.store.record import Record
from optbench.papers.straeter1975 import claims, robustness, tables
from optbench.papers.straeter1975.runs import Runs
from optbench.report.model import Findings

TITLE = "Straeter and Markos (1975): the parallel Jacobson–Oksman method PJO"
SOURCE = (
    "T. A. Straeter and A. T. Markos, A parallel Jacobson-Oksman optimization algorithm, "
    "NASA Technical Note D-8020."
)
DEPARTURES = [
    "Four rules were chosen because they give the printed counts, so agreement is not an "
    "independent test of them. A direction that climbs is reversed. A degree γ ≤ 0 is replaced by "
    "2. Scheme (b), which is printed with both signs, takes the gradient's sign, and + at zero. "
    "The tolerance is 5·10⁻⁶: the stated 10⁻⁶ is below several printed final gradients.",
    "The formula for the first trial step is garbled. It is read as min(1, γ(f − fₘ)/|gᵀs|), with "
    "fₘ = 0. A rejected trial is shortened by cubic interpolation until f falls, and no further.",
    "The step test of the modified method is Armijo's, f − f(x + λs) ≥ τλ|gᵀs|. The printed one "
    "depends on the units of x and f, and rejects sound steps.",
    "The paper does not say which run Table I shows. Its 18 cycles, its rank of 5 and the size of "
    "its singular values point to the helical valley with scheme (a) and c = 10⁻⁵.",
    "DFP, PVM and serial JO are reconstructions, not checked against their original reports. The "
    "paper quotes its DFP counts from Jacobson and Oksman, and has none for JO.",
    "The paper ran on a CDC 6000, which has fewer digits than IEEE double precision. Counts on "
    "the Banana move with the last bit of rounding, and so also differ between today's machines.",
    "At the helical valley's start one component of the gradient is exactly zero. Scheme (b) "
    "takes its sign, so a start that differs in the twelfth digit can follow a far longer path.",
    "Two printed Banana rows break the paper's own rule that parallel = serial − n·cycles: "
    "36/227/87 in Table II and 34/223/76 in Table V. Table V's Powell row repeats Table IV's, and "
    "Table VI's Rosenbrock and Banana counts for PJO are in no other table.",
    "No values were read from the paper's Figure 1. It is compared with its description in the "
    "text.",
]


def lay_out(records: Sequence[Record]) -> Findings:
    runs = Runs(records)
    return Findings(
        tables=[
            tables.singular_values(runs),
            *(tables.counts(runs, numeral) for numeral in tables.VARIANTS),
            tables.rivals(runs),
            tables.spread(runs),
            robustness.table(runs),
        ],
        figures=[robustness.figure(runs)],
        claims=claims.claims(runs),
        comparisons=tables.comparisons(runs),
        departures=DEPARTURES,
    )
