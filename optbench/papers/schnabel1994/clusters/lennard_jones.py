"""Does Algorithm 5.3 find the best known structure of every cluster up to 76 atoms?"""

from collections.abc import Sequence

from optbench.bench.store.record import Record
from optbench.papers.schnabel1994.clusters import hits
from optbench.report.model import Cell, Claim, Findings, Table, Verdict
from optbench.report.summaries import labelled


def lay_out(records: Sequence[Record]) -> Findings:
    runs = labelled(records, "lennard-jones")
    return Findings(
        tables=[_table(runs)], claims=[_finds_all(runs)], comparisons=hits.comparisons("8", runs)
    )


def _row(runs: Sequence[Record]) -> list[Cell]:
    first = runs[0]
    row: list[Cell] = [first.n // 3, None if first.f_min is None else f"{first.f_min:.6f}"]
    for run in runs:
        is_miss = run.f_min is not None and not hits.is_hit(run)
        row += [f"{run.f:.6f}{' M' if is_miss else ''}", hits.evaluations_to_best(run)]
    return row


def _table(runs: Sequence[Record]) -> Table:
    columns = ["atoms", "published"]
    for method in hits.METHODS:
        columns += [method, f"{method} nfev"]
    notes = [
        f"M marks a miss: an energy more than {hits.SAME_ENERGY:g} above the published one. nfev "
        "counts the evaluations until the energy shown was first reached.",
        f"One run for each cell, from random points, with {runs[0].settings['effort']:,} "
        "evaluations for each atom and no target.",
        *(_tally(runs, method) for method in hits.METHODS),
    ]
    title = "Table 8. The lowest energies found for Lennard-Jones clusters"
    return Table("table8", title, columns, list(map(_row, hits.by_cluster(runs))), notes)


def _outcomes(runs: Sequence[Record], method: str) -> dict[int, bool]:
    """By the number of atoms, wherever a minimum is known."""
    return {r.n // 3: hits.is_hit(r) for r in runs if r.method == method and r.f_min is not None}


def _tally(runs: Sequence[Record], method: str) -> str:
    outcomes = _outcomes(runs, method)
    missed = ", ".join(str(atoms) for atoms, is_hit in outcomes.items() if not is_hit)
    return (
        f"{method} reaches the published minimum for {sum(outcomes.values())} of {len(outcomes)} "
        f"sizes{f' (not {missed})' if missed else ''}."
    )


def _finds_all(runs: Sequence[Record]) -> Claim:
    found = list(_outcomes(runs, "cluster").values())
    return Claim(
        "Algorithm 5.3 finds the best known Lennard-Jones cluster at every size up to 76 atoms.",
        Verdict.of(all(found), sum(found) >= 0.9 * len(found)) if found else Verdict.UNTESTED,
        f"Our {_tally(runs, 'cluster')} Nine tenths count as holding in part. The minima are "
        "today's, some of which may be lower than the best known in 1994. With later ideas, "
        f"{_tally(runs, 'cluster-hybrid')}",
    )
