"""`optbench solve`, and the journals of `optbench run`."""

import json
import os
import signal

import numpy as np
import pytest
from click.testing import CliRunner
from helpers import record

from optbench import InputError
from optbench.cli.solve import solve_command
from optbench.report.advice import advice
from optbench.report.speedup import speedup_table

LINE = """
import numpy as np
t = np.arange(6.0)
y = np.array([1.1, 2.9, 5.2, 7.1, 8.8, 11.2])
names, x0 = ["offset", "=slope|", "curve"], [0.5, 1, 1]
bounds = [(None, None), (None, None), (0.1, 2)]
def residuals(x):
    print("chatter")
    return x[0] + x[1] * t + x[2] * t**2 - y
"""


@pytest.fixture
def solve(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def run(source, *flags):
        (tmp_path / "fit.py").write_text(source)
        arguments = ["fit.py", "--backend", "serial", *flags]
        return CliRunner().invoke(solve_command, arguments, standalone_mode=False)

    return run


def test_it_prints_each_parameter_and_resumes_unless_fresh(solve, tmp_path):
    done = solve(LINE, "--format", "json")
    found = json.loads(done.stdout)
    offset, slope, curve = found["parameters"]
    t, y = np.arange(6.0), np.array([1.1, 2.9, 5.2, 7.1, 8.8, 11.2])
    line, cov = np.polyfit(t, y - 0.1 * t**2, 1, cov=True)
    assert done.return_value == 0
    assert [slope["value"], offset["value"]] == pytest.approx(line, rel=1e-3)
    assert [slope["stderr"], offset["stderr"]] == pytest.approx(np.sqrt(np.diag(cov)), rel=1e-3)
    assert curve == {"name": "curve", "value": 0.1, "stderr": None, "bound": "lower"}
    assert "best f" in done.stderr

    table = solve(LINE).stdout
    assert f"{found['nfev']} of them from the journal" in table
    assert ["curve", "0.1", "lower"] in map(str.split, table.splitlines())
    assert "\n'=slope|," in solve(LINE, "--format", "csv").stdout
    assert "=slope\\|" in solve(LINE, "--format", "markdown").stdout
    assert json.loads(solve(LINE, "--format", "json", "--fresh").stdout)["replayed"] == 0
    assert (tmp_path / f"{found['journal']}.1").exists()


def test_the_status_is_1_without_an_answer(solve):
    short = solve(LINE, "--option", "max_eval=5")
    assert (short.return_value, "not converged (max_eval)" in short.stdout) == (1, True)
    broken = solve("x0 = [3]\ndef fun(x):\n    assert x[0] > 2, 'too cold'\n    return x[0] ** 2")
    assert (broken.return_value, "not converged (error)" in broken.stdout) == (1, True)
    assert "standard error" not in broken.stdout
    assert "AssertionError: too cold" in broken.stderr
    assert "--on-error skip" in broken.stderr


@pytest.mark.parametrize(
    "flags",
    [("--procs", "1,2"), ("--method", "bfgs,sr1"), ("--on-error", "x"), ("--out", "fit.py")],
)
def test_bad_usage_is_refused_before_any_call(solve, flags):
    done = solve(LINE, *flags)
    assert isinstance(done.exception, InputError)
    assert "chatter" not in done.output


SLOW = """
import os, pathlib, time
x0 = [3, 4]
def fun(x):
    with open("calls", "a") as log:
        log.write(".")
    if len(pathlib.Path("calls").read_text()) == 12:
        os.kill(os.getpid(), {signal})
    time.sleep(0.011)
    return (x[0] - 1) ** 2 + 2 * (x[1] - 2) ** 2
"""


@pytest.mark.skipif(os.name != "posix", reason="needs signals")
def test_sigterm_prints_the_best_point(cli, tmp_path):
    (tmp_path / "fit.py").write_text(SLOW.format(signal=int(signal.SIGTERM)))
    done = cli("solve", "fit.py", "--procs", 1, "--format", "json")
    assert done.returncode == 143
    assert json.loads(done.stdout)["reason"] == "interrupted"
    assert "Traceback" not in done.stderr


def test_run_resumes_a_slow_model_and_reports_no_time_for_it(cli, tmp_path):
    (tmp_path / "fit.py").write_text(SLOW.format(signal=9))
    assert cli("run", "--problem", "fit.py").returncode == 1
    (run,) = json.loads(cli("run", "--problem", "fit.py", "--format", "json").stdout)
    assert (run["status"], run["wall_s"], run["cpu_s"]) == ("converged", None, None)
    assert len((tmp_path / "calls").read_text()) == run["nfev"] + 2  # the killed one, and the check
    assert not list((tmp_path / "results" / "journals").iterdir())


def test_a_resumed_run_gives_no_speedup_in_time():
    counts = {"nfev": 20, "workers": 1, "eval_s": 9.0}
    runs = [record(procs=1, ifun=20, wall_s=10.0, **counts), record(procs=2, ifun=10, **counts)]
    assert speedup_table(runs).rows[1][-6:-4] == ["2.00", "1.00"]
    assert speedup_table(runs).rows[1][-3:] == ["resumed", None, None]
    assert "none is called the fastest" in advice(runs)
