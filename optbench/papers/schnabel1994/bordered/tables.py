"""Tables 3 and 4."""

from collections.abc import Sequence

from optbench.bench.store.record import Record
from optbench.papers.schnabel1994.bordered.runs import VARIANTS, ByVariant, mean, time_saved, times
from optbench.report.model import Cell, Table
from optbench.report.speedup import NOT_MEASURABLE


def in_iterations(systems: dict[str, ByVariant]) -> Table:
    def cell(runs: list[Record]) -> str:
        solved = [run for run in runs if run.converged]
        if not solved:
            return "F"
        failures = f" {len(runs) - len(solved)}F" if len(solved) < len(runs) else ""
        return f"{mean(solved, 'iter'):.3g}/{mean(solved, 'nfev'):.0f}{failures}"

    rows: list[list[Cell]] = [
        [name, runs[None][0].n, len(runs[None]), *(cell(runs[v]) for v in VARIANTS)]
        for name, runs in systems.items()
    ]
    implicit = [f"K={k}{'' if fixed else ' plain'}" for k, fixed in filter(None, VARIANTS)]
    notes = [
        "Cells are outer iterations/evaluations of one block's residual, as means over the "
        "instances solved. F: none was solved. 2F: two were not.",
        "K is the most inner iterations. Plain leaves out the correction (4.6). The circuits are "
        "stand-ins for the paper's.",
    ]
    title = "Table 3. Block bordered equations, from zero to ‖F‖ ≤ 1e-9"
    return Table("table3", title, ["system", "n", "instances", "explicit", *implicit], rows, notes)


def in_time(cases: Sequence[Sequence[Record]]) -> Table:
    def row(runs: Sequence[Record], procs: int) -> list[Cell]:
        head: list[Cell] = [runs[0].problem, runs[0].n, runs[-1].settings["inner"], procs]
        seconds, serial = times(runs, procs), times(runs, 1)
        if not seconds:
            has_failed = not all(run.converged for run in runs if run.procs == procs)
            return [*head, "F" if has_failed else NOT_MEASURABLE, None, None, None, None]
        gains: list[Cell] = [
            f"{a / b:.2f}" for a, b in zip(serial or [], seconds, strict=False) if procs > 1
        ]
        saved = f"{time_saved(runs, procs):.0%}"
        return [*head, *(f"{s:.3g}" for s in seconds), saved, *(gains or [None, None])]

    rows = [row(runs, procs) for runs in cases for procs in sorted({run.procs for run in runs})]
    columns = ["system", "n", "K", "procs", "explicit s", "implicit s", "time saved"]
    columns += ["speedup, explicit", "speedup, implicit"]
    notes = [
        "Measured wall times: medians over repeats. At the paper's sizes they are then averaged "
        "over the instances."
    ]
    return Table("table4", "Table 4. Block bordered equations, in time", columns, rows, notes)
