"""When the data change, so does the answer: neither Numba nor the store serves the old one."""

import json
import sqlite3
import subprocess
import sys
from contextlib import closing

import numpy as np
import pytest
from helpers import TWO_RANKS, needs_mpi

import optbench
from optbench.core.user_kernel import UserKernel
from optbench.numerics import vectors

KERNEL = """
import numba, numpy as np, optbench
Y = np.loadtxt("d.txt", ndmin=1)
x0 = [0.0]
@{decorator}
def fun(x):
    return (x[0] - Y[0]) ** 2
"""
SCRIPT = """
import sys, optbench
@optbench.compiled
def fun(x):
    return (x[0] - target) ** 2 + x[1] ** 2
for target in map(float, sys.argv[2:]):
    found = optbench.minimize(fun, [0.0, 1.0], method="bfgs", procs=2, backend=sys.argv[1])
    print(str(round(found.x[0], 4)) + " ", end="")  # one write, since all ranks print
"""
FROM_DATABASE = """
import os, random, signal, sqlite3, optbench
@optbench.family(n=1)
def model(n):
    target, weight, noise = sqlite3.connect("data.db").execute("SELECT * FROM t").fetchone()
    rng = random.Random(os.path.getsize("calls"))
    def fun(x):
        with open("calls", "a") as calls:
            calls.write(".")
        if weight < 0:
            os.kill(os.getpid(), signal.SIGSEGV)
        return weight * (x[0] - target) ** 2 + rng.gauss(0, noise)
    return optbench.Problem(fun=fun, grad=lambda x: 2 * weight * (x - target), x0=[0.0])
"""
TARGETS = np.array([3.0])


@pytest.fixture(autouse=True)
def in_own_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


@pytest.mark.parametrize(
    ("decorator", "home", "backend"),
    [
        ("optbench.compiled", "model", "serial"),
        ("optbench.compiled", "neighbour", "processes"),
        ("numba.njit(cache=True)", "neighbour", "serial"),
    ],
)
def test_a_compiled_function_in_a_file_sees_new_data(tmp_path, decorator, home, backend):
    (tmp_path / "model.py").write_text("from neighbour import fun, x0\n")
    (tmp_path / f"{home}.py").write_text(KERNEL.format(decorator=decorator))
    for target in 3, 8:
        (tmp_path / "d.txt").write_text(str(target))
        frame = optbench.run(problem="model.py", method="bfgs", procs=2, backend=backend)
        assert frame.x[0] == pytest.approx([target], abs=1e-4)


@pytest.mark.parametrize(
    ("launcher", "backend", "calls"),
    [([], "serial", ["3", "8"]), pytest.param(TWO_RANKS, "mpi", ["3 8"], marks=needs_mpi)],
)
def test_a_compiled_function_in_a_script_sees_its_arguments(tmp_path, launcher, backend, calls):
    (tmp_path / "fit.py").write_text(SCRIPT)
    for targets in map(str.split, calls):
        command = [*launcher, sys.executable, "fit.py", backend, *targets]
        printed = subprocess.check_output(command, text=True).split()
        assert set(map(float, printed)) == set(map(float, targets))


@optbench.compiled
def misfit(x):
    return (x[0] - TARGETS[0]) ** 2 + x[1] ** 2


@pytest.mark.parametrize("backend", ["threads", "processes"])
def test_a_compiled_function_follows_globals_and_closures_within_one_process(backend):
    @optbench.compiled
    def shifted(x):
        return misfit(x - shift)

    def minimizer(fun):
        return optbench.minimize(fun, [0.0, 1.0], method="bfgs", procs=2, backend=backend).x

    TARGETS[0], shift = 3, 0.0
    assert minimizer(shifted) == pytest.approx([3, 0], abs=1e-4)
    TARGETS[0] = 8  # in place, and in a callee
    assert minimizer(shifted) == pytest.approx([8, 0], abs=1e-4)
    shift = 1.0
    assert minimizer(lambda x: shifted(x)) == pytest.approx([9, 1], abs=1e-4)


def test_only_a_change_compiles_again_and_our_own_kernels_stay_on_disk():
    misfit(np.zeros(2))
    UserKernel.drop_stale_code()
    misfit(np.zeros(2))
    UserKernel.drop_stale_code()
    assert misfit.signatures
    assert misfit.stats.cache_path is None
    from optbench.problems import lennard_jones

    ours = [f for module in (vectors, lennard_jones) for f in vars(module).values()]
    assert {bool(f.stats.cache_path) for f in ours if hasattr(f, "py_func")} == {True}


@pytest.fixture
def fit(tmp_path, cli):
    """Runs on the data given, and returns the records, the model's calls and what was said."""
    (tmp_path / "model.py").write_text(FROM_DATABASE)
    (calls := tmp_path / "calls").touch()

    def run(target, weight=1, noise=0, method="bfgs"):
        with closing(sqlite3.connect("data.db", isolation_level=None)) as db:
            db.execute("DROP TABLE IF EXISTS t")
            db.execute("CREATE TABLE t AS SELECT ?, ?, ?", (target, weight, noise))
        before = calls.stat().st_size
        done = cli(*f"run --problem model.py --method {method} --repeats 3 --format json".split())
        return json.loads(done.stdout), calls.stat().st_size - before, done.stderr

    return run


def test_stored_runs_are_reused_only_while_the_model_gives_their_values(fit):
    first, calls, _ = fit(3)
    assert calls == sum(run["nfev"] for run in first)
    assert fit(3)[:2] == (first, 2)

    mirrored, _, said = fit(-3)  # f at x0 is as it was
    assert [run["x"] for run in mirrored] == [pytest.approx([-3])] * 3
    assert "model no longer gives the values" in said
    assert "3 to run" in fit(-3, weight=2)[2]  # f at the minimum is as it was
    assert {run["status"] for run in fit(-3, weight=-1)[0]} == {"error"}


def test_runs_on_old_data_are_not_vouched_for_by_runs_on_new_data(fit):
    fit(3, method="bfgs")
    fit(8, method="dfp")
    both, _, said = fit(8, method="dfp,bfgs")
    assert [run["x"] for run in both] == [pytest.approx([8])] * 6
    assert "3 to run, 3 reused" in said


def test_a_noisy_model_resumes_unless_it_changed_by_more_than_its_noise(fit):
    first, *_ = fit(3, noise=1e-3)
    again, calls, said = fit(3, noise=1e-3)
    assert (again, calls) == (first, 12)
    assert "within the noise" in said
    assert fit(3.1, noise=1e-3)[0][0]["x"] == pytest.approx([3.1], abs=0.05)


def test_get_problem_reads_the_data_anew(tmp_path):
    (tmp_path / "model.py").write_text(
        "import subprocess\nx0 = [float(subprocess.check_output(['cat', 'd.txt']))]\nfun = sum\n"
    )
    for start in 3, 8:
        (tmp_path / "d.txt").write_text(str(start))
        assert optbench.get_problem("model.py").x0 == [start]
