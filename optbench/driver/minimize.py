"""One minimisation in the caller's own process, with SciPy's conventions."""

import inspect
from collections.abc import Callable, Mapping
from contextlib import closing, nullcontext
from dataclasses import asdict
from functools import partial
from typing import Any

from numpy.typing import ArrayLike
from pydantic import NonNegativeInt
from threadpoolctl import threadpool_limits

from optbench.core.arrays import Point
from optbench.core.errors import InputError
from optbench.core.jit import WithArgs
from optbench.core.problem import Problem
from optbench.core.result import Reason, Result, Status, Stop
from optbench.core.settings import Settings
from optbench.driver import methods
from optbench.driver.resources import Procs, Resources, check_memory
from optbench.driver.run import Run
from optbench.execution.mpi.backend import with_ranks
from optbench.execution.mpi.job import MpiJob
from optbench.execution.processors import BackendName, Pools

_SCIPY_GRADIENTS = {"2-point": "forward", "3-point": "central"}
_SCIPY_OPTIONS = {"gtol": "tol", "maxfev": "max_eval", "maxfun": "max_eval"}
_SCIPY_STATUS = {Status.CONVERGED: 0, Status.MAX_ITER: 1, Status.MAX_EVAL: 1, Status.NON_FINITE: 3}


class _Arguments(Settings):
    procs: Procs | None
    backend: BackendName
    seed: NonNegativeInt


def minimize(
    fun: Callable[..., Any],
    x0: ArrayLike,
    jac: Callable[..., Any] | bool | str | None = None,
    args: Any = (),
    method: str | Callable[..., None] = "auto",
    procs: int | str | None = None,
    backend: str = "auto",
    options: Mapping[str, Any] | None = None,
    *,
    bounds: Any = None,
    tol: float | None = None,
    callback: Callable[..., Any] | None = None,
    seed: int = 0,
) -> Result:
    """Minimise `fun(x, *args)` from `x0` on `procs` processors.

    `jac`, `args`, `bounds`, `tol` and `callback` mean what they mean in SciPy. `options` holds
    the method's settings. An argument that the method cannot honour raises `InputError`, and an
    exception of the objective passes through.
    """
    problem, asked_gradient = _problem(fun, x0, jac, args, bounds)
    request = _Arguments.parse({"procs": procs, "backend": backend, "seed": seed}, "argument")
    if callback is not None and not callable(callback):
        raise InputError("callback must be a function.")
    settings = _settings(options or {}, tol)
    source = methods.find_method(method)
    count = request.procs or methods.default_procs(source, settings, problem.n)
    gradient = methods.choose_gradient(problem, asked_gradient)
    source, solver = methods.make_solver(source, settings, problem, count, gradient)
    if refusal := solver.refusal(problem):
        raise InputError(refusal)
    run = Run(
        problem,
        solver,
        gradient,
        count,
        request.backend,
        seed,
        callback=None if callback is None else _as_in_scipy(callback),
        modules=source.modules,
    )
    return with_ranks(partial(_place, run)) if run.backend == "mpi" else _place(run)


def _place(run: Run) -> Result:
    """Carry out the run here, or in an MPI job that is started for it."""
    resources = Resources.here()
    workers = resources.workers_for(resources.backend_for(run.backend, run.procs), run.procs)
    check_memory(run.solver, run.problem.n, resources.ranks_sharing(run.backend, run.procs))
    if run.backend == "mpi" and not resources.ranks:
        if run.callback is not None:
            raise InputError("A callback on the mpi back end needs a script run by mpiexec.")
        with closing(MpiJob(workers)) as job:
            return job.call(_play, run, workers)
    with closing(Pools()) as pools:
        return _play(pools, run, workers)


def _play(pools: Pools, run: Run, workers: int) -> Result:
    referee = run.assemble(pools, workers)
    # Workers have one BLAS thread each, and the objective must round alike on all of them.
    with threadpool_limits(1) if run.procs > 1 else nullcontext():
        return referee.play()


def _problem(fun: Any, x0: ArrayLike, jac: Any, args: Any, bounds: Any) -> tuple[Problem, str]:
    args = args if isinstance(args, tuple) else (args,)

    def bound(function: Any) -> Any:
        return WithArgs(function, args) if args and callable(function) else function

    make = partial(Problem, name="The objective", x0=x0, bounds=bounds)
    if jac is True:
        return make(fun_and_grad=bound(fun)), "exact"
    if callable(jac):
        return make(fun=bound(fun), grad=bound(jac)), "exact"
    if jac is None or jac is False:
        return make(fun=bound(fun)), "forward"
    if isinstance(jac, str) and _SCIPY_GRADIENTS.get(jac, jac) in _SCIPY_GRADIENTS.values():
        return make(fun=bound(fun)), _SCIPY_GRADIENTS.get(jac, jac)
    raise InputError(
        f"jac must be a function, True, None, '2-point' or '3-point', not {jac!r:.40}."
    )


def _settings(options: Mapping[str, Any], tol: float | None) -> dict[str, Any]:
    settings = {_SCIPY_OPTIONS.get(key, key): value for key, value in options.items()}
    if settings.pop("disp", False):
        raise InputError("disp is not supported. Print the result, or use a callback.")
    settings = {key: value for key, value in settings.items() if value is not None}
    return settings if tol is None else {"tol": tol, **settings}


def _as_in_scipy(callback: Callable[..., Any]) -> Callable[[Point], None]:
    from scipy.optimize import OptimizeResult

    try:
        wants_result = set(inspect.signature(callback).parameters) == {"intermediate_result"}
    except ValueError:  # a built-in with no signature
        wants_result = False

    def call(point: Point) -> None:
        try:
            if wants_result:
                callback(intermediate_result=OptimizeResult(x=point.x.copy(), fun=point.f))
            else:
                callback(point.x.copy())
        except StopIteration:
            raise Stop(Reason.CALLBACK, "The callback raised StopIteration.") from None

    return call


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
