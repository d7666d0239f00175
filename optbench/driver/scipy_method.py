"""Our methods, inside `scipy.optimize.minimize`."""

from collections.abc import Callable, Mapping
from dataclasses import asdict
from functools import partial
from typing import Any

from numpy.typing import ArrayLike

from optbench.core.errors import InputError
from optbench.core.result import Status
from optbench.driver import methods
from optbench.driver.minimize import minimize

_SCIPY_STATUS = {Status.CONVERGED: 0, Status.MAX_ITER: 1, Status.MAX_EVAL: 1, Status.NON_FINITE: 3}


def scipy_method(
    method: str | Callable[..., None] = "auto",
    procs: int | str | None = None,
    backend: str = "auto",
    options: Mapping[str, Any] | None = None,
    *,
    seed: int = 0,
) -> Callable[..., Any]:
    """A method to pass to `scipy.optimize.minimize`. The result also has `rounds`."""
    from scipy.optimize import OptimizeResult

    methods.find_method(method)

    def solve(
        fun: Any,
        x0: ArrayLike,
        args: Any = (),
        jac: Any = None,
        bounds: Any = None,
        callback: Any = None,
        **more: Any,
    ) -> OptimizeResult:
        for name in "hess", "hessp", "constraints":
            if more.pop(name, None) not in (None, (), []):
                raise InputError(f"No method of optbench can use {name}.")
        is_split = getattr(jac, "__self__", None) is fun
        if is_split and hasattr(fun, "fun"):
            fun, jac = fun.fun, True  # SciPy splits jac=True with a cache that threads would share
        tol, settings = more.pop("tol", None), {**(options or {}), **more}
        run = partial(minimize, bounds=bounds, tol=tol, callback=callback, seed=seed)
        result = run(fun, x0, jac, args, method, procs, backend, settings)
        status = _SCIPY_STATUS.get(result.status, 2)
        return OptimizeResult(asdict(result), success=result.success, status=status)

    return solve
