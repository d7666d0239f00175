"""The answer to "which method, and what will I gain?", in words."""

from collections.abc import Sequence

from optbench.bench.record import Record
from optbench.report.speedup import MODEL, Standing, standings, variant
from optbench.report.summaries import ratio

_WORTHWHILE = 1.1


def advice(records: Sequence[Record]) -> str:
    """Empty unless the records compare methods or processor counts on one problem."""
    if len({record.case for record in records}) != 1 or len(rivals := standings(records)) < 2:
        return ""
    solved = [rival for rival in rivals if rival.is_solved]
    if not solved:
        return "No method converged in most of its runs, so none can be called the fastest."
    measured = [rival for rival in solved if rival.is_measured]
    sentences = [_measured(measured)] if measured else []
    fastest = min(solved, key=_best_estimate)
    if not fastest.is_measured:
        sentences.append(_modelled(fastest, solved))
    sentences.append(_scaling([s for s in solved if variant(s.first) == variant(fastest.first)]))
    if left_out := [_name(rival) for rival in rivals if not rival.is_solved]:
        sentences.append(f"Left out for not converging to the lowest f: {', '.join(left_out)}.")
    if len(measured) < len(solved):
        sentences.append(MODEL)
    return " ".join(filter(None, sentences))


def _best_estimate(standing: Standing) -> float:
    return standing.seconds if standing.is_measured else standing.modelled_seconds


def _name(standing: Standing) -> str:
    plural = "s" if standing.procs > 1 else ""
    return f"{standing.first.solver} on {standing.procs} processor{plural}"


def _baseline(winner: Standing, rivals: Sequence[Standing]) -> Standing | None:
    """The best of the others on the fewest processors."""
    others = [rival for rival in rivals if rival is not winner]
    return min(others, key=lambda rival: (rival.procs, _best_estimate(rival)), default=None)


def _gain(winner: Standing, rivals: Sequence[Standing]) -> str:
    baseline = _baseline(winner, rivals)
    if baseline is None:
        return ""
    gain = ratio(_best_estimate(baseline), _best_estimate(winner))
    if gain < _WORTHWHILE:
        return f", about level with {_name(baseline)}"
    return f", {gain:.1f} times as fast as {_name(baseline)}"


def _measured(rivals: Sequence[Standing]) -> str:
    best = min(rivals, key=_best_estimate)
    return f"Measured: the fastest is {_name(best)}, at {best.seconds:.3g} s{_gain(best, rivals)}."


def _modelled(best: Standing, rivals: Sequence[Standing]) -> str:
    return (
        f"Modelled, with a core for each processor: the fastest would be {_name(best)}, at "
        f"{best.modelled_seconds:.3g} s{_gain(best, rivals)}."
    )


def _scaling(ladder: Sequence[Standing]) -> str:
    """Where the fastest method comes within 10% of its best time."""
    if len(ladder) < 2:
        return ""
    floor = min(map(_best_estimate, ladder))
    enough = min(step.procs for step in ladder if _best_estimate(step) <= _WORTHWHILE * floor)
    kind = "measured" if all(step.is_measured for step in ladder) else "modelled"
    method = ladder[0].first.solver
    if enough == max(step.procs for step in ladder):
        return f"More processors still help {method} at {enough}, the most that was tried ({kind})."
    return f"More processors stop helping {method} beyond {enough} ({kind})."
