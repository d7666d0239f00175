"""The paper's Tables 1 to 3, and two of our own."""

from collections.abc import Callable, Sequence

from optbench.papers.phua1998.rows import (
    CONMIN,
    E04DGE,
    LMQN,
    PAIRS,
    PARALLELISM_ONLY,
    PVM,
    SCALING_ONLY,
    Column,
    Row,
    both_solved,
    failures,
    measured,
    printed,
    speedup,
    total,
    typical_speedup,
)
from optbench.report.model import Cell, Comparison, Footnotes, Table

_SECOND_GROUP = {"trigonometric", "broyden-toint", "wood", "hilbert", "penalty-1", "penalty-2"}
_STAND_IN = "lmqn is an open stand-in for the proprietary E04DGE, not that algorithm."
_COUNTS = "iter", "ifun"

Cells = Callable[[Sequence[Row], Footnotes], list[str]]
"""The cells for one case, or for the total of several."""


def _paper_layout(
    name: str, title: str, columns: list[str], cells: Cells, rows: Sequence[Row], notes: list[str]
) -> Table:
    marks = Footnotes()
    lines: list[list[Cell]] = []
    for is_second in False, True:
        group = [row for row in rows if (row.case.problem in _SECOND_GROUP) == is_second]
        for row in group:
            problem = marks.marked(row.case.title, row.case.note)
            lines.append([problem, row.case.n, *cells([row], marks)])
        lines.append([f"Subtotal ({len(group)} problems)", None, *cells(group, marks)])
    lines.append([f"Grand total ({len(rows)} problems)", None, *cells(rows, marks)])
    notes = [*notes, _STAND_IN, "F is a failure; a total leaves it out.", *marks.lines()]
    return Table(name, title, ["Problem", "n", *columns], lines, notes, is_grouped=True)


def _cell(text: str, marks: Footnotes, *columns: Column) -> str:
    """F for one case that failed, and + kF after a total that leaves out k cases."""
    cases = list(zip(*columns, strict=True))
    failed = sum(any(cost.failure for cost in case) for case in cases)
    if not failed:
        return text
    if len(cases) == 1:
        return marks.marked("F/F" if "/" in text else "F", *(cost.failure for cost in cases[0]))
    return f"{text} + {failed if failed > 1 else ''}F"


def _totals(column: Column) -> str:
    return "/".join(f"{total(column, quantity):.0f}" for quantity in _COUNTS)


def _speedups(rival: Column, pvm: Column, of: Callable[..., float] = speedup) -> str:
    return "/".join(f"{of(rival, pvm, quantity):.2f}" for quantity in _COUNTS)


def _differences(rival: Column, pvm: Column) -> str:
    rival, pvm = both_solved(rival, pvm)
    return "/".join(f"{total(rival, q) - total(pvm, q):.0f}" for q in _COUNTS).replace("-", "−")


def _rivalries(rows: Sequence[Row]) -> list[tuple[Column, Column]]:
    """Each rival with its PVM3.3: the two measured, and then the two published."""
    ours = [(measured(rows, rival), measured(rows, PVM)) for rival in (CONMIN, LMQN)]
    return ours + [(printed(rows, rival), printed(rows, PVM)) for rival in (CONMIN, E04DGE)]


def counts(rows: Sequence[Row]) -> Table:
    def cells(rows: Sequence[Row], marks: Footnotes) -> list[str]:
        columns = [measured(rows, m) for m in PAIRS] + [printed(rows, m) for m in PAIRS.values()]
        return [_cell(_totals(column), marks, column) for column in columns]

    columns = ["PVM3.3", "CONMIN", "lmqn (stand-in)"]
    columns += ["Published PVM3.3", "Published CONMIN", "Published E04DGE"]
    notes = ["Ifun counts rounds: PVM3.3's evaluations on its 9 processors count as one."]
    title = "Table 1. Iter/Ifun, measured and published"
    return _paper_layout("table1", title, columns, cells, rows, notes)


def savings(rows: Sequence[Row]) -> Table:
    def cells(rows: Sequence[Row], marks: Footnotes) -> list[str]:
        pairs = _rivalries(rows)
        differences = [_cell(_differences(*pair), marks, *pair) for pair in pairs[:2]]
        return differences + [_cell(_speedups(*pair), marks, *pair) for pair in pairs]

    columns = ["Difference CONMIN", "Difference lmqn", "Speedup CONMIN", "Speedup lmqn"]
    columns += ["Published speedup CONMIN", "Published speedup E04DGE"]
    notes = ["Published speedups are quotients of the printed counts. The paper rounds its own up."]
    title = "Table 2. What PVM3.3 saves in Iter/Ifun, measured and published"
    return _paper_layout("table2", title, columns, cells, rows, notes)


def times(rows: Sequence[Row]) -> Table:
    def cells(rows: Sequence[Row], marks: Footnotes) -> list[str]:
        columns = [measured(rows, method) for method in PAIRS]
        return [_cell(f"{total(c, 'seconds'):.4f}", marks, c) for c in columns] + [
            _cell(f"{speedup(*pair, 'seconds'):.2f}", marks, *pair) for pair in _rivalries(rows)
        ]

    columns = ["PVM3.3", "CONMIN", "lmqn (stand-in)", "Speedup CONMIN", "Speedup lmqn"]
    columns += ["Published speedup CONMIN", "Published speedup E04DGE"]
    notes = [
        "Each time is one run's, and includes all 9 evaluations of each PVM3.3 round. These "
        "speedups compare methods, not processor counts.",
        "Published speedups are quotients of the printed times, which come from a Cray J916.",
    ]
    title = "Table 3. Measured CPU seconds, and the speedup of PVM3.3"
    return _paper_layout("table3", title, columns, cells, rows, notes)


def scaling_or_parallelism(rows: Sequence[Row]) -> Table:
    variants: dict[str, list[Cell]] = {
        CONMIN: ["conmin", "once", 1],
        PARALLELISM_ONLY: ["pvm33 scaling=first", "once", 9],
        SCALING_ONLY: ["bfgs", "max(1, γ)", 1],
        PVM: ["pvm33", "max(1, γ)", 9],
    }
    conmin = measured(rows, CONMIN)
    lines: list[list[Cell]] = []
    for key, names in variants.items():
        column = measured(rows, key)
        gains = [_speedups(conmin, column), _speedups(conmin, column, typical_speedup)]
        lines.append([*names, _totals(column), total(column, "nfev"), *gains, failures(column)])
    columns = ["Method", "Scaling", "Processors", "Total Iter/Ifun", "Points evaluated"]
    columns += ["Gain over CONMIN in totals", "Gain as geometric mean", "Failures"]
    title = "Scaling versus parallelism (measured; not in the paper)"
    return Table("scaling", title, columns, lines)


def agreement(rows: Sequence[Row]) -> Table:
    lines: list[list[Cell]] = []
    for method in CONMIN, PVM:
        ours, theirs = both_solved(measured(rows, method), printed(rows, method))
        pairs = list(zip(ours, theirs, strict=True))
        errors = [abs(a.iter - b.iter) / b.iter for a, b in pairs]
        close = [sum(error <= bound for error in errors) for bound in (0.1, 0.25)]
        equal = sum(a[:2] == b[:2] for a, b in pairs)
        lines.append([method, len(pairs), equal, *close, _totals(ours), _totals(theirs)])
    columns = ["Method", "Cases", "Iter/Ifun equal", "Iter within 10%", "Iter within 25%"]
    columns += ["Measured total", "Published total"]
    notes = ["Over the cases that were solved both here and in the paper."]
    return Table("agreement", "Agreement with Table 1 as printed", columns, lines, notes)


def comparisons(rows: Sequence[Row]) -> list[Comparison]:
    found = []
    quantities = ("1", "iter", "iter"), ("1", "ifun", "ifun"), ("3", "cpu_s", "seconds")
    for row in rows:
        for method, column in PAIRS.items():
            costs = row.published[column], row.measured[method]
            notes = [cost.failure for cost in costs] + [_STAND_IN if method == LMQN else ""]
            for table, quantity, key in quantities:
                theirs, ours = (None if cost.failure else getattr(cost, key) for cost in costs)
                note = " ".join(filter(None, [*notes, "Other machines." if table == "3" else ""]))
                cell = table, row.case.problem, row.case.n, method, quantity
                found.append(Comparison(*cell, theirs, ours, note))
    return found
