"""Parallel nonlinear optimization: methods, test problems and a harness that counts honestly.

The names below are the public interface. Everything in the subpackages may change.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from optbench.bench.api import load as load
    from optbench.bench.api import run as run
    from optbench.bench.plan.catalogue import get_problem as get_problem
    from optbench.core.bordered import BorderedSystem as BorderedSystem
    from optbench.core.errors import InputError as InputError
    from optbench.core.errors import Stalled as Stalled
    from optbench.core.family import family as family
    from optbench.core.jit import compiled as compiled
    from optbench.core.problem import Problem as Problem
    from optbench.core.result import Result as Result
    from optbench.core.result import Status as Status
    from optbench.driver.least_squares import least_squares as least_squares
    from optbench.driver.minimize import minimize as minimize
    from optbench.driver.scipy_method import scipy_method as scipy_method
    from optbench.evaluation.journal_frame import read_journal as read_journal

# Imported on first use, so that `optbench --help` does not wait for NumPy and Numba.
_HOMES = {
    "BorderedSystem": "core.bordered",
    "InputError": "core.errors",
    "Problem": "core.problem",
    "Result": "core.result",
    "Stalled": "core.errors",
    "Status": "core.result",
    "compiled": "core.jit",
    "family": "core.family",
    "get_problem": "bench.plan.catalogue",
    "least_squares": "driver.least_squares",
    "load": "bench.api",
    "minimize": "driver.minimize",
    "read_journal": "evaluation.journal_frame",
    "run": "bench.api",
    "scipy_method": "driver.scipy_method",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return import_module("importlib.metadata").version(__name__)
    if name not in _HOMES:
        raise AttributeError(f"module 'optbench' has no attribute {name!r}")
    return getattr(import_module(f"optbench.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
