"""The records of `optbench run` as output."""

from collections.abc import Sequence
from pathlib import Path

from optbench.bench.store.record import COLUMNS, Record
from optbench.core.files import write_whole
from optbench.core.fingerprint import digest
from optbench.report import formats
from optbench.report.escaping import for_file_name
from optbench.report.model import Cell, Footnotes, Table
from optbench.report.summaries import grouped

_SHOWN = [column for column in COLUMNS if column not in ("message", "x")]
_NOTHING_TO_ADD = "The stopping rule is met."


def records_as_data(records: Sequence[Record], format: str) -> str:
    if format == "json":
        return formats.json_of({c: getattr(record, c) for c in COLUMNS} for record in records)
    columns = [column for column in COLUMNS if column != "x"]
    return formats.csv_of(columns, ([getattr(record, c) for c in columns] for record in records))


def runs_table(records: Sequence[Record]) -> Table:
    """Messages, variants and caveats become footnotes."""
    notes = Footnotes()

    def row(record: Record) -> list[Cell]:
        cells = {column: getattr(record, column) for column in _SHOWN}
        message = record.message.replace(f" ({record.caveat})", "")
        cells["problem"] = notes.marked(record.problem, record.note)
        cells["method"] = notes.marked(record.solver, record.caveat)
        cells["status"] = notes.marked(record.status, message.removesuffix(_NOTHING_TO_ADD).strip())
        cells["f"] = f"{record.f:.8g}" if record.nfev else None
        return list(cells.values())

    return Table("runs", "", _SHOWN, list(map(row, records)), notes.lines())


def case_stem(run: Record) -> str:
    """A name for files that differs from case to case, and cannot leave a folder."""
    problem, n, definition = run.case
    name = for_file_name(problem)
    is_plain = name == problem and not run.definition
    return f"{name}-{n}" if is_plain else f"{name}-{n}-{digest(problem, definition)[:8]}"


def write_structures(records: Sequence[Record], folder: Path) -> list[Path]:
    """For each cluster, the lowest structure that any of the runs found."""
    paths = []
    clusters = grouped((r for r in records if r.structure and r.f == r.f), lambda r: r.case)
    for runs in clusters.values():
        paths.append(folder / f"{case_stem(runs[0])}.xyz")
        write_whole(paths[-1], min(runs, key=lambda run: run.f).structure)
    return paths


def provenance(records: Sequence[Record]) -> list[str]:
    """A sentence for each machine that the runs came from."""
    template = (
        "{processor}, {cores} cores, {memory_gb} GB, {system}. Python {python}, optbench "
        "{optbench}, NumPy {numpy}, SciPy {scipy}, Numba {numba}."
    )
    return sorted({template.format(**record.environment) for record in records})
