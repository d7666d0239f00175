"""One minimisation in the caller's own process, with SciPy's conventions."""

from collections.abc import Callable, Mapping
from os import PathLike
from typing import Any

from numpy.typing import ArrayLike

from optbench.core.problem import Problem
from optbench.core.result import Result
from optbench.driver.launch import launch, prepare, with_args
from optbench.driver.referee import Referee
from optbench.driver.scipy_terms import takes_scipys_order


@takes_scipys_order
def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    jac: Callable[..., Any] | bool | str | None = None,
    args: Any = (),
    method: str | Callable[..., None] = "auto",
    procs: int | str | None = None,
    backend: Any = "auto",
    options: Mapping[str, Any] | None = None,
    *,
    bounds: Any = None,
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    seed: int = 0,
    journal: str | PathLike[str] | None = None,
    eval_timeout: float | None = None,
    on_error: str = "raise",
    progress: bool = False,
) -> Result:
    """Minimise `fun(x, *args)` from `x0` on `procs` processors.

    `jac`, `args`, `bounds`, `tol` and `callback` mean what they mean in SciPy. `options` holds
    the method's settings. An argument that the method cannot honour raises `InputError`, and an
    exception of the objective passes through.

    For a long run:

    - `journal` names a file that gets each evaluation as it ends. The same call again replays it,
      and pays only for what is missing.
    - `eval_timeout` is the number of seconds after which a call is ended.
    - `on_error="skip"` takes a call that raises, crashes or times out for a point where the
      objective is undefined. If most calls fail, the error is raised after all.
    - `progress` shows the time, the rounds, the best f and the failures.

    An exception that ends the run, Ctrl-C too, has the best point so far as its `result`.
    """
    problem = as_problem(fun, x0, jac, args, bounds)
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
    return launch(run, Referee.play)


def as_problem(fun: Any, x0: ArrayLike, jac: Any, args: Any, bounds: Any) -> Problem:
    functions = {"fun_and_grad" if jac is True else "fun": with_args(fun, args)}
    if callable(jac):
        functions["grad"] = with_args(jac, args)
    problem = Problem(name="The objective", x0=x0, bounds=bounds, **functions)
    owners = (getattr(function, "__self__", None) for function in functions.values())
    problem.is_built_in = all(isinstance(own, Problem) and own.is_built_in for own in owners)
    return problem
