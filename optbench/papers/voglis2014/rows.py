"""One problem's runs, and the speedups that they allow."""

import math
import statistics
from collections.abc import Iterable, Sequence
from typing import NamedTuple

from optbench.bench.run.known_minima import are_level
from optbench.bench.store.record import Record
from optbench.papers.voglis2014.printed import Printed, printed_rows
from optbench.report.summaries import geometric_mean, grouped, ratio

CONTROL = "scaled BFGS"


class Speedup(NamedTuple):
    value: float
    """NaN if no run counts."""
    failed: int
    elsewhere: int
    """The runs that converged, but not to the baseline's minimum."""

    @property
    def marks(self) -> str:
        counts = {"F": self.failed, "D": self.elsewhere}
        return ",".join(f"{count}{mark}" for mark, count in counts.items() if count)


class Row(NamedTuple):
    case: Record
    runs: dict[str, list[Record]]
    """By column or baseline."""
    printed: Printed

    def speedup(self, column: str, baseline: str, quantity: str) -> Speedup:
        """The baseline's count over the mean count of the runs that reached its minimum."""
        serial, runs = self.runs[baseline][0], self.runs[column]
        solved = [run for run in runs if run.converged and serial.converged]
        alike = [run for run in solved if are_level(run.f, serial.f, run.f0)]
        value = ratio(getattr(serial, quantity), mean(getattr(run, quantity) for run in alike))
        return Speedup(value, len(runs) - len(solved), len(solved) - len(alike))

    def iterations(self, column: str) -> float:
        """The mean over the runs that converged, to whichever minimum."""
        return mean(run.iter for run in self.runs[column] if run.converged)

    def agreement(self, column: str) -> float:
        """Measured over implied iterations."""
        return self.iterations(column) / self.printed.implied[column]


class Rows(list[Row]):
    """All the problems, read by column."""

    def speedups(self, column: str, baseline: str, quantity: str) -> list[float]:
        """Of the rows that have one."""
        return known(row.speedup(column, baseline, quantity).value for row in self)

    def typical_speedup(self, column: str, baseline: str, quantity: str) -> float:
        return geometric_mean(self.speedups(column, baseline, quantity))

    def published_speedups(self, column: str, baseline: str) -> list[float]:
        return [row.printed.corrected[column][baseline] for row in self]

    def rounds_per_iteration(self, column: str) -> float:
        """The geometric mean over the runs that converged."""
        runs = (run for row in self for run in row.runs[column] if run.converged and run.iter)
        return geometric_mean((run.ifun - 1) / run.iter for run in runs)  # one round is the start's


def rows_of(records: Sequence[Record]) -> Rows:
    return Rows(
        Row(runs[0], grouped(runs, lambda run: run.label), printed_rows()[case])
        for case, runs in grouped(records, lambda run: (run.title, run.n)).items()
    )


def mean(values: Iterable[float]) -> float:
    """NaN if there are none."""
    return statistics.fmean(list(values) or [math.nan])


def known(values: Iterable[float]) -> list[float]:
    return [value for value in values if not math.isnan(value)]


def share_within(factor: float, quotients: Sequence[float]) -> float:
    return sum(1 / factor <= quotient <= factor for quotient in quotients) / len(quotients)
