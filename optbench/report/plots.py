"""Figures as files, in one style, and the same bytes for the same data."""

import io
import warnings

from optbench.report.model import Figure

# Okabe and Ito's colours, which readers with colour blindness can tell apart.
_COLOURS = ["#0072B2", "#D55E00", "#009E73", "#CC79A7", "#E69F00", "#56B4E9", "#000000"]
_LINES = ["-", "--", "-.", ":"]
_STYLE = {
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
_NO_DATES = {"svg": {"Date": None, "Creator": None}, "pdf": {"CreationDate": None}, "png": {}}


def picture(figure: Figure, format: str = "svg") -> bytes:
    import matplotlib
    from matplotlib.figure import Figure as Canvas
    from matplotlib.rcsetup import cycler

    cycle = cycler(linestyle=_LINES) * cycler(color=_COLOURS)
    with matplotlib.rc_context(_STYLE | {"axes.prop_cycle": cycle}), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # users' names, in any script
        canvas, file = Canvas(), io.BytesIO()
        figure.draw(canvas)
        canvas.savefig(file, format=format, metadata=_NO_DATES[format])
    return file.getvalue()
