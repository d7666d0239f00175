"""Finding, in a store that many commands have filled, the runs that may be compared."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from optbench.bench.store.record import Record
from optbench.report.profiles import Costs, Measure
from optbench.report.speedup import variant
from optbench.report.summaries import grouped

_RULE = "stop", "tol", "typical_x", "typical_f", "target"


def setup(run: Record) -> tuple[Any, ...]:
    """The method as it was run: equal for runs that differ only in their case and seed."""
    return *variant(run), run.procs


def rule(run: Record) -> tuple[Any, ...]:
    """Equal for runs that had the same gradients and had to meet the same test."""
    return run.gradient, *(run.settings.get(key) for key in _RULE)


def current(records: Sequence[Record]) -> list[Record]:
    """Without the runs that a later one replaces, or that had another objective of the same name.

    `records` go from old to new. An edited objective shows in its value at the start.
    """
    newest_f0 = {_start(run): run.f0 for run in records if math.isfinite(run.f0)}
    latest = {(_instance(run), setup(run), rule(run)): run for run in records}
    return [
        run
        for run in records
        if latest[_instance(run), setup(run), rule(run)] is run
        and (not math.isfinite(run.f0) or math.isclose(run.f0, newest_f0[_start(run)]))
    ]


def _instance(run: Record) -> tuple[Any, ...]:
    return run.case, run.seed


def _start(run: Record) -> tuple[Any, ...]:
    return _instance(run) if "perturb" in run.definition else run.case


def names(runs: Iterable[Record]) -> dict[tuple[Any, ...], str]:
    """For each setup, the method's name and only as much more as tells it from the others."""
    setups = {setup(run): run for run in runs}
    all_runs = list(setups.values())

    def name(run: Record) -> str:
        own = {k: v for k, v in run.options.items() if any(r.options.get(k) != v for r in all_runs)}
        words = [replace(run, options=own).solver]
        if any(r.procs != 1 for r in all_runs):
            words.append(f"p = {run.procs}")
        for field in "gradient", "asked_backend":
            if len({getattr(r, field) for r in all_runs if r.solver == run.solver}) > 1:
                words.append(getattr(run, field))
        return ", ".join(words)

    return {key: name(run) for key, run in setups.items()}


def on_fewest_and_most_procs(runs: Iterable[Record]) -> list[Record]:
    """Each method on its fewest and its most processors: the others would crowd a figure."""
    kept = []
    for own in grouped(runs, variant).values():
        ends = min(run.procs for run in own), max(run.procs for run in own)
        kept += [run for run in own if run.procs in ends]
    return kept


@dataclass(frozen=True)
class Benchmark:
    """Setups that all ran on the same problems, under one stopping rule."""

    names: list[str]
    by_instance: list[list[Record]]
    """For each case and seed, the runs in the order of the names."""

    @property
    def runs(self) -> list[Record]:
        return [run for runs in self.by_instance for run in runs]

    def costs(self, of: Callable[[list[Record], Measure], list[float]], measure: Measure) -> Costs:
        """`of` gives the costs of one instance's runs. Seconds are compared where all have them."""
        by_instance = [
            of(runs, measure)
            for runs in self.by_instance
            if measure is not Measure.SECONDS or not any(run.is_resumed for run in runs)
        ]
        return {name: [costs[k] for costs in by_instance] for k, name in enumerate(self.names)}


def benchmarks(records: Sequence[Record]) -> list[Benchmark]:
    """One for each set of problems that a method ran on, if others ran on them too; newest first.

    A method is never charged with a failure on a problem that it was not given.
    """
    found = []
    for alike in grouped(records, rule).values():
        by_setup = {
            key: {_instance(run): run for run in runs}
            for key, runs in grouped(alike, setup).items()
        }
        for instances in {frozenset(runs): list(runs) for runs in by_setup.values()}.values():
            if len({case for case, _ in instances}) < 2:
                continue
            covering = [runs for runs in by_setup.values() if runs.keys() >= set(instances)]
            firsts = on_fewest_and_most_procs(runs[instances[0]] for runs in covering)
            if len(firsts) > 1:
                by_instance = [[by_setup[setup(run)][i] for run in firsts] for i in instances]
                found.append(Benchmark(list(names(firsts).values()), by_instance))
    return sorted(found, key=lambda c: max(run.finished for run in c.runs), reverse=True)
