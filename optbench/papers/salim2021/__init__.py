"""Salim and Ahmed (2021)."""

from collections.abc import Sequence

from optbench.bench.store.record import Record
from optbench.papers.salim2021.claims import claims
from optbench.papers.salim2021.rows import rows_of
from optbench.papers.salim2021.tables import comparisons, speedup_figure, timings
from optbench.report.model import Findings

TITLE = "Salim and Ahmed (2021): a family of parallel quasi-Newton algorithms"
SOURCE = (
    "M. S. Salim and A. I. Ahmed, A family of parallel quasi-Newton algorithms for unconstrained "
    "minimization, International Journal of Nonlinear Analysis and Applications 12, 1123–1133."
)
DEPARTURES = [
    "The update is (2.6), because the printed (2.1) has lost a σ. The last term of (2.6) is read "
    "as w₂zᵀ, and the B of (2.2) as H.",
    "The paper gives no t, start, Armijo constants or difference step. Here t = 1 (DFP), the start "
    "is that of Moré, Garbow and Hillstrom, and steps are halved from 1 with the constant 10⁻⁴.",
    "f is the literal double sum (3.1), at O(n²), since the printed times grow as that would. "
    "Prefix sums give the same values in O(n), which saves far more than any processor does.",
    "One triangle of H is stored, and its update and product share one pass. With so little work "
    "left at small n, waking a second processor can cost more than it saves.",
    "The paper's times come from Fortran and OpenMP on an AMD Phenom II, so only speedups and "
    "efficiencies compare.",
]


def lay_out(records: Sequence[Record]) -> Findings:
    exact, central = rows_of(records, "exact"), rows_of(records, "central")
    together = rows_of(records, "together", baseline="exact")
    return Findings(
        tables=[
            timings("table1", "Table 1. Exact gradient", exact),
            timings("table2", "Table 2. Central differences", central),
            timings("together", "Table 1 again, with f and g evaluated side by side", together),
        ],
        figures=[speedup_figure({"Exact gradient": exact, "Central differences": central})],
        claims=claims(exact, central, together),
        comparisons=[*comparisons("1", exact), *comparisons("2", central)],
        departures=DEPARTURES,
    )
