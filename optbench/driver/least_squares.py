"""One fit in the caller's own process, with the conventions of SciPy's `least_squares`."""

from collections.abc import Callable, Mapping
from functools import partial
from os import PathLike
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from optbench.core.errors import InputError
from optbench.core.problem import Problem
from optbench.driver.fit import Fit, play_fit
from optbench.driver.launch import launch, prepare, with_args


def least_squares(
    residuals: Callable[..., Any],
    x0: ArrayLike,
    jac: Callable[..., Any] | str | None = None,
    bounds: Any = None,
    args: Any = (),
    method: str | Callable[..., None] = "auto",
    procs: int | str | None = None,
    backend: Any = "auto",
    options: Mapping[str, Any] | None = None,
    *,
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    seed: int = 0,
    journal: str | PathLike[str] | None = None,
    eval_timeout: float | None = None,
    on_error: str = "raise",
    progress: bool = False,
    loss: str = "linear",
    kwargs: Mapping[str, Any] | None = None,
    **scipy_options: Any,
) -> Fit:
    """Minimise the sum of the squares of `residuals(x, *args)` from `x0` on `procs` processors.

    `jac(x, *args)` gives their Jacobian, if you have it. `bounds` is a pair (lower, upper) of
    arrays or numbers, or SciPy's `Bounds`. The other arguments are those of `minimize`, and
    SciPy's further keywords count as `options`.
    """
    if jac is True:
        raise InputError("jac must be a function that returns the Jacobian of the residuals.")
    if loss != "linear":
        raise InputError(f"The loss must be 'linear', not {loss!r:.40}. Transform the residuals.")
    if kwargs:
        residuals = partial(residuals, **kwargs)
        jac = partial(jac, **kwargs) if callable(jac) else jac
    if isinstance(scale := scipy_options.get("x_scale"), str) and scale == "jac":
        del scipy_options["x_scale"]  # the variables are always scaled by their effect
    options = {**(options or {}), **scipy_options}
    problem = Problem(
        name="The model",
        x0=x0,
        residuals=with_args(residuals, args),
        jac=with_args(jac, args) if callable(jac) else None,
        bounds=_as_pairs(bounds, np.size(np.array(x0, object))),
    )
    run = prepare(
        problem,
        jac,
        method,
        options,
        tol,
        callback,
        procs=procs,
        backend=backend,
        seed=seed,
        journal=journal,
        eval_timeout=eval_timeout,
        on_error=on_error,
        progress=progress,
    )
    return launch(run, play_fit)


def _as_pairs(bounds: Any, n: int) -> Any:
    if bounds is None or hasattr(bounds, "lb"):
        return bounds
    try:
        lower, upper = (np.broadcast_to(np.array(side, object), n) for side in bounds)
    except (TypeError, ValueError):
        raise InputError(
            f"bounds must be a pair (lower, upper), each one number or {n}. Unlike in minimize, "
            "it is not a pair for each variable."
        ) from None
    return list(zip(lower, upper, strict=True))
