"""Figures as files, in one style, and the same bytes for the same data."""

import base64
import io
import math
import warnings
from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from optbench.report.escaping import for_plot
from optbench.report.model import Canvas, Figure

if TYPE_CHECKING:
    from matplotlib.axis import Axis

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_LINES = ["-", "--", "-.", ":"]
_STYLE: dict[Any, Any] = {
    "axes.grid": True,
    "axes.spines.right": False,
    "axes.spines.top": False,
    "axes.titlesize": "medium",
    "figure.constrained_layout.use": True,
    "figure.figsize": (7.0, 3.6),
    "font.size": 9,
    "grid.alpha": 0.25,
    "legend.frameon": False,
    "lines.markersize": 4,
    "pdf.fonttype": 42,
    "savefig.dpi": 200,
    "svg.hashsalt": "optbench",
}
_NO_DATES: dict[str, dict[str, None]] = {
    "svg": {"Date": None, "Creator": None},
    "pdf": {"CreationDate": None},
}
_LEGEND_CHARACTERS = 115
_LONGEST_LABEL = 48


def picture(figure: Figure, format: str = "svg") -> bytes:
    import matplotlib.figure
    from matplotlib.rcsetup import cycler

    cycle = cycler(linestyle=_LINES) * cycler(color=_COLOURS)
    with matplotlib.rc_context(_STYLE | {"axes.prop_cycle": cycle}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # users' names, in any script
        canvas, file = matplotlib.figure.Figure(), io.BytesIO()
        figure.draw(canvas)
        canvas.savefig(file, format=format, metadata=_NO_DATES[format])
    return file.getvalue()


def line_styles(names: Iterable[str]) -> dict[str, dict[str, Any]]:
    """A label, a colour and a dash for each name, so that lines differ in grey print too."""
    return {
        name: {
            "label": short_label(name),
            "color": _COLOURS[index % len(_COLOURS)],
            "linestyle": _LINES[index % len(_LINES)],
        }
        for index, name in enumerate(dict.fromkeys(names))
    }


def short_label(text: str, longest: int = _LONGEST_LABEL) -> str:
    half = longest // 2
    return for_plot(text if len(text) <= longest else f"{text[: half - 1]}…{text[-half:]}")


def shared_legend(canvas: Canvas) -> None:
    """One legend under all the panels, where it hides no line. The figure grows to hold it."""
    lines = {
        label: handle
        for axes in canvas.axes
        for handle, label in zip(*axes.get_legend_handles_labels(), strict=True)
    }
    if lines:
        columns = min(len(lines), max(1, _LEGEND_CHARACTERS // (max(map(len, lines)) + 9)))
        canvas.set_figheight(canvas.get_figheight() + 0.19 * math.ceil(len(lines) / columns))
        canvas.legend(lines.values(), lines.keys(), loc="outside lower center", ncols=columns)


def plain_log_ticks(axis: "Axis") -> None:
    """Plain numbers where they are short, and 1, 2, 5 over a short range. Set the limits first."""
    from matplotlib import ticker

    low, high = axis.get_view_interval()
    if high <= 50 * low:
        axis.set_major_locator(ticker.LogLocator(subs=(1, 2, 5)))
    if low > 1e-3 and high < 1e5:
        axis.set_major_formatter(ticker.StrMethodFormatter("{x:g}"))
    axis.set_minor_locator(ticker.NullLocator())


def data_url(svg: bytes) -> str:
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"
