"""Water: the paper's flexible model, and TIP4P, which has published minima."""

from collections.abc import Sequence

from optbench.bench.store.record import Record
from optbench.papers.schnabel1994.clusters import hits
from optbench.report.model import Cell, Claim, Findings, Table, Verdict
from optbench.report.summaries import labelled


def lay_out(records: Sequence[Record]) -> Findings:
    runs = labelled(records, "water")
    return Findings(
        tables=[_table(runs)],
        claims=[_beats_the_earlier_method(runs)],
        comparisons=hits.comparisons("9", runs),
        departures=[
            "The Coker–Watts energy within a molecule is unverified: its form and four Morse "
            "constants were checked against no source. Its energy between molecules (RWK2) was."
        ],
    )


def _distance(run: Record) -> str | None:
    if run.f_min is None:
        return None
    gap = run.f - run.f_min
    return "found" if hits.is_hit(run) else f"{gap:.2f} ({gap / -run.f_min:.1%})"


def _row(runs: Sequence[Record]) -> list[Cell]:
    first = runs[0]
    row: list[Cell] = [first.definition["parameters"]["model"], first.n // 9]
    row += [first.details.get("budget"), None if first.f_min is None else f"{first.f_min:.3f}"]
    for run in runs:
        row += [f"{run.f:.3f}", _distance(run)]
    return row


def _table(runs: Sequence[Record]) -> Table:
    columns = ["model", "molecules", "budget", "published"]
    for method in hits.METHODS:
        columns += [method, f"{method} above"]
    notes = [
        "One run for each cell, from random points, with no target. The budget is in evaluations.",
        "Above is the distance to the published energy. Found means within a relative "
        f"{hits.SAME_WATER_ENERGY:g}, which allows for small differences in physical constants.",
        "We know of no published minima for coker-watts, and its constants within a molecule are "
        "unverified. The energies of the two models cannot be compared with each other.",
    ]
    title = "Table 9. The lowest energies found for water clusters, in kJ/mol"
    rows = list(map(_row, hits.by_cluster(runs)))
    return Table("table9", title, columns, rows, notes, is_grouped=True)


def _beats_the_earlier_method(runs: Sequence[Record]) -> Claim:
    known = [(r, r.f - r.f_min) for r in runs if r.method == "cluster" and r.f_min is not None]
    missed = [
        f" With {run.n // 9} molecules it ends {gap:.1f} kJ/mol above."
        for run, gap in known
        if not hits.is_hit(run)
    ]
    return Claim(
        "For 20 and 21 water molecules Algorithm 5.3 finds far lower energies than an earlier "
        "method.",
        Verdict.UNTESTED,
        "The paper prints the energies of neither. For TIP4P, our cluster reaches the published "
        f"minimum at {len(known) - len(missed)} of {len(known)} sizes.{''.join(missed)}",
    )
