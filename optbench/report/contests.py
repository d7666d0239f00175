"""Finding, in a store that many commands have filled, the runs that may be compared."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

from optbench.bench.run.known_minima import is_same_minimum
from optbench.bench.store.record import Record
from optbench.report.speedup import variant
from optbench.report.summaries import grouped

_RULE = "stop", "tol", "typical_x", "typical_f", "target"


def rival(run: Record) -> tuple[Any, ...]:
    """Equal for runs that differ only in their case and seed."""
    return *variant(run), run.procs


def rule(run: Record) -> tuple[Any, ...]:
    """Equal for runs that had the same gradients and had to meet the same test."""
    return run.gradient, *(run.settings.get(key) for key in _RULE)


def current(records: Sequence[Record]) -> list[Record]:
    """Without the runs that a later one replaces, or that had another objective of the same name.

    `records` go from old to new. An edited objective shows in its value at the start.
    """
    newest_f0 = {_start(run): run.f0 for run in records if math.isfinite(run.f0)}
    latest = {(_instance(run), rival(run), rule(run)): run for run in records}
    return [
        run
        for run in records
        if latest[_instance(run), rival(run), rule(run)] is run
        and (not math.isfinite(run.f0) or math.isclose(run.f0, newest_f0[_start(run)]))
    ]


def _instance(run: Record) -> tuple[Any, ...]:
    return run.case, run.seed


def _start(run: Record) -> tuple[Any, ...]:
    return _instance(run) if "perturb" in run.definition else run.case


def names(runs: Iterable[Record]) -> dict[tuple[Any, ...], str]:
    """For each rival, the method's name and only as much more as tells it from the others."""
    rivals = {rival(run): run for run in runs}
    all_runs = list(rivals.values())

    def name(run: Record) -> str:
        own = {k: v for k, v in run.options.items() if any(r.options.get(k) != v for r in all_runs)}
        words = [replace(run, options=own).solver]
        if any(r.procs != 1 for r in all_runs):
            words.append(f"p = {run.procs}")
        for field in "gradient", "asked_backend":
            if len({getattr(r, field) for r in all_runs if r.solver == run.solver}) > 1:
                words.append(getattr(run, field))
        return ", ".join(words)

    return {key: name(run) for key, run in rivals.items()}


def narrowest_and_widest(runs: Iterable[Record]) -> list[Record]:
    """Each method on its fewest and its most processors: the others would crowd a figure."""
    kept = []
    for ladder in grouped(runs, variant).values():
        ends = min(run.procs for run in ladder), max(run.procs for run in ladder)
        kept += [run for run in ladder if run.procs in ends]
    return kept


@dataclass(frozen=True)
class Contest:
    """Rivals that all ran on the same problems, under one stopping rule."""

    names: list[str]
    heats: list[list[Record]]
    """For each case and seed, the rivals' runs in the order of their names."""

    @property
    def runs(self) -> list[Record]:
        return [run for heat in self.heats for run in heat]


def solved(heat: Sequence[Record]) -> list[bool]:
    """As in the tables: converged, to the lowest minimum that any of the rivals converged to."""
    lowest = min((run.f for run in heat if run.converged), default=math.nan)
    return [run.converged and is_same_minimum(run.f, lowest, run.f0) for run in heat]


def contests(records: Sequence[Record]) -> list[Contest]:
    """One for each set of problems that a method ran on, if others ran on them too; newest first.

    A method is never charged with a failure on a problem that it was not given.
    """
    found = []
    for alike in grouped(records, rule).values():
        by_rival = {
            key: {_instance(run): run for run in runs}
            for key, runs in grouped(alike, rival).items()
        }
        for instances in {frozenset(runs): list(runs) for runs in by_rival.values()}.values():
            if len({case for case, _ in instances}) < 2:
                continue
            entered = [runs for runs in by_rival.values() if runs.keys() >= set(instances)]
            firsts = narrowest_and_widest(runs[instances[0]] for runs in entered)
            if len(firsts) > 1:
                heats = [[by_rival[rival(run)][i] for run in firsts] for i in instances]
                found.append(Contest(list(names(firsts).values()), heats))
    return sorted(found, key=lambda c: max(run.finished for run in c.runs), reverse=True)
