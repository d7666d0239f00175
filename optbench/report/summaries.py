"""Small tools for summing up records."""

import math
import statistics
from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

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


def median(values: Iterable[float]) -> float:
    """NaN if there are none."""
    return statistics.median(list(values) or [math.nan])


def geometric_mean(values: Iterable[float]) -> float:
    """NaN if there are none."""
    logarithms = [math.log(value) for value in values]
    return math.exp(statistics.fmean(logarithms)) if logarithms else math.nan


def ratio(numerator: float, denominator: float) -> float:
    return numerator / denominator if denominator else math.nan
