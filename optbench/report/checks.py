"""The findings of `optbench check` as a table."""

from collections.abc import Sequence

from optbench.bench.check.finding import Check
from optbench.report.model import Footnotes, Table


def checks_table(subject: str, checks: Sequence[Check]) -> Table:
    notes = Footnotes()
    rows = [[c.name, str(c.grade), notes.marked(c.finding, c.explanation)] for c in checks]
    return Table("check", subject, ["check", "result", "finding"], rows, notes.lines())
