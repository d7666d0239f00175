"""The answer to "which method, and what will I gain?", in words.

A measured time is compared only with measured ones, and a modelled time with modelled ones.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from operator import attrgetter

from optbench.bench.store.record import Record
from optbench.report.speedup import MODEL, Standing, standings, variant
from optbench.report.summaries import median, ratio

_WORTHWHILE = 1.1
_DISPATCH_SECONDS = 1e-4
"""About the least that it takes to hand a batch to other workers."""

Clock = Callable[[Standing], float]
_MEASURED: Clock = attrgetter("seconds")
_MODELLED: Clock = attrgetter("modelled_seconds")


def advice(records: Sequence[Record]) -> str:
    """Empty unless the records compare methods or processor counts on one problem."""
    if len({record.case for record in records}) != 1 or len(rivals := standings(records)) < 2:
        return ""
    return " ".join(filter(None, _Field(rivals).sentences()))


@dataclass(frozen=True)
class _Field:
    rivals: Sequence[Standing]

    def sentences(self) -> list[str]:
        solved = [rival for rival in self.rivals if rival.is_solved]
        if not solved:
            return ["No method converged in most of its runs, so none can be called the fastest."]
        said, uses_model = [], False
        if measured := [rival for rival in solved if rival.is_measured]:
            best = min(measured, key=_MEASURED)
            among = ", where each processor had a core" * (len(measured) < len(solved))
            said.append(f"Measured{among}: the fastest is {self._lead(best, measured, _MEASURED)}.")
        if not (promising := min(solved, key=_MODELLED)).is_measured:
            best, uses_model = promising, True
            lead = self._lead(best, solved, _MODELLED)
            said.append(f"Modelled, with a core for each processor: the fastest would be {lead}.")
        ladder = [step for step in solved if variant(step.first) == variant(best.first)]
        if len(ladder) > 1:
            is_measured = all(step.is_measured for step in ladder)
            uses_model |= not is_measured
            said.append(self._scaling(ladder, _MEASURED if is_measured else _MODELLED))
        if left_out := [self._name(rival) for rival in self.rivals if not rival.is_solved]:
            said.append(f"Left out for not converging to the lowest f: {', '.join(left_out)}.")
        return [*said, MODEL, _too_cheap(best)] if uses_model else said

    def _method(self, standing: Standing) -> str:
        """With its gradient or back end, where the same method also ran with another."""
        solver, *terms = variant(standing.first)
        twins = [variant(r.first)[1:] for r in self.rivals if r.first.solver == solver]
        telling = [term for i, term in enumerate(terms) if any(t[i] != term for t in twins)]
        return f"{solver} ({', '.join(telling)})" if telling else solver

    def _name(self, standing: Standing) -> str:
        return f"{self._method(standing)} on {standing.procs} processor{'s' * (standing.procs > 1)}"

    def _lead(self, winner: Standing, among: Sequence[Standing], clock: Clock) -> str:
        """The gain is over the best of the others on the fewest processors."""
        lead = f"{self._name(winner)}, at {clock(winner):.3g} s"
        if not (others := [rival for rival in among if rival is not winner]):
            return lead
        baseline = min(others, key=lambda rival: (rival.procs, clock(rival)))
        gain = ratio(clock(baseline), clock(winner))
        verdict = f"{gain:.1f} times as fast as" if gain >= _WORTHWHILE else "about level with"
        return f"{lead}, {verdict} {self._name(baseline)}"

    def _scaling(self, ladder: Sequence[Standing], clock: Clock) -> str:
        """Where a method comes within 10% of its best time."""
        floor = min(map(clock, ladder))
        enough = min(step.procs for step in ladder if clock(step) <= _WORTHWHILE * floor)
        method, kind = self._method(ladder[0]), "measured" if clock is _MEASURED else "modelled"
        if enough == max(step.procs for step in ladder):
            return f"More processors still help {method} at {enough}, the most tried ({kind})."
        return f"More processors stop helping {method} beyond {enough} ({kind})."


def _too_cheap(standing: Standing) -> str:
    cost = standing.seconds_per_evaluation
    per_iteration = cost * median(run.nfev / max(1, run.iter) for run in standing.runs)
    if not per_iteration < _DISPATCH_SECONDS:
        return ""
    return f"An evaluation takes only {cost:.1g} s, so communication would outweigh any gain."
