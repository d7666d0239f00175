"""What the paper claims, put to the runs."""

import math
from collections.abc import Sequence

from optbench.papers.phua1998.rows import (
    CONMIN,
    LMQN,
    PVM,
    SCALING_ONLY,
    Row,
    failures,
    measured,
    speedup,
    speedups,
    total,
    typical_speedup,
)
from optbench.report.model import Claim, Verdict
from optbench.report.summaries import median

_NEAR = 0.85
"""A measured gain bears out a published one if it reaches this share of it."""


def claims(rows: Sequence[Row]) -> list[Claim]:
    tests = _saves_two_thirds, _peak, _grows_with_size, _owes_it_to_parallelism, _robust, _cpu_time
    return [test(rows) for test in (*tests, _beats_nag)]


def _against(gain: float, published: float) -> Verdict:
    return Verdict.of(gain >= _NEAR * published, gain >= published / 2)


def _saves_two_thirds(rows: Sequence[Row]) -> Claim:
    conmin, pvm = measured(rows, CONMIN), measured(rows, PVM)
    iterations, rounds = speedup(conmin, pvm, "iter"), speedup(conmin, pvm, "ifun")
    rest = [row for row in rows if row.case.problem != "power"]
    return Claim(
        "In total, PVM3.3 needs a third of CONMIN's iterations and evaluation rounds.",
        _against(min(iterations, rounds), 3),
        f"The factors are {iterations:.2f} and {rounds:.2f}; {_NEAR:.0%} of 3 counts as holding. "
        f"Without the Power function the first is "
        f"{speedup(measured(rest, CONMIN), measured(rest, PVM), 'iter'):.2f}, and on the median "
        f"case {median(speedups(conmin, pvm, 'iter')):.2f}.",
    )


def _peak(rows: Sequence[Row]) -> Claim:
    peak = max(speedups(measured(rows, CONMIN), measured(rows, PVM), "iter"), default=math.nan)
    text = "On some problems the speedup over CONMIN reaches 28."
    return Claim(text, _against(peak, 28), f"The largest in iterations is {peak:.1f}.")


def _grows_with_size(rows: Sequence[Row]) -> Claim:
    sizes = min(row.case.n for row in rows if row.case.n > 4), max(row.case.n for row in rows)
    problems = {row.case.problem for row in rows if row.case.n == sizes[1]}
    small, large = (
        {
            row.case.problem: speedup([row.measured[CONMIN]], [row.measured[PVM]], "iter")
            for row in rows
            if row.case.n == n
        }
        for n in sizes
    )
    growing = sum(large[problem] > small[problem] for problem in problems)
    return Claim(
        "The saving grows with the size of the problem.",
        Verdict.of(growing >= 0.75 * len(problems), growing >= 0.5 * len(problems)),
        f"The speedup in iterations is higher at n = {sizes[1]} than at n = {sizes[0]} on "
        f"{growing} of {len(problems)} problems; three quarters count as holding.",
    )


def _owes_it_to_parallelism(rows: Sequence[Row]) -> Claim:
    conmin, bfgs, pvm = (measured(rows, key) for key in (CONMIN, SCALING_ONLY, PVM))
    scaling, parallelism = speedup(conmin, bfgs, "ifun"), speedup(bfgs, pvm, "ifun")
    typical = [typical_speedup(conmin, bfgs, "ifun"), typical_speedup(bfgs, pvm, "ifun")]
    return Claim(
        "The gain comes from searching in parallel.",
        Verdict.of(parallelism >= scaling, parallelism >= math.sqrt(scaling)),
        f"In total rounds, the scaling alone gains {scaling:.2f} on one processor, and nine "
        f"processors add {parallelism:.2f}, for {total(pvm, 'nfev'):,.0f} evaluations against "
        f"{total(bfgs, 'nfev'):,.0f}. The claim holds if the second factor is the larger. As "
        f"geometric means over the cases they are {typical[0]:.2f} and {typical[1]:.2f}.",
    )


def _robust(rows: Sequence[Row]) -> Claim:
    failed = failures(measured(rows, PVM))
    return Claim(
        "PVM3.3 solves every case.",
        Verdict.of(failed == 0),
        f"It solves {len(rows) - failed} of {len(rows)}, and CONMIN "
        f"{len(rows) - failures(measured(rows, CONMIN))}.",
    )


def _cpu_time(rows: Sequence[Row]) -> Claim:
    conmin, pvm = measured(rows, CONMIN), measured(rows, PVM)
    gain = speedup(conmin, pvm, "seconds")
    ceiling = speedup(conmin, pvm, "iter")
    return Claim(
        "PVM3.3 needs 23 times less CPU time than CONMIN.",
        _against(gain, 23.35),
        f"The factor is {gain:.2f}. Here both share one O(n²) update, so the {ceiling:.2f} saved "
        "in iterations is about all there is to gain. On Rosenbrock at n = 1000 the printed "
        "times give CONMIN 20 times PVM3.3's cost per iteration, which points to the two codes "
        "and not to the two methods.",
    )


def _beats_nag(rows: Sequence[Row]) -> Claim:
    lmqn, pvm = measured(rows, LMQN), measured(rows, PVM)
    return Claim(
        "PVM3.3 needs a third of E04DGE's iterations and evaluations.",
        Verdict.UNTESTED,
        f"E04DGE is proprietary. Against the stand-in lmqn the factors are "
        f"{speedup(lmqn, pvm, 'iter'):.2f} and {speedup(lmqn, pvm, 'ifun'):.2f}, on the "
        f"{len(speedups(lmqn, pvm, 'iter'))} cases that both solve.",
    )
