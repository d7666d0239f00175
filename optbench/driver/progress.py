"""`progress=True`: a line that is redrawn in a terminal or a notebook, and added to in a log."""

import math
import shutil
import sys
import threading
from contextlib import suppress
from datetime import timedelta
from time import monotonic
from typing import Self

from optbench.evaluation.gate import Gate

_REDRAW = 0.5
_FIRST_GAP, _LONGEST_GAP = 2.0, 60.0
"""Seconds between the lines of a log. The gap doubles, so that a long run does not flood it."""


class ProgressLine:
    """A thread watches the gate, so the time goes on during a call, and no call pays for it."""

    def __init__(self, gate: Gate) -> None:
        self._gate = gate
        is_notebook = type(sys.stdout).__module__.startswith("ipykernel")
        self._stream = sys.stdout if is_notebook else sys.stderr  # a notebook shows errors in red
        self._is_terminal = bool(self._stream and self._stream.isatty())
        self._redraws = is_notebook or self._is_terminal
        self._width = 0
        self._began = monotonic()
        self._is_over = threading.Event()
        self._watcher = threading.Thread(target=self._watch, daemon=True)

    def __enter__(self) -> Self:
        self._watcher.start()
        return self

    def __exit__(self, *_: object) -> None:
        self._is_over.set()
        self._watcher.join()
        self._show(is_last=True)

    def _watch(self) -> None:
        gap = _REDRAW if self._redraws else _FIRST_GAP
        while not self._is_over.wait(gap):
            self._show()
            gap = gap if self._redraws else min(2 * gap, _LONGEST_GAP)

    def _show(self, *, is_last: bool = False) -> None:
        text = self._text()
        if self._redraws:
            if self._is_terminal and not is_last:  # a line that wraps cannot be redrawn
                text = text[: shutil.get_terminal_size().columns - 1]
            text, self._width = "\r" + text.ljust(self._width), len(text)
        with suppress(OSError, ValueError, AttributeError):  # a closed log must not end the run
            self._stream.write(text if self._redraws and not is_last else f"{text}\n")
            self._stream.flush()

    def _text(self) -> str:
        ledger, dispatcher = self._gate.ledger, self._gate.dispatcher
        best = f"{ledger.lowest:.8g}" if ledger.lowest < math.inf else "-"
        replayed = f" ({dispatcher.replayed:,} replayed)" if dispatcher.replayed else ""
        return (
            f"{timedelta(seconds=round(monotonic() - self._began))}  round {ledger.rounds:,}  "
            f"best f {best}  failed {dispatcher.failures.count:,}  "
            f"evaluations {ledger.nfev:,}{replayed}"
        )
