"""What the paper claims, put to the runs."""

import math
from collections.abc import Iterable, Sequence
from itertools import product

from optbench.papers.voglis2014.printed import BASELINES, BFGS, SR1, columns
from optbench.papers.voglis2014.rows import CONTROL, Rows, known, mean, share_within
from optbench.report.model import Claim, Verdict
from optbench.report.summaries import geometric_mean

_SUBSTANTIAL = 2.0
_LIMITS = 500, 1000
"""Implied serial counts that look like limits on the iterations."""


def claims(rows: Rows) -> list[Claim]:
    tests = [_parallel_counts, _fewer_iterations, _six_times_fewer, _iterations_cost_alike]
    return [test(rows) for test in [*tests, _saves_time, _scales_poorly]]


def _span(values: Iterable[float], digits: int = 2) -> str:
    found = known(values) or [math.nan]
    return f"{min(found):.{digits}f} to {max(found):.{digits}f}"


def _typical(rows: Rows, baselines: Sequence[str], quantity: str) -> list[float]:
    """A geometric mean for each column and baseline."""
    return [rows.typical_speedup(*pair, quantity) for pair in product(columns(), baselines)]


def _parallel_counts(rows: Rows) -> Claim:
    quotients = [row.agreement(column) for column, row in product(columns(), rows)]
    share = share_within(2, quotients)
    return Claim(
        "The parallel methods need the iterations that Tables 1 and 2 imply.",
        Verdict.of(share >= 0.8, share >= 0.5),
        f"Of {len(quotients)} counts, {share:.0%} are within a factor of 2 and "
        f"{share_within(1.5, quotients):.0%} within 1.5; 80% within 2 counts as holding.",
    )


def _fewer_iterations(rows: Rows) -> Claim:
    gains = _typical(rows, BASELINES, "iter")
    printed = (rows.published_speedups(*pair) for pair in product(columns(), BASELINES))
    return Claim(
        "They need fewer iterations than serial SR1 and BFGS.",
        Verdict.of(all(gain > 1 for gain in gains), any(gain > 1 for gain in gains)),
        f"The geometric means of the {len(gains)} columns run from {_span(gains)}, and those of "
        f"the published ones from {_span(map(geometric_mean, printed))}.",
    )


def _six_times_fewer(rows: Rows) -> Claim:
    pairs = list(product(columns(), BASELINES))
    gain = mean(mean(rows.speedups(*pair, "iter")) for pair in pairs)
    printed = mean(mean(rows.published_speedups(*pair)) for pair in pairs)
    serial = {b: geometric_mean(known(row.agreement(b) for row in rows)) for b in BASELINES}
    parallel = geometric_mean(known(row.agreement(c) for c, row in product(columns(), rows)))
    limited = sum(row.printed.implied[b] in _LIMITS for row, b in product(rows, BASELINES))
    return Claim(
        "They need six times fewer.",
        Verdict.of(gain >= 5, gain >= 3),
        f"The Speedup rows average {gain:.2f}, and the published ones {printed:.2f}; 5 counts as "
        f"holding, and 3 in part. SR1 and BFGS take {serial[SR1]:.2f} and {serial[BFGS]:.2f} of "
        f"their implied iterations here, and the parallel methods {parallel:.2f}. An implied "
        "serial count of exactly 500 or 1000 looks like a failure counted as a speedup, and these "
        f"rows have {limited}.",
    )


def _iterations_cost_alike(rows: Rows) -> Claim:
    parallel = [rows.rounds_per_iteration(column) for column in columns()]
    serial = [rows.rounds_per_iteration(baseline) for baseline in BASELINES]
    excess = mean(parallel) / mean(serial)
    return Claim(
        "A parallel iteration takes as long as a serial one.",
        Verdict.of(excess <= 1.25, excess <= 1.5),
        f"It takes {_span(parallel, 1)} rounds of evaluation, against {mean(serial):.1f}: "
        f"{excess:.1f} times as many, where 1.25 counts as holding. It has to sample, and to wait "
        "for the longest of its line searches.",
    )


def _best_case(rows: Rows) -> str:
    gains = {}
    for column, row in product(columns(), rows):
        both = known(row.speedup(column, baseline, "ifun").value for baseline in BASELINES)
        if len(both) == len(BASELINES):
            gains[f"{column} on {row.case.title} with n = {row.case.n}"] = min(both)
    if not gains:
        return ""
    best = max(gains, key=gains.__getitem__)
    return f" The best single case is {best}, which gains {gains[best]:.1f} over both baselines."


def _saves_time(rows: Rows) -> Claim:
    gains = _typical(rows, BASELINES, "ifun")
    work = [1 / gain for gain in _typical(rows, [BFGS], "nfev")]
    return Claim(
        "With a costly objective, they cut the time by a substantial factor.",
        Verdict.of(geometric_mean(known(gains)) >= _SUBSTANTIAL, max(gains) >= _SUBSTANTIAL),
        f"Counted in rounds, what remains of the speedup is {_span(gains)} as a geometric mean, "
        f"and in {sum(gain < 1 for gain in gains)} of {len(gains)} columns the parallel method is "
        f"the slower; {_SUBSTANTIAL:g} counts as substantial. Against scaled BFGS it is "
        f"{_span(_typical(rows, [CONTROL], 'ifun'))}. That costs 8 to 64 processors, and "
        f"{_span(work, 0)} times the evaluations of BFGS.{_best_case(rows)}",
    )


def _scales_poorly(rows: Rows) -> Claim:
    narrow, wide = (
        geometric_mean(known(rows.typical_speedup(*p, "iter") for p in product(part, BASELINES)))
        for part in (columns()[:3], columns()[-3:])
    )
    return Claim(
        "The speedup does not scale well with the number of processors.",
        Verdict.of(wide / narrow < math.sqrt(8)),
        f"From 8 processors to 64, the speedup in iterations grows by a factor of "
        f"{wide / narrow:.2f}. Below √8 counts as holding.",
    )
