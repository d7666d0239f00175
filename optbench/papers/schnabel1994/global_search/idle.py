"""How much of the processors' time goes unused, counted in rounds of evaluation."""

from collections.abc import Sequence
from statistics import fmean

from optbench.bench.store.record import Record
from optbench.report.model import Cell, Claim, Findings, Table, Verdict
from optbench.report.summaries import grouped, labelled, ratio

_FAIR = 0.5


def lay_out(records: Sequence[Record]) -> Findings:
    runs = labelled(records, "box, idle")
    return Findings(tables=[_table(runs)], claims=[_idleness_grows(runs)])


def _idle_by_procs(runs: Sequence[Record]) -> dict[int, float]:
    return {
        procs: fmean(1 - ratio(run.nfev, procs * run.ifun) for run in group)
        for procs, group in sorted(grouped(runs, lambda run: run.procs).items())
    }


def _table(runs: Sequence[Record]) -> Table:
    groups = grouped(runs, lambda run: (run.problem, run.method))
    groups |= grouped(runs, lambda run: ("mean", run.method))
    rows: list[list[Cell]] = [
        [*names, *(f"{idle:.0%}" for idle in _idle_by_procs(group).values())]
        for names, group in groups.items()
    ]
    columns = ["problem", "method", *(f"p={procs}" for procs in _idle_by_procs(runs))]
    notes = [
        "1 − evaluations/(p × rounds), as a mean over seeds. It is counted, not timed: every "
        "evaluation takes one round, and messages and the choice of start points are free."
    ]
    title = "Table 6. Idle share of p processors"
    return Table("table6", title, columns, rows, notes, is_grouped=True)


def _idleness_grows(runs: Sequence[Record]) -> Claim:
    idle = {
        name: _idle_by_procs(group) for name, group in grouped(runs, lambda r: r.method).items()
    }
    plain = list(idle["mlsl"].values())
    grows = plain == sorted(set(plain))
    is_fair = all(share <= _FAIR for procs, share in idle["mlsl"].items() if procs <= 32)
    listed = "; ".join(
        f"{method} " + ", ".join(f"{share:.0%} on {procs}" for procs, share in shares.items())
        for method, shares in idle.items()
    )
    return Claim(
        "Algorithm 5.1 makes fair use of 8 to 32 processors, and leaves more idle as they grow.",
        Verdict.of(grows and is_fair, grows or is_fair) if len(plain) > 1 else Verdict.UNTESTED,
        f"Mean idle shares in rounds: {listed}. At most {_FAIR:.0%} counts as fair.",
    )
