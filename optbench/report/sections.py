"""What the report says about the stored runs."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from itertools import cycle
from typing import TypeVar

from optbench.bench.store.record import Record
from optbench.core.fingerprint import digest
from optbench.report import benchmarks, curves, profiles
from optbench.report.advice import advice
from optbench.report.benchmarks import Benchmark
from optbench.report.escaping import for_file_name
from optbench.report.model import Cell, Chapter, Section, Table
from optbench.report.profiles import Measure
from optbench.report.runs import case_stem, provenance, runs_table
from optbench.report.speedup import scaling_series, speedup_table
from optbench.report.summaries import grouped, solved

T = TypeVar("T")

MOST_BENCHMARKS = 6
MOST_EXAMPLES = 3
MOST_PROBLEMS = 8
MOST_ROWS = 2000
DATA_TOLERANCE = 1e-5

_DATA_UNITS = {
    Measure.ROUNDS: "rounds ÷ (n + 1)",
    Measure.EVALUATIONS: "evaluations ÷ (n + 1)",
    Measure.SECONDS: "seconds",
}


def chapters(records: Sequence[Record]) -> list[Chapter]:
    """First the problems that were run for their own sake, and last a few of the others."""
    found = benchmarks.benchmarks(records)
    benchmarked = {run.case for benchmark in found for run in benchmark.runs}
    cases = list(grouped(reversed(records), lambda run: run.case).values())
    cases.sort(key=lambda runs: "file" not in runs[0].definition)
    is_singled_out = grouped(
        (runs[::-1] for runs in cases),
        lambda runs: "file" in runs[0].definition or runs[0].case not in benchmarked,
    )
    singled_out, others = is_singled_out.get(True, []), is_singled_out.get(False, [])
    others.sort(key=lambda runs: (not scaling_series(runs), -min(len(run.history) for run in runs)))
    made = [
        _chapter("Problems", _case_section, singled_out, MOST_PROBLEMS),
        _chapter("Methods compared", _benchmark_section, found, MOST_BENCHMARKS),
        _chapter("Problems from the comparisons", _case_section, others, MOST_EXAMPLES),
    ]
    return [chapter for chapter in made if chapter.sections]


def _chapter(title: str, section: Callable[[T], Section], items: list[T], most: int) -> Chapter:
    remark = f"This shows {most} of {len(items):,}. Choose others with --problem and --method."
    return Chapter(title, list(map(section, items[:most])), remark * (len(items) > most))


def _case_section(runs: list[Record]) -> Section:
    """Runs under another stopping rule or gradient than the newest are only listed."""
    first, stem = runs[0], case_stem(runs[0])
    alike = [run for run in runs if benchmarks.rule(run) == benchmarks.rule(runs[-1])]
    figures = [
        curves.convergence_figure(f"convergence-{stem}", alike),
        curves.speedup_figure(f"speedup-{stem}", scaling_series(alike)),
    ]
    paragraphs = [f"{key.capitalize()}: {value}." for key, value in first.definition.items()]
    paragraphs.append(_terms(runs[-1]))
    if len(alike) < len(runs):
        paragraphs.append(f"Only listed, as run on other terms: {len(runs) - len(alike)}.")
    return Section(
        f"{first.problem}, n = {first.n}",
        advice(alike),
        [" ".join(paragraphs)],
        figures=list(filter(None, figures)),
        folded=list(filter(None, [speedup_table(alike), _listed(runs)])),
    )


def _terms(run: Record) -> str:
    stop, tol = run.settings.get("stop"), run.settings.get("tol")
    return f"Gradients: {run.gradient}. Stopping rule: {stop}, with tol = {tol}."


def _benchmark_section(benchmark: Benchmark) -> Section:
    cases = {run.case for run in benchmark.runs}
    methods = list(dict.fromkeys(run.method for run in benchmark.by_instance[0]))
    rule = benchmarks.rule(benchmark.runs[0])
    identity = digest(*benchmark.names, *sorted(map(repr, cases)), repr(rule))
    stem = f"{for_file_name('-'.join(methods))}-{identity[:8]}"
    cores = curves.sharing_cores(list(zip(cycle(benchmark.names), benchmark.runs)))
    seeds = " Each seed counts as a problem." if len(benchmark.by_instance) > len(cases) else ""
    costs = {m.name.lower(): benchmark.costs(profiles.costs_to_converge, m) for m in Measure}
    to_reach = partial(profiles.budgets_to_solve, tolerance=DATA_TOLERANCE)
    budgets = {unit: benchmark.costs(to_reach, measure) for measure, unit in _DATA_UNITS.items()}
    performance = (
        "Performance profiles (Dolan and Moré): the share of problems solved at no more than τ "
        "times the lowest cost. A run solves a problem if it converges to the lowest minimum that "
        f"any of these converged to. {cores}"
    )
    data = (
        "Data profiles (Moré and Wild): the share of problems on which a budget brings f within "
        f"{DATA_TOLERANCE:g} of the way from the lowest f that any of these found to f at the "
        f"start, whatever the status. {cores}"
    )
    return Section(
        f"{', '.join(methods)} on {len(cases):,} problems",
        paragraphs=[_terms(benchmark.runs[0]) + seeds],
        tables=[_totals(benchmark)],
        figures=[
            profiles.performance_figure(f"performance-{stem}", performance, costs),
            profiles.data_figure(f"data-{stem}", data, budgets),
        ],
        folded=[_listed(benchmark.runs)],
    )


def _totals(benchmark: Benchmark) -> Table:
    outcomes = list(map(solved, benchmark.by_instance))
    common = [runs for runs in benchmark.by_instance if all(solved(runs))]
    rows: list[list[Cell]] = [
        [
            name,
            sum(outcome[i] for outcome in outcomes),
            sum(runs[i].converged for runs in benchmark.by_instance),
            *(sum(m.spent(runs[i]) for runs in common) if common else None for m in Measure),
        ]
        for i, name in enumerate(benchmark.names)
    ]
    columns = ["method", "solved", "converged", *(measure.name.lower() for measure in Measure)]
    notes = [f"Costs are totals over the {len(common):,} of {len(outcomes):,} that all solved."]
    notes += dict.fromkeys(f"{r.method}: {r.caveat}" for r in benchmark.by_instance[0] if r.caveat)
    return Table("totals", "", columns, rows, notes)


def _listed(runs: Sequence[Record]) -> Table:
    title = f"The {MOST_ROWS:,} newest runs" if len(runs) > MOST_ROWS else f"Runs ({len(runs):,})"
    return replace(runs_table(runs[-MOST_ROWS:]), title=title)


def provenance_section(records: Sequence[Record], replaced: int) -> Section:
    times = sorted(run.finished for run in records)
    statuses = Counter(run.status for run in records).most_common()
    paragraphs = [
        f"{len(records):,} runs, finished from {times[0]} to {times[-1]}: "
        f"{', '.join(f'{count:,} {status}' for status, count in statuses)}.",
        *provenance(records),
    ]
    if replaced:
        paragraphs.append(f"Left out as replaced, or as run on an earlier objective: {replaced:,}.")
    return Section("The stored runs", paragraphs=paragraphs, folded=[_listed(records)])
