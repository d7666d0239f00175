import statistics
from dataclasses import replace

import pytest

from optbench.bench.api import sweep
from optbench.bench.plan.cases import cases_of
from optbench.bench.plan.config import Block, overridden
from optbench.bench.run.runner import Progress
from optbench.core.published import published
from optbench.core.result import Status
from optbench.papers.experiments import find_experiment
from optbench.papers.voglis2014.printed import columns, implied_counts, printed_rows
from optbench.report.model import Verdict

EXPERIMENT = find_experiment("reproduce-voglis2014")
BLOCKS = [overridden(block, {"max_dim": 2}) for block in EXPERIMENT.blocks({"repeats": 2})]


@pytest.fixture(scope="module")
def records():
    return sweep(BLOCKS, None, Progress())


def test_the_config_has_the_papers_rows_columns_and_seeds():
    parallel = {block.label: block for block in EXPERIMENT.blocks({}) if block.repeats == 20}
    assert list(parallel) == columns() and len(parallel) == 12
    cases = [(case.title, case.n) for case in cases_of(parallel["MP(8)"])]
    assert cases == list(printed_rows()) and len(cases) == 37


def test_the_corrected_cells_give_the_printed_means():
    means = [line for line in published("voglis2014") if line["problem"] == "Speedup"]
    assert len(means) == 12
    for line in means:
        for baseline in "SR1", "BFGS":
            cells = [row.corrected[line["column"]][baseline] for row in printed_rows().values()]
            assert statistics.mean(cells) == pytest.approx(float(line[baseline.lower()]), abs=0.006)


def test_implied_counts_are_recovered_from_rounded_quotients():
    counts = {"a": 81, "b": 44, "c": 100, "d": 31}
    speedups = {c: {"SR1": round(394 / k, 2), "BFGS": round(137 / k, 2)} for c, k in counts.items()}
    assert implied_counts(speedups) == {"SR1": 394, "BFGS": 137} | counts


def cell(records, name, problem, column):
    (table,) = (table for table in EXPERIMENT.lay_out(records).tables if table.name == name)
    assert all(len(row) == len(table.columns) for row in table.rows)
    return next(row for row in table.rows if row[0] == problem)[table.columns.index(column)]


def doctored(records, label, first, second=None):
    """Rosenbrock alone, where the two runs of a column are changed as given."""
    rosenbrock = [replace(run, iter=12, ifun=30) for run in records if run.title == "Rosenbrock"]
    changes = first, second or {}
    return [replace(run, **changes[run.seed]) if run.label == label else run for run in rosenbrock]


def test_a_speedup_is_the_serial_count_over_the_mean_parallel_one(records):
    runs = doctored(records, "MD(8)", {"iter": 2, "ifun": 20}, {"iter": 4, "ifun": 100})
    assert cell(runs, "table1", "Rosenbrock", "MD(8) SR1") == "4.00"
    assert cell(runs, "table1-rounds", "Rosenbrock", "MD(8) SR1") == "0.50"


@pytest.mark.parametrize(
    ("change", "mark"), [({"status": Status.STALLED}, "F"), ({"f": 0.5}, "D"), ({"f": -0.5}, "D")]
)
def test_a_run_that_fails_or_ends_elsewhere_is_marked_and_is_no_speedup(records, change, mark):
    quick = {"iter": 1, **change}
    one, both = doctored(records, "MD(8)", quick), doctored(records, "MD(8)", quick, quick)
    assert cell(one, "table1", "Rosenbrock", "MD(8) BFGS") == f"1.00 1{mark}"
    assert cell(both, "table1", "Rosenbrock", "MD(8) BFGS") == f"2{mark}"
    assert cell(both, "table1", "Speedup", "MD(8) BFGS") == ""


def test_a_failed_baseline_gives_no_speedup(records):
    runs = doctored(records, "SR1", {"iter": 1000, "status": Status.MAX_ITER})
    assert cell(runs, "table2", "Rosenbrock", "MP(64) SR1") == "2F"
    assert cell(runs, "table2", "Rosenbrock", "MP(64) BFGS") == "1.00"


def test_verdicts_follow_the_runs(records):
    def verdicts(runs):
        claims = EXPERIMENT.lay_out(runs).claims
        words = "imply", "fewer iterations", "as long as", "cut the time"
        return [claim.verdict for word in words for claim in claims if word in claim.text]

    assert verdicts(records) == [Verdict.HOLDS, Verdict.HOLDS, Verdict.FAILS, Verdict.FAILS]
    cheap = [replace(run, ifun=run.iter + 1) if run.procs > 1 else run for run in records]
    assert verdicts(cheap) == [Verdict.HOLDS] * 4
    failed = EXPERIMENT.lay_out([replace(run, status=Status.ERROR) for run in records])
    assert {claim.verdict for claim in failed.claims} == {Verdict.FAILS}


def test_the_tables_do_not_depend_on_the_runs_at_once(records):
    again = sweep(BLOCKS, None, Progress(), jobs=2)
    assert EXPERIMENT.lay_out(again).tables == EXPERIMENT.lay_out(records).tables


def test_processes_and_mpi_ranks_share_the_work_and_take_the_serial_steps():
    methods = ["nomadic", "bundle", "nested", "pjo", "straeter-pvm"]
    blocks = [
        Block(problem=["helical-valley"], method=methods, procs=[2], backend=backend)
        for backend in ("serial", "processes", "mpi")
    ]
    runs = sweep(blocks, None, Progress())
    steps = [(run.status, run.ifun, run.nfev, run.x.tolist()) for run in runs]
    assert steps == steps[: len(methods)] * 3
    assert {run.workers for run in runs[len(methods) :]} == {2}
