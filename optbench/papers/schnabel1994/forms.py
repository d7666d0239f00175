"""Section 3.2: do the four forms of BFGS take the same steps, and which is fastest?"""

from collections.abc import Sequence

import numpy as np

from optbench.bench.store.record import Record
from optbench.report.model import Cell, Claim, Findings, Table, Verdict
from optbench.report.summaries import grouped, labelled, median

# In the paper's order.
_FORMS = "hessian", "cholesky", "inverse", "inverse-factor"
_HEADINGS = [f"#{number} {form}" for number, form in enumerate(_FORMS, 1)]
_NEGLIGIBLE = 1e-6

ByForm = dict[str, list[Record]]


def lay_out(records: Sequence[Record]) -> Findings:
    whole, early, timed = (
        _by_case(labelled(records, label)) for label in ("forms", "forms, early", "forms, timed")
    )
    gaps = list(map(_gap, early))
    return Findings(
        tables=[_iterates(whole, gaps, _iterations(early)), _times(timed)],
        claims=[_same_steps(whole, gaps), _inverse_is_cheapest(timed[-1])],
    )


def _by_case(records: Sequence[Record]) -> list[ByForm]:
    cases = grouped(records, lambda record: record.case).values()
    return [grouped(runs, lambda run: run.settings["form"]) for runs in cases]


def _iterations(cases: Sequence[ByForm]) -> int:
    return cases[0]["inverse"][0].settings["max_iter"]


def _gap(case: ByForm) -> float:
    """The farthest that another form's point lies from that of the inverse form."""
    x = case["inverse"][0].x
    others = [case[form][0].x for form in _FORMS]
    if any(other.shape != x.shape for other in others):  # a run crashed
        return np.nan
    farthest = max(np.linalg.norm(other - x) for other in others)
    return float(farthest / max(1.0, float(np.linalg.norm(x))))


def _iterates(cases: Sequence[ByForm], gaps: Sequence[float], early: int) -> Table:
    def cell(run: Record) -> str:
        return f"{run.iter}/{run.ifun}{'' if run.converged else ' F'}"

    rows: list[list[Cell]] = [
        [first.problem, first.n, *(cell(case[form][0]) for form in _FORMS), f"{gap:.0e}"]
        for case, gap in zip(cases, gaps, strict=True)
        for first in case["inverse"]
    ]
    notes = [
        "Cells are Iter/Ifun; F marks a run that did not meet the stopping rule.",
        f"The gap is the largest ‖x − x₃‖/max(1, ‖x₃‖) after {early} iterations, where x₃ is the "
        "point of form 3.",
    ]
    title = "Table 1. The four forms of BFGS on the MGH problems"
    return Table("table1", title, ["problem", "n", *_HEADINGS, "gap"], rows, notes)


def _seconds_per_iteration(case: ByForm) -> dict[str, float]:
    return {form: median(r.wall_s / r.iter for r in case[form] if r.iter) for form in _FORMS}


def _times(cases: Sequence[ByForm]) -> Table:
    rows: list[list[Cell]] = [
        [case["inverse"][0].n, *(f"{1e3 * s:.3g}" for s in _seconds_per_iteration(case).values())]
        for case in cases
    ]
    runs = cases[0]["inverse"]
    notes = [
        f"On the {runs[0].problem} function, over at most {_iterations(cases)} iterations, on one "
        f"core. Medians of {len(runs)} runs."
    ]
    title = "Milliseconds per iteration of the four forms"
    return Table("forms_time", title, ["n", *_HEADINGS], rows, notes)


def _same_steps(cases: Sequence[ByForm], gaps: Sequence[float]) -> Claim:
    pairs = [(case["cholesky"][0], case["inverse"][0]) for case in cases]
    close = sum(gap <= _NEGLIGIBLE for gap in gaps)
    equal = sum(a.iter == b.iter for a, b in pairs)
    solved = [sum(run.converged for run in runs) for runs in zip(*pairs, strict=True)]
    is_as_robust = solved[1] >= solved[0]
    return Claim(
        "The inverse form gives the iterates of the Cholesky form, but for negligible differences.",
        Verdict.of(close >= 0.9 * len(gaps) and is_as_robust, close >= 0.5 * len(gaps)),
        f"All four forms are within {_NEGLIGIBLE:g} of each other early on for {close} of "
        f"{len(gaps)} problems; nine tenths count as holding, if the inverse form solves as many. "
        f"These two need the same number of iterations on {equal}, and solve {solved[1]} and "
        f"{solved[0]}.",
    )


def _inverse_is_cheapest(case: ByForm) -> Claim:
    seconds = _seconds_per_iteration(case)
    factors = {form: s / seconds["inverse"] for form, s in seconds.items() if form != "inverse"}
    listed = ", ".join(f"{form} {factor:.1f}" for form, factor in factors.items())
    return Claim(
        "The inverse form is the cheapest.",
        Verdict.of(min(factors.values()) > 1),
        f"At n = {case['inverse'][0].n} the others take these multiples of its time: {listed}.",
    )
