"""The goals set for block-qn and auto, judged from the runs."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from optbench.bench.store.record import Record
from optbench.papers.shootout.paired_runs import PairedRuns, runs_of
from optbench.report.model import Cell, Claim, Table, Verdict
from optbench.report.summaries import median


class Goal(NamedTuple):
    label: str
    method: str
    procs: int
    baseline: str
    saving: float | None = None
    """The least that meets the goal, or None for a comparison that is only shown."""


_CASES = {
    "phua": "the Phua cases",
    "perturbed": "Phua cases from perturbed starts",
    "cutest": "untuned CUTEst problems",
    "differences": "mgh with forward differences",
}
_PHUA = Goal("phua", "block-qn", 9, "bfgs", 2.0)
_PHUA_ON_32 = Goal("phua", "block-qn", 32, "bfgs", 2.5)
_CUTEST = Goal("cutest", "auto", 9, "scipy-bfgs", 2.0)
_GOALS = [
    _PHUA,
    _PHUA_ON_32,
    Goal("phua", "block-qn", 9, "pvm33", 1.4),
    Goal("perturbed", "block-qn", 9, "bfgs"),
    Goal("perturbed", "block-qn", 9, "pvm33"),
    _CUTEST,
    Goal("differences", "auto", 32, "scipy-lbfgsb", 1.5),
]
_NO_CUTEST = 'These runs need the cutest extra (pip install ".[cutest]"), and no --quick.'

Pairings = Mapping[Goal, PairedRuns]


def pair_up(records: Sequence[Record]) -> Pairings:
    def paired(goal: Goal) -> PairedRuns:
        # The rounds of bfgs do not depend on p, so it is run only once.
        baseline_procs = _PHUA.procs if goal.baseline == "bfgs" else goal.procs
        baseline = runs_of(records, goal.label, goal.baseline, baseline_procs)
        return PairedRuns.of(runs_of(records, goal.label, goal.method, goal.procs), baseline)

    return {goal: paired(goal) for goal in _GOALS}


def goals_table(pairings: Pairings) -> Table:
    def row(goal: Goal, paired: PairedRuns) -> list[Cell]:
        savings = paired.saving, median(paired.savings), paired.saving_at_same_minimum
        return [
            *(_CASES[goal.label], len(paired.pairs), goal.method, goal.procs, goal.baseline),
            *(f"{saving:.2f}" for saving in savings),
            sum(saving < 1 for saving in paired.savings),
            *("{}/{}".format(*pair) for pair in (paired.solved, paired.other_minima)),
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
    if not pairings[_CUTEST].pairs:
        notes.append(f"The row for CUTEst is missing. {_NO_CUTEST}")
    rows = [row(goal, paired) for goal, paired in pairings.items() if paired.pairs]
    title = "Duels of block-qn and auto"
    return Table("duels", title, columns, rows, notes, is_grouped=True)


def claims(pairings: Pairings) -> list[Claim]:
    found = [_saves(goal, goal.saving, paired) for goal, paired in pairings.items() if goal.saving]
    found.append(_solves_all(pairings[_PHUA], pairings[_PHUA_ON_32]))
    return [*found, _solves_as_many(pairings[_CUTEST])]


def _saves(goal: Goal, needed: float, paired: PairedRuns) -> Claim:
    text = (
        f"On {_CASES[goal.label]}, {goal.method} at p = {goal.procs} needs at least "
        f"{needed:g} times fewer rounds than {goal.baseline}."
    )
    if not paired.savings:
        return Claim(text, Verdict.UNTESTED, _NO_CUTEST if goal is _CUTEST else "No runs.")
    evidence = (
        f"It needs {paired.saving:.2f} times fewer on the {len(paired.savings)} cases that "
        f"{goal.baseline} solves, of which it fails {paired.lost}, and "
        f"{paired.saving_at_same_minimum:.2f} times fewer where both end at the same f."
    )
    return Claim(text, Verdict.of(paired.saving >= needed), evidence)


def _solves_all(on_9: PairedRuns, on_32: PairedRuns) -> Claim:
    text = "block-qn solves every Phua case that bfgs solves."
    if not (on_9.pairs and on_32.pairs):
        return Claim(text, Verdict.UNTESTED, "No runs.")
    evidence = (
        f"Of those {on_9.solved[1]} cases it fails {on_9.lost} at p = {_PHUA.procs} and "
        f"{on_32.lost} at p = {_PHUA_ON_32.procs}."
    )
    return Claim(text, Verdict.of(not on_9.lost and not on_32.lost), evidence)


def _solves_as_many(paired: PairedRuns) -> Claim:
    text = "auto solves at least as many untuned CUTEst problems as scipy-bfgs."
    if not paired.pairs:
        return Claim(text, Verdict.UNTESTED, _NO_CUTEST)
    ours, theirs = paired.solved
    evidence = f"Of {len(paired.pairs)} problems it solves {ours}, and scipy-bfgs {theirs}."
    return Claim(text, Verdict.of(ours >= theirs), evidence)
