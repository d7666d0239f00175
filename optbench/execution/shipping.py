"""Carrying calls, answers and exceptions between processes."""

import ctypes
import io
import pickle
import socket
import sys
import traceback
from collections.abc import Callable
from importlib import import_module
from typing import Any, NamedTuple

import cloudpickle

from optbench.core.errors import UserFailure
from optbench.core.jit import is_dispatcher

_RAISED_ON = "Raised in a worker on "


def _imported(module: str, name: str) -> Any:
    return getattr(import_module(module), name)


class _Pickler(cloudpickle.Pickler):
    def reducer_override(self, obj: Any) -> Any:
        if isinstance(obj, ctypes.CDLL):  # loading it anew would lose whatever state it was given
            raise pickle.PicklingError(
                f"it holds the C library {obj._name}; load that inside the objective, or in a "
                "module that the objective imports"
            )
        # Numba pickles a kernel by value, and the copy would compile again in every worker.
        if type(obj).__module__.startswith("numba.") and is_dispatcher(obj):
            module, name = obj.__module__, obj.__name__
            if module != "__main__" and getattr(sys.modules.get(module), name, None) is obj:
                return _imported, (module, name)
        return super().reducer_override(obj)


def pack(obj: Any) -> bytes:
    """Pickle, with lambdas, closures and whatever a script or notebook defines."""
    buffer = io.BytesIO()
    _Pickler(buffer, protocol=pickle.HIGHEST_PROTOCOL).dump(obj)
    return buffer.getvalue()


class Answer(NamedTuple):
    value: Any = None
    error: BaseException | None = None

    def unwrap(self) -> Any:
        if self.error is not None:
            raise self.error
        return self.value


def answer(call: Callable[..., Any], *args: Any) -> Answer:
    """Call, and catch even an exit: a worker that fails must still reply."""
    try:
        return Answer(call(*args))
    except BaseException as error:
        return Answer(error=error)


def portable(error: BaseException) -> BaseException:
    """`error`, or a stand-in if it cannot be pickled, with its traceback kept as a note."""
    if isinstance(error, UserFailure):
        return UserFailure(portable(error.error))
    frames = "".join(traceback.format_tb(error.__traceback__))
    try:
        copy = pickle.loads(pack(error))
    except Exception:
        copy = RuntimeError(f"{type(error).__name__}: {error}")
    copy.add_note(f"{_RAISED_ON}{socket.gethostname()}:\n{frames.rstrip()}")
    return copy


def other_node(error: BaseException) -> str | None:
    """The machine on which it was first raised, if that was not this one."""
    notes = (note for note in getattr(error, "__notes__", ()) if note.startswith(_RAISED_ON))
    node = next(notes, "").removeprefix(_RAISED_ON).partition(":")[0]
    return node if node and node != socket.gethostname() else None


def serve_call(request: bytes, *leading: Any) -> bytes:
    """Run a packed (function, args) and pack the answer."""

    def call() -> bytes:
        function, args = pickle.loads(request)
        return pack(Answer(function(*leading, *args)))

    packed, error = answer(call)
    return packed if error is None else pack(Answer(error=portable(error)))
