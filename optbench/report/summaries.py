"""Small tools for summing up records."""

import math
import statistics
from collections.abc import Callable, Hashable, Iterable, Sequence
from typing import TypeVar

from optbench.bench.run.known_minima import is_same_minimum
from optbench.bench.store.record import Record

K = TypeVar("K", bound=Hashable)
T = TypeVar("T")


def grouped(items: Iterable[T], key: Callable[[T], K]) -> dict[K, list[T]]:
    """In the order of first appearance."""
    groups: dict[K, list[T]] = {}
    for item in items:
        groups.setdefault(key(item), []).append(item)
    return groups


def labelled(records: Iterable[Record], label: str) -> list[Record]:
    return [record for record in records if record.label == label]


def solved(runs: Sequence[Record]) -> list[bool]:
    """For runs of one case: whether each converged to the lowest minimum that any of them did."""
    lowest = min((run.f for run in runs if run.converged), default=math.nan)
    return [run.converged and is_same_minimum(run.f, lowest, run.f0) for run in runs]


def median(values: Iterable[float]) -> float:
    """NaN if there are none."""
    return statistics.median(list(values) or [math.nan])


def geometric_mean(values: Iterable[float]) -> float:
    """NaN if there are none."""
    return statistics.geometric_mean(list(values) or [math.nan])


def ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator else math.nan
