"""What section 4 says, against the runs."""

from collections.abc import Sequence

from optbench.bench.store.record import Record
from optbench.papers.schnabel1994.bordered.runs import PRINTED, ByVariant, Variant, mean, time_saved
from optbench.report.model import Claim, Comparison, Verdict
from optbench.report.speedup import NOT_MEASURABLE
from optbench.report.summaries import ratio


def _pairs(systems: Sequence[ByVariant], a: Variant, b: Variant) -> list[tuple[Record, Record]]:
    return [pair for runs in systems for pair in zip(runs[a], runs[b], strict=True)]


def is_newton(systems: Sequence[ByVariant]) -> Claim:
    pairs = _pairs(systems, None, (1, True))
    same = sum((a.iter, a.f) == (b.iter, b.f) for a, b in pairs)
    return Claim(
        "With one inner iteration and the correction, the implicit method is the explicit one.",
        Verdict.of(same == len(pairs)),
        f"The iterations and the last residual are equal on {same} of {len(pairs)} systems. The "
        "two share their code here; the test suite checks its steps against a dense Newton solve.",
    )


def correction_helps(systems: Sequence[ByVariant]) -> Claim:
    pairs = _pairs(systems, (1, True), (1, False))
    worse = sum(a.converged and (not b.converged or b.iter > a.iter) for a, b in pairs)
    return Claim(
        "With one inner iteration and no correction, it is inferior.",
        Verdict.of(worse >= 0.9 * len(pairs), worse > 0.5 * len(pairs)),
        f"It fails or needs more iterations on {worse} of {len(pairs)} systems; nine tenths count "
        "as holding.",
    )


def _outer(name: str, runs: ByVariant) -> tuple[float, float]:
    return mean(runs[None], "iter"), mean(runs[PRINTED[name].inner, True], "iter")


def saves_iterations(circuits: dict[str, ByVariant]) -> Claim:
    counts = {name: _outer(name, runs) for name, runs in circuits.items()}
    shares = [ratio(after, before) for before, after in counts.values()]
    listed = "; ".join(f"{name}, {a:.1f} to {b:.1f}" for name, (a, b) in counts.items())
    return Claim(
        "Inner iterations cut the outer ones from 20 to 12 on 4 blocks, and from 18 to 12 on 12.",
        Verdict.of(max(shares) <= 0.75, min(shares) < 1),
        f"On our stand-ins, with the paper's K: {listed}. A quarter fewer on each counts as "
        "holding, and any fewer on one as holding in part.",
    )


def saves_time(timed: dict[str, list[Record]]) -> Claim:
    text = "On one processor, the implicit method is 15% and 19% faster on these circuits."
    measured = {name: time_saved(runs, 1) for name, runs in timed.items()}
    saved = {name: share for name, share in measured.items() if share is not None}
    if not saved:
        return Claim(text, Verdict.UNTESTED, "No circuit was solved and timed by both methods.")
    listed = "; ".join(f"{name}, {share:.0%}" for name, share in saved.items())
    return Claim(
        text,
        Verdict.of(min(saved.values()) >= 0.1, max(saved.values()) >= 0.1),
        f"Time saved on our stand-ins: {listed}. A tenth counts. At this size the time is mostly "
        "Python's overhead, not the factorizations that inner iterations spare.",
    )


def gains_more_in_parallel(large: Sequence[Sequence[Record]]) -> Claim:
    procs = max(run.procs for runs in large for run in runs)
    shares = ((runs[0], time_saved(runs, 1), time_saved(runs, procs)) for runs in large)
    listed = "; ".join(
        f"{run.problem} at n = {run.n}, {one:.0%} and {many:.0%}"
        for run, one, many in shares
        if one is not None and many is not None
    )
    return Claim(
        "With a processor for each block, it is 21% and 28% faster, as it communicates less.",
        Verdict.UNTESTED,
        "That needs 4 and 12 processors, with messages as costly as a hypercube's. Time saved "
        f"here on 1 and on {procs}: {listed or NOT_MEASURABLE}.",
    )


def comparisons(name: str, runs: ByVariant, timed: Sequence[Record]) -> list[Comparison]:
    printed, (explicit, implicit) = PRINTED[name], _outer(name, runs)
    method, saved = f"bordered-implicit inner={printed.inner}", time_saved(timed, 1)
    cells = [
        ("bordered-explicit", "outer iterations", printed.explicit_iterations, explicit),
        (method, "outer iterations", printed.implicit_iterations, implicit),
        (method, "share of time saved", printed.time_saved, saved and round(saved, 3)),
    ]
    note = "a stand-in for the paper's circuit"
    return [Comparison("section 4", name, runs[None][0].n, *cell, note) for cell in cells]
