"""The paper's Figure 1: evaluations against the length c of the offsets."""

import math

from optbench.papers.straeter1975.runs import Runs, as_count, typical_cost
from optbench.report.model import Canvas, Cell, Figure, Table
from optbench.report.summaries import grouped

SMALLEST_IN_PAPER = 1e-6
_LABEL = "Figure 1"
_CONDITIONS = (
    "PJO with scheme (a). Each value is the median of the serial evaluations over starts that "
    "differ in the twelfth digit. The paper stops at c = 10⁻⁶."
)
_FAILURE = "at least half of the runs stalled or used up their 500 evaluations."


def curve(runs: Runs, problem: str) -> dict[float, float]:
    """The typical cost at each c, from the largest down."""
    by_spacing = grouped(runs.all(_LABEL, problem), lambda run: run.settings["spacing"])
    return {c: typical_cost(by_spacing[c]) for c in sorted(by_spacing, reverse=True)}


def table(runs: Runs) -> Table:
    curves = {problem: curve(runs, problem) for problem in runs.cases}
    lines: list[list[Cell]] = [[name, *map(as_count, c.values())] for name, c in curves.items()]
    columns = ["Function", *(f"c = {c:.0e}" for c in curves[runs.hard[0]])]
    title = "The values of Figure 1 (measured)"
    return Table("figure1", title, columns, lines, [_CONDITIONS, f"F: {_FAILURE}"])


def figure(runs: Runs) -> Figure:
    def draw(canvas: Canvas) -> None:
        axes = canvas.subplots()
        for row, problem in enumerate(runs.hard):
            costs = curve(runs, problem)
            solved = [cost if cost < math.inf else math.nan for cost in costs.values()]
            (line,) = axes.plot(list(costs), solved, marker="o", label=problem)
            failed = [c for c, cost in costs.items() if cost == math.inf]
            height = runs.cases[problem].settings["max_eval"] + 15 * row  # so that none is hidden
            axes.plot(failed, [height] * len(failed), "*", color=line.get_color(), markersize=7)
        axes.axvline(SMALLEST_IN_PAPER, color="grey", linestyle=":", linewidth=1)
        axes.set(xscale="log", xlabel="c", ylabel="Evaluations (measured)")
        axes.set_ylim(bottom=0)
        canvas.legend(loc="outside right upper")

    return Figure("figure1", f"Figure 1. {_CONDITIONS} An asterisk means that {_FAILURE}", draw)
