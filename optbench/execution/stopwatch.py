"""Time that leaves out compilation and start-up."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from numba.core import event


class _CompileMeter(event.Listener):
    """Numba holds its compiler lock while it compiles or loads a cached kernel."""

    def __init__(self) -> None:
        self.seconds = 0.0
        self.cpu_seconds = 0.0
        self.on_change: Callable[[bool], None] | None = None
        self._depth = 0
        self._since = (0.0, 0.0)
        self._lock = threading.RLock()

    @property
    def is_under_way(self) -> bool:
        return self._depth > 0

    def on_start(self, _: object = None) -> None:
        with self._lock:
            self._depth += 1
            if self._depth == 1:
                self._since = time.perf_counter(), time.process_time()
                if self.on_change:
                    self.on_change(True)

    def on_end(self, _: object = None) -> None:
        with self._lock:
            self._depth -= 1
            if self._depth == 0:
                self.seconds += time.perf_counter() - self._since[0]
                self.cpu_seconds += time.process_time() - self._since[1]
                if self.on_change:
                    self.on_change(False)


PREPARATION = _CompileMeter()
event.register("numba:compiler_lock", PREPARATION)


@contextmanager
def untimed() -> Iterator[None]:
    PREPARATION.on_start()
    try:
        yield
    finally:
        PREPARATION.on_end()


def now() -> float:
    """Seconds on a clock that stands still during compilation and in `untimed` blocks."""
    return time.perf_counter() - PREPARATION.seconds


def cpu_now() -> float:
    return time.process_time() - PREPARATION.cpu_seconds
