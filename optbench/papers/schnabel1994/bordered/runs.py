"""The runs of section 4, by system and by variant of the method."""

from collections.abc import Sequence
from statistics import fmean
from typing import NamedTuple

from optbench.bench.store.record import Record
from optbench.report.summaries import grouped, median, ratio

Variant = tuple[int, bool] | None
"""Inner iterations and the correction, or None for the explicit method."""
ByVariant = dict[Variant, list[Record]]

VARIANTS: list[Variant] = [None, *((k, fixed) for fixed in (True, False) for k in (1, 2, 3))]


class Printed(NamedTuple):
    """What the text says of one circuit."""

    inner: int
    explicit_iterations: int
    implicit_iterations: int
    time_saved: float


PRINTED = {"circuit-4": Printed(3, 20, 12, 0.15), "circuit-12": Printed(2, 18, 12, 0.19)}


def system_of(run: Record) -> str:
    """The instances of a circuit go together."""
    return run.problem if run.problem in PRINTED else run.title


def variant_of(run: Record) -> Variant:
    is_implicit = run.method == "bordered-implicit"
    return (run.settings["inner"], run.settings["correction"]) if is_implicit else None


def mean(runs: Sequence[Record], field: str) -> float:
    return fmean(getattr(run, field) for run in runs)


def times(runs: Sequence[Record], procs: int) -> list[float] | None:
    """Of the explicit and the implicit method, if both solved it with a core for each processor."""
    chosen = [run for run in runs if run.procs == procs]
    if not chosen or not all(run.converged and run.own_cores for run in chosen):
        return None
    return [
        fmean(median(run.wall_s for run in repeats) for repeats in by_case.values())
        for method in grouped(chosen, lambda run: run.method).values()
        for by_case in [grouped(method, lambda run: run.case)]
    ]


def time_saved(runs: Sequence[Record], procs: int) -> float | None:
    seconds = times(runs, procs)
    return 1 - ratio(seconds[1], seconds[0]) if seconds else None
