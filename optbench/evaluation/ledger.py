"""What a run has spent, what it may spend, and the best it has seen. Only the gate writes here."""

import math

import numpy as np

from optbench.core.arrays import Matrix, Point, Vector
from optbench.core.result import Reason, Stop
from optbench.execution import stopwatch

_HISTORY_RESOLUTION = 0.9


class Ledger:
    def __init__(self, procs: int, max_eval: float = math.inf, timeout: float = math.inf) -> None:
        self.procs = procs
        self.max_eval = max_eval
        self.timeout = timeout
        self.nfev = 0
        self.rounds = 0
        self.best: Point | None = None
        """The lowest finite point. Its gradient is empty if nobody asked for it."""
        self.best_f = math.inf
        self.f_unit = 1.0
        """Of the values offered. The history is in the user's units."""
        self._history: list[tuple[int, int, float, float]] = []
        self._began = stopwatch.now()

    def seconds(self) -> float:
        return stopwatch.now() - self._began

    def check_budget(self, points: int) -> None:
        if self.nfev + points > self.max_eval:
            raise Stop(Reason.MAX_EVAL, "The evaluations ran out. Raise max_eval to go on.")
        if self.timeout < math.inf and self.seconds() > self.timeout:
            raise Stop(Reason.TIMEOUT, f"Not finished after {self.timeout:g} s. Raise the timeout.")

    def add(self, points: int, rounds: int | None = None) -> None:
        """By default the points are one batch."""
        self.nfev += points
        self.rounds += -(-points // self.procs) if rounds is None else rounds

    def offer(self, x: Vector, f: float, g: Vector | None = None) -> None:
        if f < self.best_f:
            self._history.append((self.rounds, self.nfev, self.seconds(), f * self.f_unit))
        elif f > self.best_f or g is None or f == math.inf:
            return
        self.best_f = f
        self.best = Point(x.copy(), f, np.empty(0) if g is None else g.copy())

    @property
    def lowest(self) -> float:
        """The lowest f so far, in the user's units. Another thread may ask."""
        return self._history[-1][3] if self._history else math.inf

    def history(self) -> Matrix:
        """Rows of (rounds, nfev, seconds, f): each fall of 10% in the gap to the last f."""
        kept, gap, last = [], math.inf, self.best_f * self.f_unit
        for entry in self._history:
            if entry[3] - last <= _HISTORY_RESOLUTION * gap:
                kept.append(entry)
                gap = entry[3] - last
        return np.array(kept, np.float64).reshape(-1, 4)
