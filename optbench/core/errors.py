"""The exceptions and warnings that carry a message meant for the user."""

import inspect
import warnings


def warn(message: str, category: type[Warning] = RuntimeWarning) -> None:
    """Warn at the user's own line, however deep in optbench or SciPy the cause was found."""
    frame, level = inspect.currentframe(), 1
    while frame and frame.f_globals.get("__name__", "").startswith(("optbench.", "scipy.")):
        frame, level = frame.f_back, level + 1
    warnings.warn(message, category, stacklevel=level)


class InputError(ValueError):
    """Something the user gave cannot be used. The message names the cause."""


class Stalled(Exception):
    """Raised by a solver that can make no further progress. The message says why."""


class WorkerLost(RuntimeError):
    """A worker process ended without answering."""

    def __init__(self, message: str, code: int | None = None) -> None:
        super().__init__(message)
        self.code = code


class TimedOut(TimeoutError):
    """A call took longer than `eval_timeout`, and was ended."""


class UserFailure(BaseException):
    """Carries an exception of the user's code out through a solver, which cannot then take it
    for one of its own. The referee raises the original again."""

    def __init__(self, error: BaseException) -> None:
        super().__init__(error)
        self.error = error
