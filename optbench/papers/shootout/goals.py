"""The goals set for block-qn and auto, judged from the runs."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from optbench.bench.store.record import Record
from optbench.papers.shootout.duel import Duel, runs_of
from optbench.report.model import Cell, Claim, Table, Verdict
from optbench.report.summaries import median


class Match(NamedTuple):
    label: str
    method: str
    procs: int
    baseline: str
    goal: float | None = None
    """The saving aimed at."""


_CASES = {
    "phua": "the Phua cases",
    "perturbed": "Phua cases from perturbed starts",
    "cutest": "untuned CUTEst problems",
    "differences": "mgh with forward differences",
}
_PHUA = Match("phua", "block-qn", 9, "bfgs", 2.0)
_PHUA_WIDE = Match("phua", "block-qn", 32, "bfgs", 2.5)
_CUTEST = Match("cutest", "auto", 9, "scipy-bfgs", 2.0)
_MATCHES = [
    _PHUA,
    _PHUA_WIDE,
    Match("phua", "block-qn", 9, "pvm33", 1.4),
    Match("perturbed", "block-qn", 9, "bfgs"),
    Match("perturbed", "block-qn", 9, "pvm33"),
    _CUTEST,
    Match("differences", "auto", 32, "scipy-lbfgsb", 1.5),
]
_NO_CUTEST = 'These runs need the cutest extra (pip install ".[cutest]"), and no --quick.'

Duels = Mapping[Match, Duel]


def duels(records: Sequence[Record]) -> Duels:
    def duel(match: Match) -> Duel:
        # The rounds of bfgs do not depend on p, so it is run only once.
        rival_procs = _PHUA.procs if match.baseline == "bfgs" else match.procs
        return Duel.of(
            runs_of(records, match.label, match.method, match.procs),
            runs_of(records, match.label, match.baseline, rival_procs),
        )

    return {match: duel(match) for match in _MATCHES}


def duel_table(duels: Duels) -> Table:
    def row(match: Match, duel: Duel) -> list[Cell]:
        return [
            *(_CASES[match.label], len(duel.pairs), match.method, match.procs, match.baseline),
            *(f"{v:.2f}" for v in (duel.saving, median(duel.savings), duel.saving_at_same_minimum)),
            sum(saving < 1 for saving in duel.savings),
            *("{}/{}".format(*pair) for pair in (duel.solved, duel.other_minima)),
        ]

    columns = ["problems", "cases", "method", "p", "baseline", "saving", "median", "same f"]
    columns += ["slower", "solved", "lower/higher"]
    notes = [
        "saving and median: the baseline's rounds over the method's. same f: the saving on the "
        "cases where both ended at the same f. slower: the cases with a ratio below 1.",
        "solved: by the method/by the baseline. lower/higher: the cases that both "
        "solved, where the method ended at a lower/higher f.",
        "With differences, scipy-lbfgsb has f and all its difference points in one batch.",
    ]
    if not duels[_CUTEST].pairs:
        notes.append(f"The row for CUTEst is missing. {_NO_CUTEST}")
    rows = [row(match, duel) for match, duel in duels.items() if duel.pairs]
    title = "Duels of block-qn and auto"
    return Table("duels", title, columns, rows, notes, is_grouped=True)


def claims(duels: Duels) -> list[Claim]:
    found = [_saves(match, match.goal, duel) for match, duel in duels.items() if match.goal]
    return [*found, _solves_all(duels[_PHUA], duels[_PHUA_WIDE]), _solves_as_many(duels[_CUTEST])]


def _saves(match: Match, goal: float, duel: Duel) -> Claim:
    text = (
        f"On {_CASES[match.label]}, {match.method} at p = {match.procs} needs at least {goal:g} "
        f"times fewer rounds than {match.baseline}."
    )
    if not duel.savings:
        return Claim(text, Verdict.UNTESTED, _NO_CUTEST if match is _CUTEST else "No runs.")
    evidence = (
        f"It needs {duel.saving:.2f} times fewer on the {len(duel.savings)} cases that "
        f"{match.baseline} solves, of which it fails {duel.lost}, and "
        f"{duel.saving_at_same_minimum:.2f} times fewer where both end at the same f."
    )
    return Claim(text, Verdict.of(duel.saving >= goal), evidence)


def _solves_all(narrow: Duel, wide: Duel) -> Claim:
    text = "block-qn solves every Phua case that bfgs solves."
    if not (narrow.pairs and wide.pairs):
        return Claim(text, Verdict.UNTESTED, "No runs.")
    evidence = (
        f"Of those {narrow.solved[1]} cases it fails {narrow.lost} at p = {_PHUA.procs} and "
        f"{wide.lost} at p = {_PHUA_WIDE.procs}."
    )
    return Claim(text, Verdict.of(not narrow.lost and not wide.lost), evidence)


def _solves_as_many(duel: Duel) -> Claim:
    text = "auto solves at least as many untuned CUTEst problems as scipy-bfgs."
    if not duel.pairs:
        return Claim(text, Verdict.UNTESTED, _NO_CUTEST)
    ours, theirs = duel.solved
    evidence = f"Of {len(duel.pairs)} problems it solves {ours}, and scipy-bfgs {theirs}."
    return Claim(text, Verdict.of(ours >= theirs), evidence)
