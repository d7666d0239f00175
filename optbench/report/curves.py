"""Figures of the runs on one problem."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from optbench.bench.store.record import Record
from optbench.report import benchmarks, plots
from optbench.report.model import Axes, Canvas, Figure
from optbench.report.profiles import Measure
from optbench.report.speedup import MODEL, Timing
from optbench.report.summaries import ratio

_MOST_TICKS = 8
_WIDEST_LINEAR = 20


def sharing_cores(named: Sequence[tuple[str, Record]]) -> str:
    """The caution that goes with any figure of measured seconds."""
    crowded = dict.fromkeys(name for name, run in named if not run.own_cores)
    if not crowded:
        return "Seconds are measured, with a core for each processor."
    return f"Seconds are measured. These had fewer cores than processors: {'; '.join(crowded)}."


def convergence_figure(name: str, runs: Sequence[Record]) -> Figure | None:
    """For runs of one case."""
    seed = min(run.seed for run in runs)
    traced = [run for run in runs if run.seed == seed and len(run.history)]
    shown = benchmarks.on_fewest_and_most_procs(traced)
    if not any(len(run.history) > 1 for run in shown):
        return None
    named = list(zip(benchmarks.names(shown).values(), shown, strict=True))
    lowest = min(run.history[-1, 3] for run in shown)
    caption = (
        f"Convergence with seed {seed}: the best f so far, less the lowest that any of these "
        f"runs found, {lowest:.8g}. {sharing_cores(named)}"
    )
    return Figure(name, caption, partial(_draw_convergence, named, lowest))


def _draw_convergence(named: list[tuple[str, Record]], lowest: float, canvas: Canvas) -> None:
    canvas.set_figheight(2.8)
    row = canvas.subplots(1, len(Measure), sharey=True)
    styles = plots.line_styles(name for name, _ in named)
    for axes, measure in zip(row, Measure, strict=True):
        shown = [each for each in named if measure is not Measure.SECONDS or not each[1].is_resumed]
        for name, run in shown:
            spent = np.append(run.history[:, measure.value], measure.spent(run))
            gap = np.append(run.history[:, 3], run.history[-1, 3]) - lowest
            axes.step(spent, gap, where="post", **styles[name])
        axes.set(xlabel=measure.name.lower(), yscale="log")
        axes.locator_params("x", nbins=4, integer=measure is not Measure.SECONDS)
        axes.ticklabel_format(axis="x", scilimits=(-1, 5))
        plots.plain_log_ticks(axes.yaxis)
        ends = [measure.spent(run) for _, run in shown]
        if ends and max(ends) > _WIDEST_LINEAR * min(ends):
            axes.set_xscale("log")
            plots.plain_log_ticks(axes.xaxis)
    row[0].set_ylabel("f − lowest f")
    plots.shared_legend(canvas)


def speedup_figure(name: str, all_series: Sequence[Sequence[Timing]]) -> Figure | None:
    """For the series of one case."""
    drawn = [[timing for timing in series if timing.is_solved] for series in all_series]
    if not (drawn := [series for series in drawn if len(series) > 1]):
        return None
    caption = (
        "Speedup over the same method on its fewest processors, counted in rounds and taken in "
        "time. The grey line is the ideal. Filled marks in time are measured."
    )
    if not all(timing.is_measured for series in drawn for timing in series):
        caption += f" Hollow marks are modelled, as there were too few cores. {MODEL}"
    return Figure(name, caption, partial(_draw_speedup, drawn))


def _draw_speedup(all_series: list[list[Timing]], canvas: Canvas) -> None:
    canvas.set_figheight(3.0)
    counted, timed = canvas.subplots(1, 2, sharex=True, sharey=True)
    names = benchmarks.names(series[0].first for series in all_series).values()
    for series, style in zip(all_series, plots.line_styles(names).values(), strict=True):
        base, procs = series[0], [timing.procs for timing in series]
        counted.plot(procs, [ratio(base.rounds, s.rounds) for s in series], marker="o", **style)
        measured = [timing for timing in series if timing.is_measured and base.is_measured]
        modelled = [timing for timing in series if not (timing.is_measured and base.is_measured)]
        gains = [ratio(base.seconds, timing.seconds) for timing in measured]
        timed.plot([timing.procs for timing in measured], gains, marker="o", **style)
        gains = [ratio(base.modelled_seconds, timing.modelled_seconds) for timing in modelled]
        hollow = {"color": style["color"], "markerfacecolor": "white", "markersize": 5}
        timed.plot([timing.procs for timing in modelled], gains, "o", **hollow)
    counts = sorted({timing.procs for series in all_series for timing in series})
    for axes, title in (counted, "in rounds"), (timed, "in time: ● measured, ○ modelled"):
        _frame_speedup(axes, title, counts)
    counted.set_ylabel("speedup")
    plots.shared_legend(canvas)


def _frame_speedup(axes: Axes, title: str, counts: list[int]) -> None:
    axes.plot(counts, np.divide(counts, counts[0]), color="0.75", linewidth=0.8, zorder=0)
    axes.set(title=title, xlabel="processors", xscale="log", yscale="log")
    ticks = counts[:: math.ceil(len(counts) / _MOST_TICKS)]
    axes.set_xticks(ticks, map(str, ticks))
    axes.set_xticks([], minor=True)
    plots.plain_log_ticks(axes.yaxis)
