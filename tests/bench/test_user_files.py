"""Users' problems, solvers and configs, saved as people save them."""

import json
import re
from functools import partial

import pytest
from helpers import needs_mpi

import optbench
from optbench.driver import methods

PROBLEM = """# Ångström's model
import numpy as np
name = "café"
x0 = [3, 4]
def fun(x):
    return (x[0] - 1) ** 2 + 5 * (x[1] + 2) ** 4
"""
CONFIG = """# Résumé
problem = "my models/modèle.py"
options = { max_iter = 3 }
[[runs]]
method = ["bfgs", "conmin"]
"""
SOLVER = """
def solve(gate, start, step=0.1):
    point = start
    while True:
        point = gate.evaluate(point.x - step * point.g)
        gate.advance(point)
"""
SAVED_AS = {
    "byte-order mark": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "UTF-16 with no mark": lambda text: text.encode("utf-16-be"),
    "CRLF": lambda text: text.replace("\n", "\r\n").encode(),
    "other letter case": lambda text: re.sub(
        r"^(x0|problem|options|method)\b|runs|bfgs", lambda m: m[0].upper(), text, flags=re.M
    ).encode(),
}
COUNTS = ["problem", "method", "status", "iter", "nfev", "f"]


def run_config(folder, encode=str.encode, config=CONFIG):
    (folder / "my models").mkdir(parents=True)
    (folder / "my models" / "modèle.py").write_bytes(encode(PROBLEM))
    (folder / "my study.toml").write_bytes(encode(config))
    return optbench.run(config=folder / "my study.toml", out=None)[COUNTS].to_dict("records")


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    records = run_config(tmp_path_factory.mktemp("clean"))
    assert [(r["problem"], r["iter"]) for r in records] == [("café", 3)] * 2
    return records


@pytest.mark.parametrize("form", SAVED_AS)
def test_an_ordinary_file_reads_like_a_clean_one(tmp_path, clean, form):
    assert run_config(tmp_path, SAVED_AS[form]) == clean


def test_a_legacy_code_page_is_named_with_its_line(tmp_path):
    with pytest.raises(
        optbench.InputError, match=r"my study\.toml, line 1.*Save the file as UTF-8"
    ):
        run_config(tmp_path, lambda text: text.encode("cp1252"))


@pytest.mark.parametrize(
    ("typed", "said"),
    [
        ("method =\u00a0'bfgs'", "line 2.*NO-BREAK SPACE"),
        ("method = “bfgs”", "line 2.*LEFT DOUBLE QUOTATION MARK"),
        ('method = "C:\\Users\\my.py"', "single quotes"),
        ("method = ''", "method = '': it is empty"),
    ],
)
def test_a_slip_that_is_hard_to_see_is_named(tmp_path, typed, said):
    with pytest.raises(optbench.InputError, match=said):
        run_config(tmp_path, config=f"problem = 'beale'\n{typed}\n")


def test_a_misspelt_key_gets_its_file_its_name_and_the_nearest_key(tmp_path):
    with pytest.raises(optbench.InputError, match=r"my study\.toml.*'metod'.*Did you mean method"):
        run_config(tmp_path, config=CONFIG.replace("method", "metod"))


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("x0 = [1]\n", "does not define fun"),
        ("x0 = [1]\ndef fun(x) return 1\n", "line 2: SyntaxError"),
        ("import no_such_module\n", "line 1: ModuleNotFoundError"),
        ("import sys\nsys.exit()\n", "exits when imported"),
        ("x0 = 'abc'\nfun = sum\n", "x0 must be a list of real numbers"),
    ],
)
def test_a_broken_problem_file_is_named_with_its_cause(tmp_path, text, said):
    (tmp_path / "model.py").write_text(text)
    with pytest.raises(optbench.InputError, match=rf"model\.py.*{said}"):
        optbench.get_problem(str(tmp_path / "model.py"))


@pytest.mark.parametrize(
    "backend", ["serial", "threads", "processes", pytest.param("mpi", marks=needs_mpi)]
)
def test_a_numba_problem_with_a_neighbour_and_a_users_solver_run_anywhere(cli, tmp_path, backend):
    (tmp_path / "model").mkdir()
    (tmp_path / "model" / "physics.py").write_text(
        "import numba\n@numba.njit\ndef energy(x):\n    return (x[0] - 1) ** 2 + (x[1] - 2) ** 2\n"
    )
    (tmp_path / "model" / "fit.py").write_text(
        "from physics import energy as fun\nprint('loading')\nx0 = [0, 0]\n"
    )
    (tmp_path / "descent.py").write_text(SOLVER)
    words = "run --problem model/fit.py --method descent.py --procs 2 --gradient central"
    done = cli(*words.split(), "--option", "step=0.5", "--backend", backend, "--format", "json")
    (record,) = json.loads(done.stdout)
    assert (record["method"], record["backend"], record["iter"]) == ("descent", backend, 1)
    assert record["x"] == pytest.approx([1, 2])


def test_a_solver_cannot_claim_a_success_that_it_did_not_have():
    def boast(gate, start):
        while True:
            gate.advance((start.x + 1, 0.0, 0 * start.g))

    boasting = partial(optbench.minimize, lambda x: x @ x, [1.0], lambda x: 2 * x, method=boast)
    assert boasting().x == pytest.approx([0])  # by the referee's own steps
    result = boasting(options={"stop": "scaled"})
    assert (result.success, result.fun) == (False, 1.0)


def test_an_installed_solver_is_found_by_its_entry_point(cli, tmp_path):
    info = tmp_path / "site" / "descent-1.0.dist-info"
    info.mkdir(parents=True)
    (info / "METADATA").write_text("Metadata-Version: 2.1\nName: descent\nVersion: 1.0\n")
    (info / "entry_points.txt").write_text(f"[{methods.ENTRY_POINT_GROUP}]\nmy-gd = gd:solve\n")
    (tmp_path / "site" / "gd.py").write_text(SOLVER)
    words = "run --problem sphere --method MY_GD --format json"
    (record,) = json.loads(cli(*words.split(), env={"PYTHONPATH": str(info.parent)}).stdout)
    assert (record["method"], record["status"]) == ("my-gd", "converged")


def test_cutest_problems_load_and_constrained_ones_are_refused():
    pytest.importorskip("optiprofiler")
    theirs, ours = optbench.get_problem("cutest:rosenbr"), optbench.get_problem("rosenbrock", n=2)
    assert theirs.grad(theirs.x0) == pytest.approx(ours.grad(ours.x0))
    with pytest.raises(optbench.InputError, match=r"HS71.*nonlinear constraints"):
        optbench.get_problem("cutest:HS71")
