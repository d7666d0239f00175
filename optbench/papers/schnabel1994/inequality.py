"""Section 3.3: does a parallel line search satisfy (3.3), and so beat speculative gradients?"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from optbench.bench.store.record import Record
from optbench.report.model import Cell, Claim, Findings, Table, Verdict
from optbench.report.summaries import geometric_mean, grouped, labelled, median, solved

DEPARTURES = [
    "The paper names no step lengths for the parallel line search. Here they are 1, ½, 2, ¼, 4 "
    "and so on, spaced more finely once they would span more than 2⁻⁸ to 2⁸.",
    "The paper's simple form of (3.3), (δ + 1)/2, needs p ≥ n + 1. It prints p ≤ n + 1.",
]
_RIGHT_SIDE = "(δ + ⌈(n+1)/p⌉)/(1 + ⌈n/p⌉)"


def threshold(n: int, procs: int, delta: float) -> float:
    """The right side of (3.3)."""
    return (delta + math.ceil((n + 1) / procs)) / (1 + math.ceil(n / procs))


@dataclass(frozen=True)
class Pair:
    speculative: Record
    line_search: Record

    @property
    def is_fair(self) -> bool:
        """Whether both took steps, and converged to the same minimum."""
        runs = self.speculative, self.line_search
        return all(solved(runs)) and all(run.iter for run in runs)

    @property
    def delta(self) -> float:
        return self.speculative.details["trials"] / self.speculative.iter - 1

    @property
    def left(self) -> float:
        return self.line_search.iter / self.speculative.iter

    @property
    def right(self) -> float:
        return threshold(self.speculative.n, self.speculative.procs, self.delta)

    @property
    def rounds_ratio(self) -> float:
        return self.line_search.ifun / self.speculative.ifun


def lay_out(records: Sequence[Record]) -> Findings:
    groups = grouped(labelled(records, "inequality"), lambda r: (r.case, r.procs)).values()
    pairs = [Pair(*runs) for runs in groups]
    fair = [pair for pair in pairs if pair.is_fair]
    return Findings(
        tables=[_summary(pairs), _by_problem(pairs)],
        claims=[_fewer_iterations(fair), _hard_to_satisfy(fair), _few_trials(fair)],
        departures=DEPARTURES,
    )


def _summary(pairs: Sequence[Pair]) -> Table:
    def row(procs: int, group: list[Pair]) -> list[Cell]:
        fair = [pair for pair in group if pair.is_fair]
        means = (
            geometric_mean(getattr(pair, side) for pair in fair)
            for side in ("left", "right", "rounds_ratio")
        )
        return [
            procs,
            sum(pair.speculative.converged for pair in group),
            sum(pair.line_search.converged for pair in group),
            len(fair),
            sum(pair.left < pair.right for pair in fair),
            sum(pair.rounds_ratio < 1 for pair in fair),
            *(f"{mean:.2f}" for mean in means),
        ]

    columns = ["p", "solved, speculative", "solved, line search", "compared", "(3.3) holds"]
    columns += ["line search wins", "left side", "right side", "ratio of rounds"]
    notes = [
        f"(3.3) is Itp/Its < {_RIGHT_SIDE}, with Itp from bfgs-pls, and Its and δ from "
        "bfgs-speculative, both with forward differences. Problems are compared where both "
        "converge to the same minimum.",
        "(3.3) assumes that the line search never needs a second round. The wins and the ratio "
        "(line search over speculative) count the rounds really used. The last three columns are "
        "geometric means.",
    ]
    rows = [row(*item) for item in grouped(pairs, lambda pair: pair.speculative.procs).items()]
    return Table("table2", "Table 2. Inequality (3.3) on the MGH problems", columns, rows, notes)


def _by_problem(pairs: Sequence[Pair]) -> Table:
    def cell(pair: Pair) -> str:
        if not pair.is_fair:
            return "F"
        return f"{pair.left:.2f} {'<' if pair.left < pair.right else '≥'} {pair.right:.2f}"

    cases = list(grouped(pairs, lambda pair: pair.speculative.case).values())
    rows: list[list[Cell]] = [
        [first.problem, first.n, first.iter, *map(cell, group)]
        for group in cases
        for first in [group[0].speculative]
    ]
    columns = ["problem", "n", "Its", *(f"p = {pair.speculative.procs}" for pair in cases[0])]
    notes = [f"Cells are Itp/Its against {_RIGHT_SIDE}. F: a method failed, or they part ways."]
    return Table("inequality", "Both sides of (3.3), problem by problem", columns, rows, notes)


def _fewer_iterations(fair: Sequence[Pair]) -> Claim:
    fewer = sum(pair.left < 1 for pair in fair)
    return Claim(
        "A parallel line search usually needs fewer iterations than a serial one.",
        Verdict.of(2 * fewer > len(fair)),
        f"It does in {fewer} of {len(fair)} pairs of problem and p.",
    )


def _hard_to_satisfy(fair: Sequence[Pair]) -> Claim:
    holds = sum(pair.left < pair.right for pair in fair)
    wins = sum(pair.rounds_ratio < 1 for pair in fair)
    return Claim(
        "It will rarely satisfy (3.3), so speculative gradients are the better use of processors.",
        Verdict.of(4 * holds <= len(fair), 2 * wins < len(fair)),
        f"(3.3) is satisfied in {holds} of {len(fair)} pairs; up to a quarter counts as rarely. "
        f"In rounds really used the line search wins {wins}, and needs "
        f"{geometric_mean(pair.rounds_ratio for pair in fair):.2f} times as many as a geometric "
        "mean. The paper offers this as a conjecture.",
    )


def _few_trials(fair: Sequence[Pair]) -> Claim:
    per_problem = {pair.speculative.case: 1 + pair.delta for pair in fair}
    typical = median(per_problem.values())
    return Claim(
        "A serial line search tries fewer than 1.5 points on average.",
        Verdict.of(typical < 1.5),
        f"On the median problem it tries {typical:.2f}.",
    )
