"""Speedup over processor counts: counted in rounds, measured in time, and modelled."""

from collections.abc import Sequence
from dataclasses import dataclass

from optbench.bench.store.record import Record
from optbench.core.result import Status
from optbench.report.model import Cell, Table
from optbench.report.summaries import grouped, median, ratio, solved

NOT_MEASURABLE = "not measurable"
MODEL = (
    "Modelled times are rounds × the measured cost of an evaluation, plus the measured time "
    "outside evaluations, with no charge for communication."
)


@dataclass(frozen=True)
class Timing:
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
    def timed(self) -> list[Record]:
        return [run for run in self.runs if not run.is_resumed]

    @property
    def seconds(self) -> float:
        """What the runs took, whether or not each processor had a core."""
        return median(run.wall_s for run in self.timed)

    @property
    def is_measured(self) -> bool:
        return bool(self.timed) and all(run.own_cores for run in self.timed)

    @property
    def modelled_seconds(self) -> float:
        outside = median(run.wall_s - run.eval_s for run in self.timed)
        return outside + self.rounds * self.seconds_per_evaluation


def timings_of(records: Sequence[Record]) -> list[Timing]:
    """For records of one case."""
    ran = [record for record in records if record.status is not Status.SKIPPED]
    timed = [record for record in ran if record.nfev and not record.is_resumed]
    fewest = min((record.workers for record in timed), default=0)
    cost = median(r.eval_s * r.workers / r.nfev for r in timed if r.workers == fewest)

    timings = []
    outcomes = zip(ran, solved(ran), strict=True)
    for group in grouped(outcomes, lambda pair: (variant(pair[0]), pair[0].procs)).values():
        successes = [run for run, is_success in group if is_success]
        is_solved = 2 * len(successes) > len(group)
        runs = successes if is_solved else [run for run, _ in group]
        timings.append(Timing(runs, is_solved, cost))
    return timings


def variant(record: Record) -> tuple[str, ...]:
    """Equal for runs that differ only in their case, processor count and seed."""
    return record.solver, record.gradient, record.asked_backend


def scaling_series(records: Sequence[Record]) -> list[list[Timing]]:
    """For each case and method that ran on several processor counts, those in rising order."""
    groups = grouped(records, lambda record: (record.case, variant(record))).values()
    found = (sorted(timings_of(group), key=lambda timing: timing.procs) for group in groups)
    return [series for series in found if len(series) > 1]


def speedup_table(records: Sequence[Record]) -> Table | None:
    rows = [_row(timing, series[0]) for series in scaling_series(records) for timing in series]
    if not rows:
        return None
    columns = ["problem", "n", "method", "procs", "rounds", "speedup in rounds", "efficiency"]
    columns += ["wall_s", "speedup in time", "efficiency in time", "modelled speedup"]
    notes = ["Against the same method on the fewest processors given. Medians over seeds."]
    if any(NOT_MEASURABLE in row for row in rows):
        notes.append(f"A time is {NOT_MEASURABLE} unless each processor had its own core. {MODEL}")
    if any("resumed" in row[3:] for row in rows):
        notes.append("resumed: one of the two replayed a journal, so it has no time. Use --fresh.")
    if any("no result" in row for row in rows):
        notes.append("no result: one of the two did not converge, or ended at a higher minimum.")
    return Table("speedup", "Speedup and efficiency", columns, rows, notes)


def _row(timing: Timing, base: Timing) -> list[Cell]:
    def gain(before: float, after: float) -> list[Cell]:
        speedup = ratio(before, after)
        return [f"{speedup:.2f}", f"{speedup * base.procs / timing.procs:.2f}"]

    run = timing.first
    head: list[Cell] = [run.problem, run.n, run.solver, run.procs, timing.rounds]
    if not (timing.is_solved and base.is_solved):
        return [*head, "no result", None, timing.seconds, None, None, None]
    head += [*gain(base.rounds, timing.rounds), timing.seconds]
    if not (timing.timed and base.timed):
        return [*head, "resumed", None, None]
    if timing.is_measured and base.is_measured:
        return [*head, *gain(base.seconds, timing.seconds), None]
    return [*head, NOT_MEASURABLE, None, gain(base.modelled_seconds, timing.modelled_seconds)[0]]
