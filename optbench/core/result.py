"""How a run ended."""

from dataclasses import dataclass, field
from enum import StrEnum
from typing import Any

import numpy as np

from optbench.core.arrays import Matrix, Vector


class Status(StrEnum):
    CONVERGED = "converged"
    MAX_ITER = "max_iter"
    MAX_EVAL = "max_eval"
    STALLED = "stalled"
    NON_FINITE = "non_finite"
    TIMEOUT = "timeout"
    ERROR = "error"
    SKIPPED = "skipped"

    @property
    def is_fault(self) -> bool:
        """The run was cut short from outside, so it is tried again and never reused."""
        return self in (Status.ERROR, Status.TIMEOUT)


class Stop(BaseException):
    """Unwinds a solver when the run is over. No `except Exception` in a solver can hold it."""

    def __init__(self, status: Status, message: str) -> None:
        super().__init__(status, message)
        self.status = status
        self.message = message


@dataclass
class Result:
    """The fields that SciPy also has mean what they mean there, and `result["x"]` works too."""

    x: Vector
    fun: float
    jac: Vector
    status: Status
    message: str
    nit: int
    nfev: int
    """Points evaluated: f with its exact gradient is one, and so is each difference point."""
    rounds: int
    """Steps of evaluation: a batch of w points on p processors is ⌈w/p⌉."""
    gnorm: float
    method: str
    details: dict[str, Any] = field(default_factory=dict)
    history: Matrix = field(default_factory=lambda: np.empty((0, 4)), repr=False)
    """Rows of (rounds, nfev, seconds, best f so far)."""

    @property
    def success(self) -> bool:
        return self.status is Status.CONVERGED

    def __getitem__(self, name: str) -> Any:
        try:
            return getattr(self, name)
        except AttributeError:
            raise KeyError(name) from None
