"""The folders that `optbench table` wrote, read back for the report.

The report thus shows the very tables that people cite, and needs no store to do so.
"""

import csv
import io
import re
from dataclasses import dataclass
from pathlib import Path

from markdown_it import MarkdownIt
from markupsafe import Markup

from optbench.core.errors import InputError
from optbench.core.files import read_text
from optbench.core.published import number
from optbench.papers.experiments import experiments
from optbench.report.curves import agreement_figure
from optbench.report.model import Comparison, Figure
from optbench.report.plots import data_url

_MARKDOWN = MarkdownIt("commonmark", {"html": False}).enable("table").disable(["link", "image"])
_TABLE_LINK = re.compile(r"\]\(([\w.-]+\.md)\)")
_FIGURE = re.compile(r"^!\[.*\]\(([\w.-]+\.svg)\)\n\n(.*)$", re.MULTILINE)


@dataclass(frozen=True)
class Reproduction:
    title: Markup
    source: Markup
    verdicts: Markup
    agreement: Figure | None
    pictures: list[tuple[str, Markup]]
    """The image as a data URL, and its caption."""
    folded: list[tuple[Markup, Markup]]
    """The title and the body of each table, and of the README's other sections."""


def reproductions(out: Path) -> list[Reproduction]:
    """A quick run is shown only where there is no full one."""
    found = []
    for experiment in experiments().values():
        folders = out / experiment.stem, out / "quick" / experiment.stem
        if folder := next((f for f in folders if (f / "README.md").is_file()), None):
            found.append(_read(folder))
    return found


def _html(markdown: str) -> Markup:
    return Markup(_MARKDOWN.render(markdown))


def _inline(markdown: str) -> Markup:
    return Markup(_MARKDOWN.renderInline(markdown.strip("#* ")))


def _headed(markdown: str) -> tuple[str, str]:
    heading, _, body = markdown.partition("\n")
    return heading, body


def _read(folder: Path) -> Reproduction:
    head, *rest = read_text(folder / "README.md").split("\n## ")
    title, source = _headed(head)
    sections = dict(map(_headed, rest))
    tables = [read_text(folder / name) for name in _TABLE_LINK.findall(sections.pop("Tables", ""))]
    pictures = [
        (data_url(read_text(folder / name).encode()), _inline(caption))
        for name, caption in _FIGURE.findall(sections.pop("Figures", ""))
    ]
    verdicts = _html(sections.pop("Verdicts", ""))
    folded = [(_inline(k), _html(body)) for k, body in [*map(_headed, tables), *sections.items()]]
    agreement = agreement_figure(f"published-{folder.name}", _comparisons(folder))
    return Reproduction(_inline(title), _html(source), verdicts, agreement, pictures, folded)


def _comparisons(folder: Path) -> list[Comparison]:
    path = folder / "comparison.csv"
    rows = csv.DictReader(io.StringIO(read_text(path))) if path.is_file() else []
    try:
        return [
            Comparison(
                *(row["table"], row["problem"], None, row["method"], row["quantity"]),
                *(number(row["published"]), number(row["measured"])),
            )
            for row in rows
        ]
    except (KeyError, ValueError, csv.Error) as error:
        raise InputError(f"{path} is damaged ({error}). `optbench table` writes it anew.") from None
