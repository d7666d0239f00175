"""Speedup over processor counts: counted in rounds, measured in time, and modelled."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from optbench.bench.run.known_minima import is_same_minimum
from optbench.bench.store.record import Record
from optbench.core.result import Status
from optbench.report.model import Cell, Table
from optbench.report.summaries import grouped, median, ratio

NOT_MEASURABLE = "not measurable"
MODEL = (
    "Modelled times are rounds × the measured cost of an evaluation, plus the measured time "
    "outside evaluations, with no charge for communication."
)


@dataclass(frozen=True)
class Standing:
    """The runs of one method on one case and processor count. Figures are medians over seeds."""

    runs: Sequence[Record]
    is_solved: bool
    """Whether most runs converged, to the lowest minimum that the compared runs found."""
    seconds_per_evaluation: float

    @property
    def first(self) -> Record:
        return self.runs[0]

    @property
    def procs(self) -> int:
        return self.first.procs

    @property
    def rounds(self) -> float:
        return median(run.ifun for run in self.runs)

    @property
    def seconds(self) -> float:
        """What the runs took, whether or not each processor had a core."""
        return median(run.wall_s for run in self.runs)

    @property
    def is_measured(self) -> bool:
        return all(run.own_cores for run in self.runs)

    @property
    def modelled_seconds(self) -> float:
        outside = median(run.wall_s - run.eval_s for run in self.runs)
        return outside + self.rounds * self.seconds_per_evaluation


def standings(records: Sequence[Record]) -> list[Standing]:
    """For records of one case."""
    ran = [record for record in records if record.status is not Status.SKIPPED]
    lowest = min((record.f for record in ran if record.converged), default=math.nan)
    narrowest = min((record.workers for record in ran if record.nfev), default=0)
    cost = median(r.eval_s * r.workers / r.nfev for r in ran if r.nfev and r.workers == narrowest)

    def standing(runs: list[Record]) -> Standing:
        solved = [r for r in runs if r.converged and is_same_minimum(r.f, lowest, r.f0)]
        is_solved = 2 * len(solved) > len(runs)
        return Standing(solved if is_solved else runs, is_solved, cost)

    return list(map(standing, grouped(ran, lambda r: (variant(r), r.procs)).values()))


def variant(record: Record) -> tuple[str, ...]:
    """Equal for runs that differ only in their case, processor count and seed."""
    return record.solver, record.gradient, record.asked_backend


def ladders(records: Sequence[Record]) -> list[list[Standing]]:
    """For each case and method that ran on several processor counts, those in rising order."""
    groups = grouped(records, lambda record: (record.case, variant(record))).values()
    found = (sorted(standings(group), key=lambda standing: standing.procs) for group in groups)
    return [ladder for ladder in found if len(ladder) > 1]


def speedup_table(records: Sequence[Record]) -> Table | None:
    rows = [_row(step, ladder[0]) for ladder in ladders(records) for step in ladder]
    if not rows:
        return None
    columns = ["problem", "n", "method", "procs", "rounds", "speedup in rounds", "efficiency"]
    columns += ["wall_s", "speedup in time", "efficiency in time", "modelled speedup"]
    notes = ["Against the same method on the fewest processors given. Medians over seeds."]
    if any(NOT_MEASURABLE in row for row in rows):
        notes.append(f"A time is {NOT_MEASURABLE} unless each processor had its own core. {MODEL}")
    if any("no result" in row for row in rows):
        notes.append("no result: one of the two did not converge, or ended at a higher minimum.")
    return Table("speedup", "Speedup and efficiency", columns, rows, notes)


def _row(step: Standing, base: Standing) -> list[Cell]:
    def gain(before: float, after: float) -> list[Cell]:
        speedup = ratio(before, after)
        return [f"{speedup:.2f}", f"{speedup * base.procs / step.procs:.2f}"]

    head: list[Cell] = [
        step.first.problem,
        step.first.n,
        step.first.solver,
        step.procs,
        step.rounds,
    ]
    if not (step.is_solved and base.is_solved):
        return [*head, "no result", None, step.seconds, None, None, None]
    head += [*gain(base.rounds, step.rounds), step.seconds]
    if step.is_measured and base.is_measured:
        return [*head, *gain(base.seconds, step.seconds), None]
    return [*head, NOT_MEASURABLE, None, gain(base.modelled_seconds, step.modelled_seconds)[0]]
