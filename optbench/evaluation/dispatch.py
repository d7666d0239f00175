"""Getting the outcome of each call in a batch, from whichever workers suit it."""

from collections.abc import Iterator, Sequence

import numpy as np

from optbench.core.arrays import Vector
from optbench.evaluation.compiled_stencil import compiled_loop, stencil_rows
from optbench.evaluation.differences import StencilCalls
from optbench.evaluation.outcome import Call, Ending, Outcome, Want, call
from optbench.execution import stopwatch
from optbench.execution.backend import Backend, Workspace, share
from optbench.execution.processors import Processors

_LEFT_OUT = np.empty(0)


def _make_calls(workspace: Workspace, calls: Sequence[Call]) -> list[Outcome]:
    """On a worker, up to the first that raises. The sender knows the points, so they stay here."""
    outcomes = []
    with np.errstate(all="ignore"):
        for want, x in calls:
            outcomes.append(call(workspace.problem, want, x)._replace(x=_LEFT_OUT))
            if outcomes[-1].ending is Ending.RAISED:
                break
    return outcomes


class Dispatcher:
    """What it has learned of the cost of a call decides who makes it, and nothing else."""

    def __init__(self, processors: Processors) -> None:
        self._processors = processors
        self._workspace = processors.inline.workspace
        self.seconds_per_point: float | None = None
        self.waited = 0.0
        """The seconds spent waiting for evaluations: the part that more processors can shorten."""

    def outcome(self, want: Want, x: Vector) -> Outcome:
        began = stopwatch.now()
        outcome = call(self._workspace.problem, want, x)
        self._note(began, 1)
        return outcome

    def outcomes(self, calls: Sequence[Call]) -> Iterator[tuple[int, Outcome]]:
        """Each with the index of its call. After one has raised, some may be missing."""
        for team, lo, hi in self._parts(len(calls)):
            if team.size > 1:
                yield from self._in_shares(team, calls, lo, hi)
                continue
            for index, (want, x) in enumerate(calls[lo:hi], lo):
                yield index, (outcome := call(self._workspace.problem, want, x))
                if outcome.ending is Ending.RAISED:
                    return

    def compiled_values(self, calls: StencilCalls) -> Vector | None:
        """f at difference points, if a compiled loop can make the calls."""
        is_in_order = isinstance(calls.slots, range) and len(calls.moved) == calls.stencil.shape[2]
        if not is_in_order or compiled_loop(self._workspace) is None:
            return None
        parts = [
            team.rows(stencil_rows, calls.stencil, hi - lo, 1, calls.slots[lo])
            for team, lo, hi in self._parts(len(calls))
        ]
        return np.concatenate(parts)[:, 0]

    def _parts(self, count: int) -> Iterator[tuple[Backend, int, int]]:
        """Who makes the calls from lo to hi. Each part is timed until the next is asked for."""
        # If nothing has been timed yet, one call shows whether the rest are worth spreading.
        probes = int(self.seconds_per_point is None and self._processors.weighs_cost)
        for lo, hi in (0, probes), (probes, count):
            if hi > lo:
                team = self._processors.team(hi - lo, self.seconds_per_point or 0.0)
                began = stopwatch.now()
                yield team, lo, hi
                self._note(began, -(-(hi - lo) // team.size))

    def _in_shares(
        self, team: Backend, calls: Sequence[Call], lo: int, hi: int
    ) -> Iterator[tuple[int, Outcome]]:
        shares = [range(lo, hi)[slice(*share(hi - lo, team.size, k))] for k in range(team.size)]
        parts = [(calls[own.start : own.stop],) if own else None for own in shares]
        for own, outcomes in zip(
            filter(None, shares), team.one_per_worker(_make_calls, parts), strict=True
        ):
            for index, outcome in zip(own, outcomes, strict=False):
                yield index, outcome._replace(x=calls[index][1])

    def _note(self, began: float, turns: int) -> None:
        seconds = stopwatch.now() - began
        self.waited += seconds
        self.seconds_per_point = seconds / turns
