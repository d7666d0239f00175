"""Users' compiled functions, which must follow the globals that Numba freezes into them."""

import hashlib
from collections.abc import Iterator
from contextlib import suppress
from types import ModuleType
from typing import Any, ClassVar
from weakref import WeakKeyDictionary

import numpy as np
from numba.core.registry import CPUDispatcher

from optbench.core.jit import names_in


class UserKernel(CPUDispatcher):
    """Never cached on disk, where the machine code would outlive the data in it."""

    _compiled_with: ClassVar[WeakKeyDictionary["UserKernel", list[Any]]] = WeakKeyDictionary()

    def add_overload(self, compiled: Any) -> None:
        self._compiled_with.setdefault(self, list(_constants(self, set(), set())))
        super().add_overload(compiled)

    def __reduce__(self) -> tuple[Any, ...]:
        # Numba's own way would hand a worker the copy that it kept from an earlier run.
        return UserKernel, (self.py_func, {}, self.targetoptions)

    @classmethod
    def drop_stale_code(cls) -> None:
        for kernel, constants in list(cls._compiled_with.items()):
            if constants != list(_constants(kernel, set(), set())):
                del cls._compiled_with[kernel]
                kernel._make_finalizer()()  # as `recompile` does, but callees may be stale too
                kernel._reset_overloads()


def _constants(value: Any, names: set[str], seen: set[Any]) -> Iterator[Any]:
    """All that compiling could take from `value`, in code that mentions `names`."""
    parts: list[Any] = []
    if isinstance(value, np.ndarray):
        yield value.shape, value.dtype, hashlib.sha256(value.tobytes()).digest()
    elif isinstance(value, int | float | complex | str | bytes | np.generic):
        yield repr(value)
    elif isinstance(value, tuple):
        parts = list(value)
    elif (visit := (id(value), frozenset(names))) not in seen:
        seen.add(visit)
        yield id(value)
        scope = vars(value) if isinstance(value, ModuleType) else {}
        if isinstance(value, UserKernel):
            names, scope = names_in(value.py_func.__code__), value.py_func.__globals__
            for cell in value.py_func.__closure__ or ():
                with suppress(ValueError):  # not yet assigned
                    parts.append(cell.cell_contents)
        parts += [scope[name] for name in sorted(names & scope.keys())]
    for part in parts:
        yield from _constants(part, names, seen)
