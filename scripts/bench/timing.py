"""Figures, and a way to time rivals that is fair on a noisy machine."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable
from typing import NamedTuple


class Figure(NamedTuple):
    what: str
    value: float
    sides: str
    """The two measurements behind the value."""
    at_least: float | None = None
    at_most: float | None = None

    @property
    def target(self) -> str:
        if self.at_least is not None:
            return f"≥ {self.at_least:g}"
        return "" if self.at_most is None else f"≤ {self.at_most:g}"

    @property
    def verdict(self) -> str:
        if self.at_least is not None:
            return "met" if self.value >= self.at_least else "MISSED"
        if self.at_most is not None:
            return "met" if self.value <= self.at_most else "MISSED"
        return ""


def clocked(work: Callable[[], object]) -> Callable[[], float]:
    def seconds() -> float:
        began = time.perf_counter()
        work()
        return time.perf_counter() - began

    return seconds


def in_turns(*rivals: Callable[[], float], repeats: int = 5, warm_up: bool = True) -> list[float]:
    """The median of what each returns. They take turns, so a slow spell falls on all alike."""
    turns = [[rival() for rival in rivals] for _ in range(repeats + warm_up)]
    return [statistics.median(column) for column in zip(*turns[warm_up:], strict=True)]


def peak_memory(work: Callable[[], None]) -> int:
    """The most bytes resident in a new process that calls this module-level function."""
    # getrusage would do, but that its figure is inherited from the parent.
    program = (
        f"import {work.__module__} as module; module.{work.__name__}();"
        "print(open('/proc/self/status').read().split('VmHWM:')[1].split()[0])"
    )
    return 1024 * int(subprocess.check_output([sys.executable, "-c", program]))


def duration(seconds: float) -> str:
    scale, unit = (1, "s") if seconds >= 1 else (1e3, "ms") if seconds >= 1e-3 else (1e6, "µs")
    return f"{seconds * scale:.3g} {unit}"


def speedup(what: str, slow: float, fast: float, at_least: float | None = None) -> Figure:
    return Figure(what, slow / fast, f"{duration(slow)} / {duration(fast)}", at_least=at_least)


def slowdown(what: str, slow: float, fast: float, at_most: float | None = None) -> Figure:
    return Figure(what, slow / fast, f"{duration(slow)} / {duration(fast)}", at_most=at_most)
