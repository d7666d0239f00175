"""How a run ended."""

from dataclasses import dataclass, field, fields
from enum import StrEnum
from typing import Any

import numpy as np

from optbench.core.arrays import Matrix, Vector


class Status(StrEnum):
    """How a run ended, in broad terms. Only `CONVERGED` is a success."""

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


class Reason(StrEnum):
    """Why a run ended. Each reason belongs to one status."""

    TOLERANCE = "tolerance"
    """The stopping rule is met."""
    NOISE = "noise"
    """What is left to gain is less than the noise in f."""
    TARGET = "target"
    ALL_FIXED = "all_fixed"
    """The bounds leave no variable free."""
    NO_PROGRESS = "no_progress"
    UNBOUNDED = "unbounded"
    FLAT = "flat"
    """f does not change enough to show where its minimum lies."""
    DOMAIN_EDGE = "domain_edge"
    """f falls towards points where the model is undefined."""
    CALLBACK = "callback"
    INTERRUPTED = "interrupted"
    MAX_ITER = "max_iter"
    MAX_EVAL = "max_eval"
    NON_FINITE = "non_finite"
    TIMEOUT = "timeout"
    ERROR = "error"
    SKIPPED = "skipped"

    @property
    def status(self) -> Status:
        if self in (Reason.TOLERANCE, Reason.NOISE, Reason.TARGET, Reason.ALL_FIXED):
            return Status.CONVERGED
        if self is Reason.INTERRUPTED:
            return Status.ERROR
        return Status(self.value) if self.name in Status.__members__ else Status.STALLED


class Stop(BaseException):
    """Unwinds a solver when the run is over. No `except Exception` in a solver can hold it."""

    def __init__(self, reason: Reason, message: str) -> None:
        super().__init__(reason, message)
        self.reason = reason
        self.message = message


@dataclass
class Result:
    """The fields that SciPy also has mean what they mean there. It can be read as a mapping."""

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
    reason: Reason | None = None
    """Why the run ended, in finer terms than `status`."""
    failed: int = 0
    """The calls that raised, crashed or hung, and were skipped."""
    first_failure: str = field(default="", repr=False)
    """The cause of the first of those, with its traceback."""
    replayed: int = 0
    """The calls that the journal answered. They count in `nfev` and `rounds`."""

    @property
    def success(self) -> bool:
        return self.status is Status.CONVERGED

    def __getitem__(self, name: str) -> Any:
        try:
            return getattr(self, name)
        except AttributeError:
            raise KeyError(name) from None

    def __contains__(self, name: object) -> bool:
        return name in self.keys()

    def keys(self) -> list[str]:
        return [*(each.name for each in fields(self)), "success"]

    def get(self, name: str, default: Any = None) -> Any:
        return getattr(self, name) if name in self else default
