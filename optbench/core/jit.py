"""Numba, set up the same way for every kernel."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, TypeVar, overload

F = TypeVar("F", bound=Callable[..., Any])


@overload
def compiled(function: F, /) -> F: ...
@overload
def compiled(*, reorder: bool) -> Callable[[F], F]: ...
def compiled(function: Any = None, /, *, reorder: bool = False) -> Any:
    """Compile with Numba on first use, and release the GIL.

    `reorder=True` lets sums be regrouped, which vectorises them. Unlike `fastmath=True` it
    keeps NaN and infinity meaningful.

    Globals and closure variables are compiled in. If one has changed when a run starts, the
    function is compiled again.
    """
    if function is None:
        return partial(compiled, reorder=reorder)
    import numba

    options = {
        "nogil": True,
        "error_model": "numpy",
        "fastmath": {"reassoc", "contract", "nsz"} if reorder else False,
    }
    if not str(function.__module__).startswith("optbench.") and not numba.config.DISABLE_JIT:
        from optbench.core.user_kernel import UserKernel

        return UserKernel(function, {}, {"nopython": True, **options})
    # The disk cache misses edits to a callee in another file, so our kernels call none there.
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder is writable
        return numba.njit(**options)(function)


@dataclass(frozen=True)
class WithArgs:
    """SciPy's `args`, bound so that a compiled function can still be recognised."""

    func: Callable[..., Any]
    args: tuple[Any, ...]

    def __call__(self, x: Any) -> Any:
        return self.func(x, *self.args)


def is_dispatcher(function: object) -> bool:
    return hasattr(function, "py_func") and hasattr(function, "targetoptions")


def suits_threads(function: Any) -> bool:
    """Whether calls from several threads really overlap, and may."""
    kernel: Any = function.func if isinstance(function, partial | WithArgs) else function
    if not is_dispatcher(kernel):
        return False
    # Numba's default threading layer aborts when two threads enter a parallel kernel.
    return bool(kernel.targetoptions.get("nogil")) and not kernel.targetoptions.get("parallel")


def precompile(function: Any, *args: Any) -> None:
    """Compile for these arguments without running, so that no evaluation goes uncounted."""
    from optbench.core.user_kernel import UserKernel

    UserKernel.drop_stale_code()  # of all of them, since plain Python may call any
    if isinstance(function, WithArgs):
        precompile(function.func, *args, *function.args)
    elif isinstance(function, partial):
        if not function.keywords:
            precompile(function.func, *function.args, *args)
    elif is_dispatcher(function) and function.py_func.__code__.co_argcount == len(args):
        import numba

        if not function.signatures:
            function.compile(tuple(numba.typeof(arg) for arg in args))
