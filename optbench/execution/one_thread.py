"""One worker is one processor, so BLAS, OpenMP and Numba get no threads of their own there."""

import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress

from threadpoolctl import ThreadpoolController

from optbench.core.problem import Problem


class _Shared:
    """The limit on BLAS holds for the whole process, so the last thread to leave lifts it."""

    lock = threading.Lock()
    holders = 0
    limits = ExitStack()


@contextmanager
def one_thread(libraries: ThreadpoolController | None = None) -> Iterator[None]:
    """Finding the loaded `libraries` takes a millisecond, so a caller may keep them."""
    with _Shared.lock:
        if not _Shared.holders or libraries is None:
            _Shared.limits.enter_context((libraries or ThreadpoolController()).limit(limits=1))
        _Shared.holders += 1
    before = _set_numba_threads(1)
    try:
        yield
    finally:
        _set_numba_threads(before)
        with _Shared.lock:
            _Shared.holders -= 1
            if not _Shared.holders:
                _Shared.limits.close()


def confining_numba(recipe: Callable[[], Problem]) -> Problem:
    """For good, in a process of our own, even if no parallel kernel has been compiled yet."""
    import numba

    problem = recipe()  # first, since a user's file may choose Numba's threads
    numba.set_num_threads(1)
    return problem


def _set_numba_threads(count: int) -> int:
    """Returns the former count. It never starts Numba's threads, as that spoils later forks."""
    before = count
    if numba := sys.modules.get("numba"):
        with suppress(ValueError):
            numba.threading_layer()  # raises until they have started
            before = numba.get_num_threads()
            numba.set_num_threads(count)
    return before
