"""The command line's contract: columns, statuses, refusals, and a paper's folder."""

import csv
import io
import json
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import optbench
from optbench.core.bundled import PACKAGE, bundled

COLUMNS = [
    *("problem", "n", "method", "procs", "workers", "backend", "seed", "status", "message"),
    *("iter", "ifun", "nfev", "f", "gnorm", "wall_s", "cpu_s"),
]


def test_help_imports_nothing_heavy(cli):
    done = cli("--help", env={"PYTHONPROFILEIMPORTTIME": "1"})
    imported = {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}
    assert "optbench table reproduce-phua1998" in done.stdout
    assert "click" in imported
    assert not imported & {"numba", "numpy", "scipy", "pandas", "pydantic", "matplotlib"}


def test_json_and_csv_hold_the_promised_columns_and_nothing_else(cli):
    words = "run --problem Rosenbrock --dim 2 --dim 4 --method PVM33,bfgs_pls --option max-iter=3"
    as_json, as_csv = (cli(*words.split(), "--format", format) for format in ("json", "csv"))
    records, rows = json.loads(as_json.stdout), list(csv.DictReader(io.StringIO(as_csv.stdout)))
    assert as_json.returncode == 0  # not converging is a result
    assert [list(record) for record in records] == [[*COLUMNS, "x"]] * 4
    assert [list(row) for row in rows] == [COLUMNS] * 4
    assert [float(row["f"]) for row in rows] == [record["f"] for record in records]
    assert (records[0]["procs"], records[0]["status"]) == (9, "max_iter")
    assert "0 to run, 4 reused" in as_csv.stderr


def test_numbers_that_are_not_finite_are_null(cli, tmp_path):
    (tmp_path / "void.py").write_text("x0 = [1.0]\ndef fun(x):\n    return float('nan')\n")
    done = cli("run", "--problem", "void.py", "--format", "json")
    (record,) = json.loads(done.stdout, parse_constant=pytest.fail)
    assert (record["status"], record["f"], record["gnorm"]) == ("non_finite", None, None)


def test_several_processor_counts_get_speedups_in_rounds_and_in_time_where_measurable(cli):
    words = "run --problem wood --method bfgs --gradient forward --procs 1,500 --format markdown"
    done = cli(*words.split())
    (row,) = (line for line in done.stdout.splitlines() if "| not measurable" in line)
    cells = [cell.strip() for cell in row.split("|")]
    assert cells[4] == "500"
    assert 1.5 < float(cells[6]) <= 9  # a central gradient's 2n + 1 points bound it


@pytest.mark.parametrize(
    ("words", "said"),
    [
        ("run --problem rosenbrok", "Did you mean rosenbrock"),
        ("run --suite mgh --method pvm3", "Did you mean pvm33"),
        ("table reproduce-phua1989", "Did you mean reproduce-phua1998"),
        ("run --problem beale,rosenbrock --dim 2,3", "beale"),
        ("run --problem beale --method pvm33 --option step=1", "Did you mean steps"),
        ("run --problem beale --method pvm33 --option steps=-1", "greater than 0"),
        ("run --problem beale --procs 0", "procs"),
        ("run --problem power --dim 3000000 --method bfgs", "GB of memory"),
        ("run --problem power --dim 999999999999", "100,000,000"),
        ("run --suite mgh --repeats 100000", "the limit is 1,000,000"),
        ("run --problem branin --method pvm33", "needs an unconstrained problem"),
        ("run --problem beale --out taken/below", "Cannot write to the output folder"),
    ],
)
def test_bad_input_gets_one_message_and_status_2_before_any_work(cli, tmp_path, words, said):
    (tmp_path / "taken").touch()
    done = cli(*words.split())
    (line,) = done.stderr.splitlines()
    assert (done.returncode, done.stdout) == (2, "")
    assert said in line
    assert not (tmp_path / "results").exists()


def test_a_papers_folder_holds_its_tables_comparison_and_verdicts(cli, tmp_path):
    done = cli("table", "reproduce-phua1998", "--quick")
    folder = tmp_path / "results" / "quick" / "phua1998"
    assert done.returncode == 0
    for number in 1, 2, 3:
        assert (folder / f"table{number}.csv").is_file()
        assert "quick run" in (folder / f"table{number}.md").read_text("utf-8")
    readme = (folder / "README.md").read_text("utf-8")
    assert "**Holds" in readme
    assert "optbench table reproduce-phua1998 --quick" in readme

    with (folder / "comparison.csv").open(encoding="utf-8") as file:
        cells = {
            (row["problem"], row["n"], row["method"], row["quantity"].lower()): row
            for row in csv.DictReader(file)
        }
    direct = optbench.run(problem="power", dim=100, method="pvm33", out=None)
    assert int(cells["power", "100", "pvm33", "iter"]["measured"]) == direct.iter[0]
    assert cells["power", "100", "conmin", "iter"]["published"] == "867"


def test_it_runs_where_neither_the_package_nor_the_home_folder_can_be_written(tmp_path):
    """A file in place of each cache folder stops even root from making it."""
    site, blocked = tmp_path / "site", tmp_path / "blocked"
    for source in PACKAGE, bundled("problems"), bundled("configs"):
        shutil.copytree(source, site / source.name, ignore=shutil.ignore_patterns("__pycache__"))
    for folder in [path for path in site.rglob("*") if path.is_dir()]:
        (folder / "__pycache__").touch()
    blocked.touch()
    before = sorted(site.rglob("*"))
    env = {key: value for key, value in os.environ.items() if not key.startswith(("XDG", "NUMBA"))}
    done = subprocess.run(
        [sys.executable, "-m", "optbench", "run", "--problem", "beale", "--format", "json"],
        cwd=tmp_path,
        env=env | {"HOME": str(blocked), "PYTHONPATH": str(site)},
        capture_output=True,
        text=True,
    )
    assert json.loads(done.stdout)[0]["status"] == "converged"
    assert sorted(site.rglob("*")) == before
    assert Path(tmp_path, "results", "runs.sqlite").is_file()
