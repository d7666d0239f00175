"""The paper's tables, their plot, and the printed cells beside ours."""

import math
from collections.abc import Iterator, Mapping, Sequence

from optbench.core.result import Status
from optbench.papers.salim2021.rows import Row, parallel_counts
from optbench.report.model import Canvas, Cell, Comparison, Figure, Table
from optbench.report.speedup import NOT_MEASURABLE
from optbench.report.summaries import median

_FAILED = "failed"
_MODEL = (
    f"A time is {NOT_MEASURABLE} unless each processor has its own core. The modelled speedup "
    "is Amdahl's law, with the serial fraction that the widest measured speedup implies."
)
# Section 3 of the paper gives these in its text.
_PRINTED_EVALUATIONS = {"f evaluations": (8, 10), "gradient evaluations": (6, 8)}


def timings(name: str, title: str, rows: Sequence[Row]) -> Table:
    counts = parallel_counts(rows)
    modelled = [p for p in counts if any(_is_unmeasurable(row, p) for row in rows)]
    printed = [f"S{p}" for p in counts if any(f"S{p}" in row.printed for row in rows)]
    columns = ["Dim", "Iter", "nfev", "T", "T spread"]
    for p in counts:
        columns += [f"T{p}", f"T{p} spread", f"S{p}", f"E{p}"]
    columns += [f"S{p} modelled" for p in modelled] + [f"{key} published" for key in printed]

    def cells(row: Row) -> list[Cell]:
        line: list[Cell] = [row.n, row.serial[0].iter, row.serial[0].nfev, *_time(row, 1)]
        for p in counts:
            line += [*_time(row, p), _fixed(row.speedup(p)), _fixed(row.speedup(p) / p)]
        line += [_fixed(row.modelled_speedup(p)) for p in modelled]
        return line + [_fixed(row.printed.get(key, math.nan)) for key in printed]

    first = rows[0].serial
    notes = [
        f"Times are in seconds on the {first[0].asked_backend} back end, as medians of "
        f"{len(first)} runs. The spread is (longest − shortest) / median. Sp = T/Tp and Ep = Sp/p.",
        *([_MODEL] if modelled else []),
    ]
    return Table(name, title, columns, list(map(cells, rows)), notes)


def _is_unmeasurable(row: Row, procs: int) -> bool:
    runs = row.runs[procs]
    return all(r.status is Status.SKIPPED or (r.converged and not r.own_cores) for r in runs)


def _time(row: Row, procs: int) -> list[Cell]:
    times = row.times(procs)
    if not times:
        return [NOT_MEASURABLE if _is_unmeasurable(row, procs) else _FAILED, None]
    return [f"{median(times):.4g}", f"{(max(times) - min(times)) / median(times):.0%}"]


def _fixed(value: float) -> Cell:
    return None if math.isnan(value) else f"{value:.3f}"


def comparisons(table: str, rows: Sequence[Row]) -> Iterator[Comparison]:
    for row in rows:
        run = row.serial[0]
        head = table, run.problem, row.n, run.method
        for quantity, printed in row.printed.items():
            p = int(quantity[1:] or 1)
            by_letter = {"T": median(row.times(p)), "S": row.speedup(p), "E": row.speedup(p) / p}
            measured = by_letter[quantity[0]]
            if math.isnan(measured):
                note = "not run" if p not in row.runs else str(_time(row, p)[0])
                yield Comparison(*head, quantity, printed, None, note)
            else:
                note = "another machine" if quantity[0] == "T" else ""
                yield Comparison(*head, quantity, printed, float(f"{measured:.4g}"), note)
        if row.printed and run.gradient == "exact":
            for (quantity, printed_pair), count in zip(
                _PRINTED_EVALUATIONS.items(), (run.nfev, run.iter + 1), strict=True
            ):
                note = "ours includes the start"
                yield Comparison(*head, quantity, printed_pair[row.n > 100], count, note)


def speedup_figure(panels: Mapping[str, Sequence[Row]]) -> Figure:
    def draw(canvas: Canvas) -> None:
        for index, (title, rows) in enumerate(panels.items()):
            axes = canvas.add_subplot(1, len(panels), index + 1)
            sizes = [row.n for row in rows]
            for colour, p in enumerate(parallel_counts(rows)):
                modelled = [math.nan if row.times(p) else row.modelled_speedup(p) for row in rows]
                series = {
                    ("measured", "o-"): [row.speedup(p) for row in rows],
                    ("modelled", "^:"): modelled,
                    ("published", "x--"): [row.printed.get(f"S{p}", math.nan) for row in rows],
                }
                for (kind, style), values in series.items():
                    if not all(map(math.isnan, values)):
                        axes.plot(sizes, values, style, color=f"C{colour}", label=f"S{p} {kind}")
            axes.set(title=title, xlabel="n", ylabel="speedup", xscale="log", ylim=(0, None))
            if axes.lines:
                axes.legend()

    return Figure("speedup", "Speedup against size: measured, modelled and published.", draw)
