"""Leaving the best point within the user's reach when an exception ends a run."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager

import numpy as np

from optbench.core.result import Reason, Stop
from optbench.driver.fit import fit_after
from optbench.driver.referee import Referee
from optbench.evaluation.failures import describe_failure


@contextmanager
def keeping_best_point(referee: Referee, *, can_resume: bool) -> Iterator[None]:
    """The exception carries what was reached as its `result`."""
    try:
        yield
    except BaseException as error:
        if referee.gate.best is not None and not hasattr(error, "result"):
            _attach(referee, error, can_resume)
        raise


def _attach(referee: Referee, error: BaseException, can_resume: bool) -> None:
    gate, is_fault = referee.gate, isinstance(error, Exception | SystemExit)
    ending = (
        Stop(Reason.ERROR, describe_failure(error).partition("\n")[0].rstrip(".") + ".")
        if is_fault
        else Stop(Reason.INTERRUPTED, "The run was interrupted.")
    )
    gate.shut()
    result = referee.result(ending.reason, ending.message)
    vars(error)["result"] = fit_after(referee, ending) if gate.has_residuals else result
    if not is_fault or gate.dispatcher.failures.count:
        x = np.array2string(result.x, sys.maxsize, separator=", ", formatter={"all": str})
        resume = " The same call resumes from the journal." if can_resume else ""
        error.add_note(
            f"The best point so far is x = {x}, where f = {result.fun!r}. "
            f"This exception has it as `.result`.{resume}"
        )
