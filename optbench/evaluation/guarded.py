"""The dispatcher of a long run, whose calls are journalled, timed out, or skipped if they fail."""

import math
from collections.abc import Generator, Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import takewhile
from pathlib import Path
from typing import NoReturn

from optbench.core.arrays import Vector
from optbench.core.errors import UserFailure, warn
from optbench.evaluation.differences import StencilCalls
from optbench.evaluation.dispatch import Dispatcher, Outcomes, make_calls
from optbench.evaluation.failures import Failures
from optbench.evaluation.journal import Journal, Key
from optbench.evaluation.outcome import Call, Ending, Outcome, Want, call
from optbench.evaluation.same_model import Likeness, compare
from optbench.execution import stopwatch
from optbench.execution.backend import Backend, Workspace
from optbench.execution.processes import Processes
from optbench.execution.processors import BackendChoice, Processors

_TRIES = 3
"""For a call that the run cannot do without."""
_NO_KEY: Key = b"", 0


@dataclass(frozen=True)
class Safeguards:
    journal: Path | None = None
    eval_timeout: float | None = None
    skips_failures: bool = False

    def dispatcher(self, processors: Processors, procs: int) -> Dispatcher:
        if self.journal is None and not self.isolates:
            return Dispatcher(processors)
        return GuardedDispatcher(processors, procs, self)

    def backend_for(self, asked: BackendChoice) -> BackendChoice:
        """A thread cannot be ended. Whoever asks for threads accepts that a crash ends the run."""
        needs_processes = asked in ("serial", "threads") and self.eval_timeout is not None
        return "processes" if needs_processes or (asked == "auto" and self.isolates) else asked

    @property
    def isolates(self) -> bool:
        """Whether the run must outlive a call that crashes or hangs."""
        return self.eval_timeout is not None or self.skips_failures


def _make_calls_in_child(
    workspace: Workspace, calls: Sequence[Call], timeout: float | None
) -> list[Outcome]:
    """For a worker that cannot itself be ended and replaced, such as an MPI rank."""
    if "child" not in workspace.state:
        child = Processes(1)
        child.load(workspace.recipe)
        workspace.state["child"] = child
    ((_, reply),) = workspace.state["child"].as_completed(make_calls, [(calls,)], timeout)
    return reply.unwrap()


class GuardedDispatcher(Dispatcher):
    """Every call comes through here, one to a task, so that each can be recorded as it ends."""

    takes_every_call = True

    def __init__(self, processors: Processors, procs: int, safeguards: Safeguards) -> None:
        super().__init__(processors)
        self.failures = Failures(procs)
        self._safeguards = safeguards
        path = safeguards.journal
        self._journal = None if path is None else Journal(path, self._workspace.problem)
        self._is_checked = False
        self._skipped: list[tuple[Key, Outcome]] = []
        self._answered: set[int] = set()

    def outcome(self, want: Want, x: Vector) -> Outcome:
        return self._as_a_batch(want, x)

    def outcomes(self, calls: Sequence[Call]) -> Outcomes:
        """The gate ends the run at a call that raised, and takes a missing one as undefined."""
        self._check_model()
        if not self._safeguards.skips_failures:
            for index, outcome, _ in self._recalled_or_made(calls):
                ending = Ending.RAISED if outcome.has_failed else outcome.ending
                yield index, outcome._replace(ending=ending)
            return
        waiting: Sequence[int] = range(len(calls))
        vital = {0} if not self.failures.calls else set()
        for tries_left in reversed(range(_TRIES)):
            failed = yield from self._skipping(calls, waiting)
            # The start, or a point that was sound before, is not given up for one bad call.
            waiting = [k for k in failed if k in vital or _mark(calls[k][1]) in self._answered]
            if not (waiting and tries_left):
                return
            self.charge(len(waiting))

    def compiled_values(self, calls: StencilCalls) -> Vector | None:
        return None

    def review(self) -> None:
        """Failures may be why a run did not succeed, so the next must not take them as given."""
        if self.failures.are_most:
            self._give_up()
        self._withdraw(self.failures.in_a_row)

    def close(self) -> None:
        self._workspace.state.pop("child", None)
        if self._journal is not None:
            self._journal.close()

    def _skipping(
        self, calls: Sequence[Call], indices: Sequence[int]
    ) -> Generator[tuple[int, Outcome], None, list[int]]:
        """Yields the outcomes of those calls that do not fail, and returns the others."""
        failed: dict[int, tuple[Key, Outcome]] = {}
        for k, outcome, key in self._recalled_or_made([calls[index] for index in indices]):
            if not outcome.has_failed:
                self._answered.add(_mark(outcome.x))
                yield indices[k], outcome
            else:
                failed[indices[k]] = key, outcome
        for index in indices:
            self.failures.enter(failed[index][1].error if index in failed else None)
        self._skipped += [failed[index] for index in sorted(failed)]
        if self.failures.are_too_many:
            self._give_up()
        return sorted(failed)

    def _give_up(self) -> NoReturn:
        failures = self.failures
        self._withdraw(failures.count if failures.are_most else failures.in_a_row)
        assert failures.last is not None
        failures.last.add_note(failures.complaint())
        raise UserFailure(failures.last)

    def _withdraw(self, latest: int) -> None:
        if self._journal is not None and latest:
            for key, outcome in self._skipped[-latest:]:
                self._journal.withdraw(key, outcome)

    def _recalled_or_made(self, calls: Sequence[Call]) -> Iterator[tuple[int, Outcome, Key]]:
        if (journal := self._journal) is None:
            yield from ((index, outcome, _NO_KEY) for index, outcome in self._made(calls))
            return
        keys, missing = [journal.key(*each) for each in calls], []
        for index, key in enumerate(keys):
            if (stored := journal.find(key)) is not None and self._still_holds(stored):
                self.replayed += 1
                yield index, stored, key
            else:
                missing.append(index)
        for k, outcome in self._made([calls[index] for index in missing]):
            journal.record(keys[missing[k]], outcome)
            yield missing[k], outcome, keys[missing[k]]

    def _still_holds(self, stored: Outcome) -> bool:
        """A failure does only for a run that would skip it, and would not wait any longer."""
        if not stored.has_failed:
            return True
        waits_longer = round(self._safeguards.eval_timeout or math.inf, 6) > stored.seconds
        is_outdated = stored.ending is Ending.TIMED_OUT and waits_longer
        return self._safeguards.skips_failures and not is_outdated

    def _check_model(self) -> None:
        if self._is_checked or self._journal is None:
            return
        if witnesses := self._journal.witnesses(_TRIES):
            likeness = compare(witnesses, self._made_in_full)
            if likeness is Likeness.CHANGED:
                self._journal.start_anew("holds values that the model no longer gives")
            elif likeness is Likeness.WITHIN_NOISE:
                warn(
                    f"The model is noisy, and agrees with its journal {self._journal.path} to "
                    "within the noise. If you have changed it slightly, name another journal."
                )
        self._is_checked = True

    def _made_in_full(self, calls: Sequence[Call]) -> list[Outcome]:
        outcomes = [outcome for _, outcome in self._made(calls)]
        for outcome in outcomes:
            if outcome.error and self._ends_run(outcome):
                raise UserFailure(outcome.error)
        return outcomes

    def _ends_run(self, outcome: Outcome) -> bool:
        return outcome.has_failed and not self._safeguards.skips_failures

    def _made(self, calls: Sequence[Call]) -> Outcomes:
        """After a call that ends the run no more are begun, but those under way are kept."""
        if not calls:
            return
        team, fatal = self._guarded_team(len(calls)), list[int]()
        began = stopwatch.now()
        for index, outcome in self._on(team, takewhile(lambda _: not fatal, calls), calls):
            if self._ends_run(outcome):
                fatal.append(index)
            yield index, outcome
        self._note(began, -(-len(calls) // team.size))

    def _guarded_team(self, count: int) -> Backend:
        """Until a call has been timed, it is taken to be slow."""
        if self._safeguards.isolates or (self._is_in_doubt and count > 1):
            return self._processors.workers(count)
        return self._team(count)[0]

    def _on(self, team: Backend, wanted: Iterable[Call], calls: Sequence[Call]) -> Outcomes:
        timeout = self._safeguards.eval_timeout
        needs_child = timeout is not None or (
            self._safeguards.isolates and team.has_foreign_workers
        )
        if needs_child and not team.ends_hung_tasks:
            replies = team.as_completed(_make_calls_in_child, (([c], timeout) for c in wanted))
        elif team is not self._processors.inline:
            replies = team.as_completed(make_calls, (([c],) for c in wanted), timeout)
        else:
            yield from enumerate(call(self._workspace.problem, *each) for each in wanted)
            return
        for index, reply in replies:
            yield index, Outcome.answered(*calls[index], reply, timeout)


def _mark(x: Vector) -> int:
    return hash(x.tobytes())
