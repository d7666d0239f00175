"""A journal's file: a line of JSON for the header, and then one for each call. It is only ever
added to, and a line that cannot be read is passed over, so a torn write costs that line alone."""

import json
import math
from base64 import b64decode, b64encode
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from optbench.core.arrays import Vector
from optbench.core.errors import InputError
from optbench.core.problem import Problem, sum_of_squares
from optbench.evaluation.failures import EarlierFailure, describe_failure
from optbench.evaluation.outcome import Ending, Outcome, Want

VERSION = 1
PARTS = {
    Want.VALUE: ("f",),
    Want.GRADIENT: ("gradient",),
    Want.VALUE_AND_GRADIENT: ("f", "gradient"),
    Want.RESIDUALS: ("residuals",),
    Want.RESIDUALS_AND_JACOBIAN: ("residuals", "jacobian"),
}
"""The fields that hold what each kind of call returns."""

_OPENING = b'{"format": "optbench journal"'
_DOUBLE = np.dtype("<f8")


class Entry(NamedTuple):
    outcome: Outcome
    repeat: int
    """How often the run had made this very call before. A noisy model answers each differently."""
    is_withdrawn: bool = False
    """If so, it only says that the failed call above is to be made again."""


def parts_of(outcome: Outcome) -> dict[str, Any]:
    if outcome.ending is not Ending.RETURNED:
        return {}
    names = PARTS[outcome.want]
    return dict(zip(names, outcome.returned if names[1:] else [outcome.returned], strict=True))


def f_of(outcome: Outcome) -> float:
    """NaN if the call gave none."""
    parts = parts_of(outcome)
    with np.errstate(all="ignore"):
        f = sum_of_squares(parts["residuals"]) if "residuals" in parts else parts.get("f")
    return math.nan if f is None else float(f)


def header_line(problem: Problem) -> bytes:
    return _line({"format": "optbench journal", "version": VERSION, "names": problem.labels})


def read_header(file: BinaryIO, path: Path) -> list[str] | None:
    """The names of the variables, or None if the header was never written in full."""
    file.seek(0)
    if not _OPENING.startswith(opening := file.read(len(_OPENING))):
        raise InputError(f"{path} is not an optbench journal. Name another file.")
    if not (line := opening + file.readline()).endswith(b"\n"):
        return None
    try:
        header = json.loads(line)
        if header["version"] <= VERSION:
            return [str(name) for name in header["names"]]
    except (ValueError, KeyError, TypeError):
        raise InputError(f"The first line of the journal {path} is damaged.") from None
    raise InputError(
        f"The journal {path} has format {header['version']}, and this optbench reads up to "
        f"{VERSION}. Upgrade optbench, or name another file."
    )


def entry_line(entry: Entry) -> bytes:
    """Numbers are written so that they read back to the bit. Arrays go as base64 of their bytes,
    since printing a long one would take too long."""
    outcome = entry.outcome
    fields: dict[str, Any] = {"want": outcome.want, "x": outcome.x.tolist(), "repeat": entry.repeat}
    fields |= {"ending": outcome.ending, "seconds": round(outcome.seconds, 6)}
    if entry.is_withdrawn:
        return _line(fields | {"withdrawn": True})
    if outcome.error is not None:
        fields["error"] = describe_failure(outcome.error)
    parts = parts_of(outcome)
    if parts.keys() & {"f", "residuals"}:
        fields["f"] = f if math.isfinite(f := f_of(outcome)) else str(f)  # JSON has no NaN
    arrays = {name: np.asarray(part, _DOUBLE) for name, part in parts.items() if name != "f"}
    return _line(fields | {name: b64encode(a.tobytes()).decode() for name, a in arrays.items()})


def parse_entry(line: bytes, n: int) -> Entry:
    fields = json.loads(line)
    want, ending = Want(fields["want"]), Ending(fields["ending"])
    x = np.array(fields["x"], np.float64).reshape(n)
    returned = _returned(fields, want, n) if ending is Ending.RETURNED else None
    error = None if ending is Ending.RETURNED else EarlierFailure(fields.get("error", ""))
    outcome = Outcome(want, x, returned, ending, float(fields["seconds"]), error)
    return Entry(outcome, int(fields["repeat"]), "withdrawn" in fields)


def read_entries(file: BinaryIO, n: int) -> Iterator[tuple[int, Entry]]:
    """Those after the header, each with its place in the file."""
    place = file.tell()
    for line in file:
        with suppress(ValueError, KeyError, TypeError, OverflowError, RecursionError):
            yield place, parse_entry(line, n)
        place += len(line)


def _returned(fields: dict[str, Any], want: Want, n: int) -> Any:
    def array(name: str) -> Vector:
        return np.frombuffer(b64decode(fields[name], validate=True), _DOUBLE).astype(np.float64)

    match want:
        case Want.VALUE:
            return float(fields["f"])
        case Want.GRADIENT:
            return array("gradient").reshape(n)
        case Want.VALUE_AND_GRADIENT:
            return float(fields["f"]), array("gradient").reshape(n)
        case Want.RESIDUALS:
            return array("residuals")
    return (r := array("residuals")), array("jacobian").reshape(r.size, n)


def _line(fields: dict[str, Any]) -> bytes:
    return json.dumps(fields).encode() + b"\n"
