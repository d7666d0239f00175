"""The answer to "which method, and what will I gain?", in words.

A measured time is compared only with measured ones, and a modelled time with modelled ones.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter

from optbench.bench.store.record import Record
from optbench.report.speedup import MODEL, Timing, timings_of, variant
from optbench.report.summaries import median, ratio

_WORTHWHILE = 1.1
_DISPATCH_SECONDS = 1e-4
"""About the least that it takes to hand a batch to other workers."""

Clock = Callable[[Timing], float]
_MEASURED: Clock = attrgetter("seconds")
_MODELLED: Clock = attrgetter("modelled_seconds")


def advice(records: Sequence[Record]) -> str:
    """Empty unless the records compare methods or processor counts on one problem."""
    if len({record.case for record in records}) != 1 or len(timings := timings_of(records)) < 2:
        return ""
    if not all(timing.timed for timing in timings):
        return "Some runs resumed from a journal and have no times, so none is called the fastest."
    return " ".join(filter(None, _Adviser(timings).sentences()))


@dataclass(frozen=True)
class _Adviser:
    timings: Sequence[Timing]

    def sentences(self) -> list[str]:
        solved = [timing for timing in self.timings if timing.is_solved]
        if not solved:
            return ["No method converged in most of its runs, so none can be called the fastest."]
        said, uses_model = [], False
        if measured := [timing for timing in solved if timing.is_measured]:
            best = min(measured, key=_MEASURED)
            among = ", where each processor had a core" * (len(measured) < len(solved))
            said.append(f"Measured{among}: the fastest is {self._lead(best, measured, _MEASURED)}.")
        if not (promising := min(solved, key=_MODELLED)).is_measured:
            best, uses_model = promising, True
            lead = self._lead(best, solved, _MODELLED)
            said.append(f"Modelled, with a core for each processor: the fastest would be {lead}.")
        series = [timing for timing in solved if variant(timing.first) == variant(best.first)]
        if len(series) > 1:
            is_measured = all(timing.is_measured for timing in series)
            uses_model |= not is_measured
            said.append(self._scaling(series, _MEASURED if is_measured else _MODELLED))
        if left_out := [self._name(timing) for timing in self.timings if not timing.is_solved]:
            said.append(f"Left out for not converging to the lowest f: {', '.join(left_out)}.")
        return [*said, MODEL, _too_cheap(best)] if uses_model else said

    def _method(self, timing: Timing) -> str:
        """With its gradient or back end, where the same method also ran with another."""
        solver, *terms = variant(timing.first)
        twins = [variant(r.first)[1:] for r in self.timings if r.first.solver == solver]
        telling = [term for i, term in enumerate(terms) if any(t[i] != term for t in twins)]
        return f"{solver} ({', '.join(telling)})" if telling else solver

    def _name(self, timing: Timing) -> str:
        return f"{self._method(timing)} on {timing.procs} processor{'s' * (timing.procs > 1)}"

    def _lead(self, winner: Timing, among: Sequence[Timing], clock: Clock) -> str:
        """The gain is over the best of the others on the fewest processors."""
        lead = f"{self._name(winner)}, at {clock(winner):.3g} s"
        if not (others := [timing for timing in among if timing is not winner]):
            return lead
        baseline = min(others, key=lambda timing: (timing.procs, clock(timing)))
        gain = ratio(clock(baseline), clock(winner))
        verdict = f"{gain:.1f} times as fast as" if gain >= _WORTHWHILE else "about level with"
        return f"{lead}, {verdict} {self._name(baseline)}"

    def _scaling(self, series: Sequence[Timing], clock: Clock) -> str:
        """Where a method comes within 10% of its best time."""
        floor = min(map(clock, series))
        enough = min(timing.procs for timing in series if clock(timing) <= _WORTHWHILE * floor)
        method, kind = self._method(series[0]), "measured" if clock is _MEASURED else "modelled"
        if enough == max(timing.procs for timing in series):
            return f"More processors still help {method} at {enough}, the most tried ({kind})."
        return f"More processors stop helping {method} beyond {enough} ({kind})."


def _too_cheap(timing: Timing) -> str:
    cost = timing.seconds_per_evaluation
    per_iteration = cost * median(run.nfev / max(1, run.iter) for run in timing.runs)
    if not per_iteration < _DISPATCH_SECONDS:
        return ""
    return f"An evaluation takes only {cost:.1g} s, so communication would outweigh any gain."
