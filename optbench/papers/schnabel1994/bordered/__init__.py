"""Section 4: do inner iterations save outer ones, and time, on block bordered equations?"""

from collections.abc import Sequence

from optbench.bench.store.record import Record
from optbench.papers.schnabel1994.bordered import claims, tables
from optbench.papers.schnabel1994.bordered.runs import PRINTED, system_of, variant_of
from optbench.report.model import Findings
from optbench.report.summaries import grouped, labelled

_DEPARTURES = [
    "The paper's circuits are unpublished. Ours are stand-ins, networks of resistors and diodes "
    "with its block sizes, so their counts can agree with the printed ones only by chance.",
    "The paper does not say how the inner iterations are monitored. Here a block takes another "
    "only while its residual falls and a tenth of Newton's descent is kept.",
]


def lay_out(records: Sequence[Record]) -> Findings:
    systems = {
        name: grouped(runs, variant_of)
        for name, runs in grouped(labelled(records, "bordered"), system_of).items()
    }
    circuits = {name: systems[name] for name in PRINTED if name in systems}
    timed = {
        name: [run for run in labelled(records, f"bordered, {name}") if run.problem == name]
        for name in circuits
    }
    large = list(grouped(labelled(records, "bordered, large"), lambda r: r.case).values())
    return Findings(
        tables=[tables.in_iterations(systems), tables.in_time([*timed.values(), *large])],
        claims=[
            claims.is_newton(list(systems.values())),
            claims.correction_helps(list(systems.values())),
            claims.saves_iterations(circuits),
            claims.saves_time(timed),
            claims.gains_more_in_parallel(large),
        ],
        comparisons=[
            cell
            for name, runs in circuits.items()
            for cell in claims.comparisons(name, runs, timed[name])
        ],
        departures=_DEPARTURES,
    )
