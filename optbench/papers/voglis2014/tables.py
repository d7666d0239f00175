"""The paper's Tables 1 and 2, the same in rounds, and two of our own."""

import math
from itertools import product

from optbench.papers.voglis2014.printed import BASELINES, BFGS, columns
from optbench.papers.voglis2014.rows import CONTROL, Row, Rows, Speedup, known, mean, share_within
from optbench.report.model import Cell, Comparison, Table
from optbench.report.summaries import geometric_mean

_AVERAGES = {"Speedup": mean, "Geometric mean": geometric_mean}
_PROCS_BY_TABLE = {"1": "8 and 16", "2": "48 and 64"}
_NOTES = [
    "MP is nomadic search, MD bundle search, and Nested(M×N) has M points with N directions each.",
    "A cell is the serial count over the mean parallel count. It leaves out kF runs where the run "
    "or the baseline failed, and kD runs that reached a different value of f than the baseline. "
    "A cell with no run left is in no mean.",
    "Speedup is the arithmetic mean, as in the paper.",
]


def _shown(value: float) -> str:
    return "" if math.isnan(value) else f"{value:.2f}"


def _marked(speedup: Speedup) -> str:
    return f"{_shown(speedup.value)} {speedup.marks}".strip()


def _measured(rows: Rows, number: str, quantity: str) -> tuple[list[str], list[list[Cell]]]:
    """The heads and lines of a table in the paper's layout."""
    pairs = list(product(columns(number), BASELINES))
    lines: list[list[Cell]] = [
        [row.case.title, row.case.n, *(_marked(row.speedup(*pair, quantity)) for pair in pairs)]
        for row in rows
    ]
    values = [rows.speedups(*pair, quantity) for pair in pairs]
    lines += [[name, None, *map(_shown, map(of, values))] for name, of in _AVERAGES.items()]
    lines.append(["Rows in the means", None, *map(len, values)])
    return ["Problem", "n", *map(" ".join, pairs)], lines


def in_iterations(rows: Rows, number: str) -> Table:
    heads, lines = _measured(rows, number, "iter")
    for column in columns(number):
        cells = [[row.printed.as_printed[column][b] for b in BASELINES] for row in rows]
        for average in _AVERAGES.values():
            cells.append([average(rows.published_speedups(column, b)) for b in BASELINES])
        texts: list[Cell] = ["/".join(map(_shown, pair)) for pair in cells]
        heads.append(f"Published {column}")
        for line, text in zip(lines, [*texts, len(rows)], strict=True):
            line.append(text)
    notes = [*_NOTES, "Published cells are SR1/BFGS. Their means correct three misprints."]
    title = f"Table {number}. Speedup in iterations on {_PROCS_BY_TABLE[number]} processors"
    return Table(f"table{number}", f"{title}, measured and published", heads, lines, notes)


def in_rounds(rows: Rows, number: str) -> Table:
    heads, lines = _measured(rows, number, "ifun")
    note = "An iteration costs the trials of its longest line search, and one round if it samples."
    title = f"Table {number} in rounds of evaluation (measured; not in the paper)"
    return Table(f"table{number}-rounds", title, heads, lines, [note, *_NOTES])


def iterations(rows: Rows) -> Table:
    def cell(row: Row, method: str) -> str:
        count = row.iterations(method)
        return f"{'F' if math.isnan(count) else f'{count:.0f}'}/{row.printed.implied[method]}"

    methods = [*BASELINES, *columns()]
    lines: list[list[Cell]] = [
        [row.case.title, row.case.n, *(cell(row, method) for method in methods)] for row in rows
    ]
    quotients = [[row.agreement(method) for row in rows] for method in methods]
    means = (_shown(geometric_mean(known(q))) for q in quotients)
    lines.append(["Geometric mean of the quotient", None, *means])
    lines.append(["Within a factor of 2", None, *(f"{share_within(2, q):.0%}" for q in quotients)])
    notes = [
        "Measured is the mean over the runs that converged, to whichever minimum, and F if none "
        "did. Implied counts are the smallest whole numbers that give the printed speedups. Those "
        "of 500 and 1000 look like limits on the iterations, that is, like failures."
    ]
    title = "Iterations, measured/implied by the published tables"
    return Table("iterations", title, ["Problem", "n", *methods], lines, notes)


def summary(rows: Rows) -> Table:
    def line(column: str) -> list[Cell]:
        runs = [run for row in rows for run in row.runs[column]]
        published = (geometric_mean(rows.published_speedups(column, b)) for b in BASELINES)
        return [
            column,
            "/".join(map(_shown, published)),
            *(
                "/".join(_shown(rows.typical_speedup(column, b, quantity)) for b in BASELINES)
                for quantity in ("iter", "ifun")
            ),
            _shown(rows.typical_speedup(column, CONTROL, "ifun")),
            _shown(rows.rounds_per_iteration(column)),
            _shown(1 / rows.typical_speedup(column, BFGS, "nfev")),
            f"{sum(not run.converged for run in runs)} of {len(runs)}",
        ]

    heads = ["Method", "Published, iterations", "Iterations", "Rounds", f"Rounds, {CONTROL}"]
    heads += ["Rounds per iteration", "Evaluations over BFGS's", "Failures"]
    notes = [
        "All are geometric means over the problems, and measured unless headed Published. Pairs "
        "are speedups over SR1/BFGS. Below 1, the parallel method is the slower.",
        "Scaled BFGS is bfgs with its defaults: its own scaling and line search.",
    ]
    title = "What remains of the speedup in rounds (not in the paper)"
    return Table("summary", title, heads, list(map(line, columns())), notes)


def comparisons(rows: Rows) -> list[Comparison]:
    found = []
    for number in _PROCS_BY_TABLE:
        for row, column, baseline in product(rows, columns(number), BASELINES):
            ours = row.speedup(column, baseline, "iter")
            theirs, corrected = (speedups[column][baseline] for speedups in row.printed[:2])
            notes = {
                f"Misprint for {corrected:.2f}.": corrected != theirs,
                f"Left out: {ours.failed} where a run failed.": ours.failed,
                f"Left out: {ours.elsewhere} at a different minimum.": ours.elsewhere,
            }
            cell = number, row.case.title, row.case.n, column, f"speedup over {baseline}"
            value = None if math.isnan(ours.value) else ours.value
            found.append(Comparison(*cell, theirs, value, " ".join(filter(notes.get, notes))))
    return found
