"""Journals for the runs on users' problems, so that a killed sweep loses no slow evaluation."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from optbench.bench.plan.job import Job
from optbench.core.arrays import Vector
from optbench.core.errors import InputError
from optbench.core.problem import Form
from optbench.evaluation.differences import StencilCalls
from optbench.evaluation.dispatch import SLOW, Dispatcher, Outcomes
from optbench.evaluation.guarded import GuardedDispatcher, Safeguards
from optbench.evaluation.outcome import Call, Outcome, Want
from optbench.execution.processors import Processors
from optbench.solvers.method import Method

FOLDER = "journals"


def journal_for(job: Job, out: Path | None) -> Path | None:
    if out is None or job.case.source.path is None:
        return None
    return out.absolute() / FOLDER / f"run-{job.key}.journal"


def discard(journal: Path | None) -> None:
    if journal is not None:
        with suppress(OSError):
            journal.unlink()


def safeguards_for(job: Job, method: Method) -> Safeguards:
    """The tasks of a global method would have to advance in step, and it is their time that such
    a run is meant to measure."""
    evaluates_for_itself = method.is_global or method.form in (Form.EQUATIONS, Form.CLUSTER)
    return Safeguards() if job.journal is None or evaluates_for_itself else _IfSlow(job.journal)


@dataclass(frozen=True)
class _IfSlow(Safeguards):
    def dispatcher(self, processors: Processors, procs: int) -> Dispatcher:
        try:
            return _JournalWhileSlow(processors, procs, self)
        except InputError:  # the user did not ask for a journal, so the run does without
            return Dispatcher(processors)


class _JournalWhileSlow(GuardedDispatcher):
    """Once the calls prove quick it is a plain dispatcher, as a journal would add to the time."""

    def __init__(self, processors: Processors, procs: int, safeguards: Safeguards) -> None:
        super().__init__(processors, procs, safeguards)
        self._calls, self._seconds = 0, 0.0

    def outcome(self, want: Want, x: Vector) -> Outcome:
        return super().outcome(want, x) if self._journal else Dispatcher.outcome(self, want, x)

    def outcomes(self, calls: Sequence[Call]) -> Outcomes:
        return self._watched(calls) if self._journal else Dispatcher.outcomes(self, calls)

    def compiled_values(self, calls: StencilCalls) -> Vector | None:
        return None if self._journal else Dispatcher.compiled_values(self, calls)

    def _watched(self, calls: Sequence[Call]) -> Outcomes:
        for index, outcome in super().outcomes(calls):
            self._calls, self._seconds = self._calls + 1, self._seconds + outcome.seconds
            yield index, outcome
        if self._journal and not self.replayed and self._seconds < SLOW * self._calls:
            self.close()
            discard(self._journal.path)
            self._journal = None

    def _made(self, calls: Sequence[Call]) -> Outcomes:
        """The first batch is not taken to be slow, which would start workers for a quick model."""
        is_first = self.seconds_per_point is None
        return Dispatcher.outcomes(self, calls) if is_first else super()._made(calls)
