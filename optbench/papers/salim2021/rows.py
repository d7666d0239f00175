"""The timings of one size, as a row of the paper's tables."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from optbench.bench.store.record import Record
from optbench.core.published import published
from optbench.report.summaries import grouped, labelled, median


@dataclass(frozen=True)
class Row:
    n: int
    runs: dict[int, list[Record]]
    """By processor count."""
    serial: list[Record]
    """The runs that T comes from."""
    printed: dict[str, float]
    """The paper's row by column name, or nothing at a size that it lacks."""

    def times(self, procs: int) -> list[float]:
        """Of the runs that converged with a core for each processor."""
        runs = self.serial if procs == 1 else self.runs.get(procs, [])
        return [run.wall_s for run in runs if run.converged and run.own_cores]

    def speedup(self, procs: int) -> float:
        """NaN where it was not measured."""
        return median(self.times(1)) / median(self.times(procs))

    def modelled_speedup(self, procs: int) -> float:
        """Amdahl's law, with the serial fraction that the widest measured run implies."""
        most = max((p for p in self.runs if self.times(p)), default=1)
        if most == 1:
            return math.nan
        serial = max(0.0, (1 / self.speedup(most) - 1 / most) / (1 - 1 / most))
        return 1 / (serial + (1 - serial) / procs)


def rows_of(records: Sequence[Record], label: str, baseline: str | None = None) -> list[Row]:
    """T comes from the block `baseline`, if that is another."""
    printed = {
        int(row["n"]): {key: float(text) for key, text in row.items() if key[0] in "TSE"}
        for row in published("salim2021")
        if row["gradient"] == label
    }
    serial = [record for record in labelled(records, baseline or label) if record.procs == 1]
    return [
        Row(
            n,
            grouped(runs, lambda run: run.procs),
            [run for run in serial if run.n == n],
            printed.get(n, {}),
        )
        for n, runs in grouped(labelled(records, label), lambda record: record.n).items()
    ]


def parallel_counts(rows: Sequence[Row]) -> list[int]:
    return sorted({procs for row in rows for procs in row.runs} - {1})
