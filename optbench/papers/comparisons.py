"""Printed numbers beside ours: the file comparison.csv, and a figure of it."""

import csv
import io
import math
from collections.abc import Sequence
from functools import partial
from itertools import cycle
from pathlib import Path

import numpy as np

from optbench.core.files import read_text
from optbench.report import plots
from optbench.report.model import Canvas, Comparison, Figure, Table
from optbench.report.summaries import grouped, ratio

_MARKERS = "os^vDP"
_MOST_PANELS = 9


def comparison_table(comparisons: Sequence[Comparison]) -> Table:
    def row(c: Comparison) -> list[str | int | float | None]:
        is_pair = c.published is not None and c.measured is not None
        quotient = float(f"{ratio(c.measured or 0, c.published or 0):.4g}") if is_pair else None
        whole = [int(v) if v is not None and float(v).is_integer() else v for v in c[5:7]]
        return [*c[:5], *whole, quotient, c.note]

    columns = [*Comparison._fields[:-1], "ratio", "note"]
    return Table("comparison", "Published beside measured", columns, list(map(row, comparisons)))


def read_comparisons(path: Path) -> list[Comparison]:
    def comparison(row: dict[str, str]) -> Comparison:
        cell = row["table"], row["problem"], None, row["method"], row["quantity"]
        published, measured = (float(row[k]) if row[k] else None for k in ("published", "measured"))
        return Comparison(*cell, published, measured)

    return list(map(comparison, csv.DictReader(io.StringIO(read_text(path)))))


def agreement_figure(name: str, comparisons: Sequence[Comparison]) -> Figure | None:
    """A panel for each quantity, since counts and times have nothing in common."""
    pairs = [c for c in comparisons if c.published and c.measured and c.published * c.measured > 0]
    panels = sorted(grouped(pairs, lambda c: c.quantity).values(), key=len, reverse=True)
    if not (panels := panels[:_MOST_PANELS]):
        return None
    caption = (
        f"Published against measured, in absolute value, for {sum(map(len, panels)):,} of the "
        f"{len(comparisons):,} printed numbers; comparison.csv has them all. They agree on the "
        "line, and are within a factor of 2 in the band. Published times are from the authors' "
        "machines."
    )
    return Figure(name, caption, partial(_draw_agreement, panels))


def _draw_agreement(panels: list[list[Comparison]], canvas: Canvas) -> None:
    columns = 2 if len(panels) == 4 else min(3, len(panels))
    rows = math.ceil(len(panels) / columns)
    canvas.set_figheight(2.6 * rows)
    styles = plots.line_styles(c.method for panel in panels for c in panel)
    for style, marker in zip(styles.values(), cycle(_MARKERS)):
        style.update(linestyle="", marker=marker, fillstyle="none")
    for index, panel in enumerate(panels):
        axes = canvas.add_subplot(rows, columns, index + 1)
        sizes = np.abs([(c.published or 0, c.measured or 0) for c in panel])
        span = np.array([sizes.min() / 2, sizes.max() * 2])
        axes.fill_between(span, span / 2, span * 2, color="0.92", linewidth=0)
        axes.plot(span, span, color="0.5", linewidth=0.8)
        for method in dict.fromkeys(c.method for c in panel):
            axes.plot(*sizes[[c.method == method for c in panel]].T, **styles[method])
        axes.set(xscale="log", yscale="log", xlim=span, ylim=span, xlabel="published")
        axes.set(title=plots.short_label(panel[0].quantity, 32))
        axes.set_ylabel("" if index % columns else "measured")
        plots.plain_log_ticks(axes.xaxis)
        plots.plain_log_ticks(axes.yaxis)
    plots.shared_legend(canvas)
