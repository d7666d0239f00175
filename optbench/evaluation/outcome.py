"""One call of a user's function, and the record of how it went."""

import math
from collections.abc import Callable
from enum import StrEnum
from functools import cache
from time import perf_counter
from typing import Any, NamedTuple, Self

from optbench.core.arrays import Vector
from optbench.core.errors import TimedOut, UserFailure, WorkerLost
from optbench.core.problem import Problem
from optbench.execution.shipping import Answer, portable


class Want(StrEnum):
    """What a call asks for. Each value names the method of `Problem` that gives it."""

    VALUE = "fun"
    GRADIENT = "grad"
    VALUE_AND_GRADIENT = "fun_and_grad"
    RESIDUALS = "residuals"
    RESIDUALS_AND_JACOBIAN = "residuals_and_jac"


Call = tuple[Want, Vector]


class Ending(StrEnum):
    RETURNED = "returned"
    UNDEFINED = "undefined"
    """`math` raised where NumPy would have returned NaN or infinity."""
    RAISED = "raised"
    CRASHED = "crashed"
    TIMED_OUT = "timed_out"


class Outcome(NamedTuple):
    want: Want
    x: Vector
    returned: Any
    """In the user's units, or None if the call did not return."""
    ending: Ending
    seconds: float
    error: BaseException | None = None

    @classmethod
    def answered(cls, want: Want, x: Vector, reply: Answer, timeout: float | None = None) -> Self:
        """From the answer to a task that was to make this one call, and return it in a list."""
        match error := reply.error:
            case None:
                return reply.value[0]._replace(x=x)
            case TimedOut():
                return cls(want, x, None, Ending.TIMED_OUT, timeout or 0.0, error)
            case WorkerLost():
                return cls(want, x, None, Ending.CRASHED, 0.0, error)
            case Exception() | SystemExit():
                return cls(want, x, None, Ending.RAISED, 0.0, error)
        raise error

    @property
    def has_failed(self) -> bool:
        return self.ending not in (Ending.RETURNED, Ending.UNDEFINED)

    def __reduce__(self) -> tuple[Any, ...]:
        return Outcome, (*self[:-1], self.error and portable(self.error))


def call(problem: Problem, want: Want, x: Vector) -> Outcome:
    began = perf_counter()
    try:
        returned = getattr(problem, want)(x)
    except Exception as error:
        ending = Ending.UNDEFINED if means_undefined(error) else Ending.RAISED
        return Outcome(want, x, None, ending, perf_counter() - began, error)
    return Outcome(want, x, returned, Ending.RETURNED, perf_counter() - began)


def unless_undefined(function: Callable[..., Any], *args: Any, otherwise: Any = None) -> Any:
    """The same rule for a solver that must call the user's code itself."""
    try:
        return function(*args)
    except Exception as error:
        if means_undefined(error):
            return otherwise
        raise UserFailure(error) from None


def means_undefined(error: Exception) -> bool:
    if isinstance(error, OverflowError | FloatingPointError):
        return True
    return type(error) is ValueError and str(error).startswith(_domain_complaints())


@cache
def _domain_complaints() -> tuple[str, ...]:
    """Each Python words them in its own way, so this one is asked. Numba keeps the oldest."""
    outside: dict[tuple[float, ...], str] = {
        (-2.0,): "acos acosh asin atanh gamma lgamma log log10 log1p log2 sqrt",
        (math.inf,): "cos sin tan",
        (-2.0, 0.5): "pow",
        (1.0, 0.0): "fmod log remainder",
    }
    complaints = {"math domain error"}
    for args, names in outside.items():
        for name in names.split():
            try:
                getattr(math, name)(*args)
            except ValueError as error:
                complaints.add(str(error).partition(", got")[0])
    return tuple(complaints)
