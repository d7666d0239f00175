"""What the paper claims, put to the runs."""

import math
from collections.abc import Iterable, Sequence
from itertools import groupby

from optbench.bench.store.record import Record
from optbench.papers.straeter1975 import robustness
from optbench.papers.straeter1975.runs import (
    BANANA,
    HELICAL,
    QUADRATIC,
    Runs,
    as_count,
    cost,
    measured,
    typical_cost,
)
from optbench.papers.straeter1975.tables import COUNTS, spectra
from optbench.report.model import Claim, Verdict

_CLOSE = 1.25
"""Costs within this factor are essentially the same."""
_MODERATE = 2.0
"""Costs beyond this factor are radically different."""


def claims(runs: Runs) -> list[Claim]:
    tests = [_counts_reproduce, _one_cycle, _beats_serial, _competes_serially, _competes_with_pvm]
    tests += [_modification_is_no_help, _either_solver, _either_scheme, _loses_rank_at_first]
    return [test(runs) for test in [*tests, _has_a_best_spacing, _has_a_deadband]]


def _on_each(outcomes: Iterable[bool]) -> Verdict:
    passed = list(outcomes)
    return Verdict.of(all(passed), 2 * sum(passed) >= len(passed))


def _listed(costs: Iterable[float]) -> str:
    return ", ".join(map(as_count, costs))


def _costs(runs: Runs, problems: Sequence[str], method: str, quantity: str) -> list[float]:
    label = "II" if method == "pjo" else "VI"
    return [cost(runs.one(label, problem, method), quantity) for problem in problems]


def _keeps_up(ours: Sequence[float], theirs: Sequence[float], factor: float) -> Verdict:
    return _on_each(a < factor * b for a, b in zip(ours, theirs, strict=True))


def _counts_reproduce(runs: Runs) -> Claim:
    equal, covered = [], []
    for (table, _, problem), printed in runs.printed.items():
        if table in ("II", "III", "IV") and problem == BANANA:
            costs = [run.nfev for run in runs.perturbed(table, problem) if run.converged]
            covered.append(bool(costs) and min(costs) <= (printed["serial"] or 0) <= max(costs))
        elif table in ("II", "III", "IV"):
            ours = measured(runs.one(table, problem))
            equal.append(all(ours.get(key) == printed[key] for key in COUNTS))
    return Claim(
        "PJO needs the cycles and evaluations of Tables II to IV.",
        _on_each(equal),
        f"All three counts are equal in {sum(equal)} of the {len(equal)} rows other than the "
        f"Banana's. Those depend on rounding: in {sum(covered)} of {len(covered)} the printed "
        "serial count is within the range over perturbed starts.",
    )


def _one_cycle(runs: Runs) -> Claim:
    def left_after_one_cycle(run: Record) -> float:
        """The share of f₀ after three rounds: the start, the neighbours, and the first trial."""
        return min((f / run.f0 for rounds, _, _, f in run.history if rounds <= 3), default=1.0)

    starts = runs.perturbed("II", QUADRATIC)
    left = max(map(left_after_one_cycle, starts))
    return Claim(
        "PJO minimises a homogeneous function in one cycle.",
        Verdict.of(left < 1e-9),
        f"From each of {len(starts)} perturbed starts, one cycle leaves at most {left:.0e} of the "
        "quadratic's first value; 1e-09 counts as rounding. From "
        f"{sum(run.iter > 1 for run in starts)} of them the tolerance still takes a further cycle.",
    )


def _beats_serial(runs: Runs) -> Claim:
    pjo, dfp, jo, bfgs = (_costs(runs, runs.hard, m, "ifun") for m in ("pjo", "dfp", "jo", "bfgs"))
    perturbed = (typical_cost(runs.perturbed("II", problem), "ifun") for problem in runs.hard)
    return Claim(
        "On n + 1 processors, PJO takes less time than conventional serial methods.",
        _keeps_up(pjo, dfp, 1.0),
        f"On {', '.join(runs.hard)} it takes {_listed(pjo)} rounds, and DFP, the paper's standard, "
        f"{_listed(dfp)}. The best of DFP, JO and BFGS takes {_listed(map(min, dfp, jo, bfgs))}. "
        f"From perturbed starts PJO's medians are {_listed(perturbed)}.",
    )


def _competes_serially(runs: Runs) -> Claim:
    small = [problem for problem, case in runs.cases.items() if case.n <= 3]
    pjo, dfp, jo = (_costs(runs, small, method, "nfev") for method in ("pjo", "dfp", "jo"))
    return Claim(
        "With two or three variables, PJO is competitive even on one processor.",
        _keeps_up(pjo, dfp, _CLOSE),
        f"On {', '.join(small)} it takes {_listed(pjo)} evaluations, and DFP {_listed(dfp)}; "
        f"under {_CLOSE} times DFP's counts as holding. Serial JO takes {_listed(jo)}.",
    )


def _competes_with_pvm(runs: Runs) -> Claim:
    pjo, pvm = (_costs(runs, runs.hard, method, "ifun") for method in ("pjo", "straeter-pvm"))
    return Claim(
        "In parallel, PJO is competitive with PVM.",
        _keeps_up(pjo, pvm, _CLOSE),
        f"It takes {_listed(pjo)} rounds, and PVM {_listed(pvm)}; under {_CLOSE} times PVM's "
        "counts as holding.",
    )


def _typical(runs: Runs, table: str) -> list[float]:
    return [typical_cost(runs.perturbed(table, problem)) for problem in runs.hard]


def _modification_is_no_help(runs: Runs) -> Claim:
    plain, modified = _typical(runs, "II"), _typical(runs, "III")
    return Claim(
        "The modification that guarantees convergence saves no evaluations to speak of.",
        _keeps_up(plain, modified, _CLOSE),
        f"The medians are {_listed(plain)} without it and {_listed(modified)} with it; a saving "
        f"of a factor {_CLOSE} would count.",
    )


def _alike(runs: Runs, text: str, first: str, second: str, factor: float) -> Claim:
    ones, others = _typical(runs, first), _typical(runs, second)
    return Claim(
        text,
        _on_each(max(pair) < factor * min(pair) for pair in zip(ones, others, strict=True)),
        f"The median evaluations are {_listed(ones)} in Table {first} and {_listed(others)} in "
        f"Table {second}; within a factor of {factor:g} counts as holding.",
    )


def _either_solver(runs: Runs) -> Claim:
    return _alike(runs, "The linear solver makes no difference.", "II", "V", _CLOSE)


def _either_scheme(runs: Runs) -> Claim:
    return _alike(runs, "Schemes (b) and (a) do not differ radically.", "III", "IV", _MODERATE)


def _loses_rank_at_first(runs: Runs) -> Claim:
    full = runs.cases[HELICAL].n + 2
    deficient = [cycle for cycle, (rank, *_) in enumerate(spectra(runs), 1) if rank < full]
    return Claim(
        "C can lack full rank in the first cycle, and has it from then on.",
        Verdict.of(deficient == [1], bool(spectra(runs)) and not deficient),
        f"In the run of Table I it lacks full rank in {len(deficient)} of {len(spectra(runs))} "
        "cycles. Full rank throughout counts as holding in part.",
    )


def _paper_curves(runs: Runs) -> list[list[float]]:
    curves = (robustness.curve(runs, problem) for problem in runs.hard)
    return [[v for c, v in curve.items() if c >= robustness.SMALLEST_IN_PAPER] for curve in curves]


def _has_a_best_spacing(runs: Runs) -> Claim:
    curves = _paper_curves(runs)
    at_largest, at_smallest = (
        sum(curve[end] >= _MODERATE * min(curve) < math.inf for curve in curves) for end in (0, -1)
    )
    sides = [2 * count > len(curves) for count in (at_largest, at_smallest)]
    return Claim(
        "As c shrinks from 10⁻² to 10⁻⁶, the evaluations fall and then rise rapidly.",
        Verdict.of(all(sides), any(sides)),
        f"Of {len(curves)} problems, {at_largest} fail or cost {_MODERATE:g} times their least at "
        f"c = 10⁻², and {at_smallest} at c = 10⁻⁶. A rise at small c would come from rounding, "
        "and the paper's machine had fewer digits.",
    )


def _has_a_deadband(runs: Runs) -> Claim:
    def decades(curve: list[float]) -> int:
        stretches = groupby(curve, lambda count: count < _MODERATE * min(curve))
        return max((len(list(stretch)) - 1 for is_good, stretch in stretches if is_good), default=0)

    widths = list(map(decades, _paper_curves(runs)))
    return Claim(
        "The cost is insensitive to c over two or three orders of magnitude.",
        _on_each(width >= 2 for width in widths),
        f"Between 10⁻² and 10⁻⁶ it stays under {_MODERATE:g} times its least over "
        f"{_listed(widths)} orders of magnitude.",
    )
