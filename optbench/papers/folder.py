"""An experiment's folder: its tables, figures, comparison and README."""

from collections.abc import Sequence
from pathlib import Path

from optbench.bench.store.record import Record
from optbench.core.files import write_whole
from optbench.papers.experiments import Experiment
from optbench.report import formats
from optbench.report.escaping import for_markdown
from optbench.report.model import Comparison, Findings, Table
from optbench.report.plots import picture
from optbench.report.runs import provenance, write_structures
from optbench.report.summaries import ratio

QUICK = "This is a quick run, with fewer sizes and seeds. Do not cite it."


def comparison_table(comparisons: Sequence[Comparison]) -> Table:
    def row(c: Comparison) -> list[str | int | float | None]:
        is_pair = c.published is not None and c.measured is not None
        quotient = float(f"{ratio(c.measured or 0, c.published or 0):.4g}") if is_pair else None
        whole = [int(v) if v is not None and float(v).is_integer() else v for v in c[5:7]]
        return [*c[:5], *whole, quotient, c.note]

    columns = [*Comparison._fields[:-1], "ratio", "note"]
    return Table("comparison", "Published beside measured", columns, list(map(row, comparisons)))


def verdicts(findings: Findings) -> str:
    """For the terminal."""
    lines = [f"{c.verdict.upper()}: {c.text} {c.evidence}" for c in findings.claims]
    return "\n".join(map(formats.wrapped, lines))


def readme(
    experiment: Experiment, findings: Findings, records: Sequence[Record], command: str
) -> str:
    text = for_markdown
    files = [f"- [{text(t.title)}]({t.name}.md) ([CSV]({t.name}.csv))" for t in findings.tables]
    if findings.comparisons:
        files.append("- [Published beside measured, cell by cell](comparison.csv)")
    sections = {
        "Verdicts": "\n".join(
            f"- {text(claim.text)} **{claim.verdict.capitalize()}.** {text(claim.evidence)}"
            for claim in findings.claims
        ),
        "Tables": "\n".join(files),
        "Figures": "\n\n".join(
            f"![{figure.name}]({figure.name}.svg)\n\n{text(figure.caption)}"
            for figure in findings.figures
        ),
        "Departures and choices": "\n".join(f"- {text(line)}" for line in findings.departures),
        "Command and hardware": "\n\n".join(
            [f"```\n{command}\n```", f"{len(records):,} runs.", *map(text, provenance(records))]
        ),
    }
    head = [f"# {text(experiment.layout.TITLE)}", text(experiment.layout.SOURCE)]
    head += [f"**{QUICK}**"] if "--quick" in command else []
    return "\n\n".join(head + [f"## {k}\n\n{body}" for k, body in sections.items() if body]) + "\n"


def write_folder(
    folder: Path, experiment: Experiment, findings: Findings, records: list[Record], command: str
) -> None:
    files: dict[str, str | bytes] = {}
    for table in findings.tables:
        files[f"{table.name}.csv"] = formats.as_csv(table)
        files[f"{table.name}.md"] = formats.as_markdown(table)
    for figure in findings.figures:
        files[f"{figure.name}.svg"] = picture(figure)
    if findings.comparisons:
        files["comparison.csv"] = formats.as_csv(comparison_table(findings.comparisons))
    files["README.md"] = readme(experiment, findings, records, command)
    for name, content in files.items():
        write_whole(folder / name, content)
    write_structures(records, folder.parent / "structures")
