"""Are two levels of parallelism better than all the processors at either one?"""

import math
from collections.abc import Sequence

from optbench.bench.store.record import Record
from optbench.papers.schnabel1994.clusters.hits import is_hit
from optbench.report.model import Cell, Claim, Findings, Table, Verdict
from optbench.report.summaries import grouped, labelled

Division = tuple[int, int]
"""Groups, and members of each."""


def lay_out(records: Sequence[Record]) -> Findings:
    sizes = {
        atoms: grouped(runs, lambda run: (run.settings["groups"], run.settings["members"]))
        for atoms, runs in grouped(labelled(records, "levels"), lambda run: run.n // 3).items()
    }
    return Findings(tables=[_table(sizes)], claims=[_two_levels_are_best(sizes)])


def _rounds_per_hit(runs: Sequence[Record]) -> float:
    found = sum(map(is_hit, runs))
    return sum(run.ifun for run in runs) / found if found else math.inf


def _spelt(rounds: float) -> str:
    return f"{rounds:.0f}" if rounds < math.inf else "no hit"


def _table(sizes: dict[int, dict[Division, list[Record]]]) -> Table:
    def row(runs: Sequence[Record]) -> list[Cell]:
        capacity = sum(run.ifun * run.procs for run in runs)
        busy = f"{sum(run.nfev for run in runs) / capacity:.0%}" if capacity else None
        return [f"{sum(map(is_hit, runs))}/{len(runs)}", _spelt(_rounds_per_hit(runs)), busy]

    rows: list[list[Cell]] = [
        [atoms, *division, *row(runs)]
        for atoms, divisions in sizes.items()
        for division, runs in divisions.items()
    ]
    columns = ["atoms", "groups", "members", "hits", "rounds per hit", "busy"]
    notes = [
        "A run stops at the published Lennard-Jones minimum, which is a hit, or at its budget. "
        "There are no restarts. Rounds per hit include the rounds of the runs that missed.",
        "Rounds are counted for groups × members processors, and are not times. Busy is the share "
        "of those processors' rounds that held an evaluation.",
    ]
    title = "Table 10. Three ways to divide the processors of Algorithm 5.3"
    return Table("table10", title, columns, rows, notes, is_grouped=True)


def _two_levels_are_best(sizes: dict[int, dict[Division, list[Record]]]) -> Claim:
    wins, evidence = [], []
    for atoms, divisions in sizes.items():
        costs = {division: _rounds_per_hit(runs) for division, runs in divisions.items()}
        both = min(cost for division, cost in costs.items() if 1 not in division)
        wins += [both < cost for division, cost in costs.items() if 1 in division]
        listed = ", ".join(f"{g} × {m}: {_spelt(cost)}" for (g, m), cost in costs.items())
        evidence.append(f"Rounds per hit with {atoms} atoms are {listed}.")
    return Claim(
        "On 64 processors, 16 groups of 4 are better than all the parallelism at either level.",
        Verdict.of(all(wins), any(wins)),
        f"{' '.join(evidence)} Two levels win {sum(wins)} of {len(wins)} comparisons. The runs "
        "are few and their lengths vary widely, so this is weak evidence.",
    )
