"""`cluster` and `cluster-hybrid`, as a user runs them."""

import shutil
import sysconfig

import numpy as np
import pytest

import optbench
from optbench.solvers.global_search.cluster import Minimizer, merge

METHODS = ["cluster", "cluster-hybrid"]
MPIEXEC = shutil.which("mpiexec", path=sysconfig.get_path("scripts")) or shutil.which("mpiexec")
needs_mpi = pytest.mark.skipif(MPIEXEC is None, reason="install the mpich extra")


def run(method, problem="lennard-jones", dim=39, backend="serial", seed=0, **options):
    given = {"problem": problem, "dim": dim, "method": method, "backend": backend, "seed": seed}
    return optbench.run(**given, options=options, out=None).iloc[0]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("problem", "dim", "energy"),
    [
        ("lennard-jones", 6, -1.0),
        ("lennard-jones", 39, -44.326801),
        ("lennard-jones", 78, -108.315616),
        ("water", 18, -26.087572),
        ("water", 36, -116.590419),
    ],
)
def test_the_published_minimum_is_found(method, problem, dim, energy):
    found = run(method, problem, dim, effort=1500)
    assert found.status == "converged" and found.gnorm < 1e-6
    assert found.f == pytest.approx(energy, rel=5e-6)


@pytest.mark.parametrize(("atoms", "energy"), [(38, -173.928427), (75, -397.492331)])
def test_the_hybrid_finds_the_minima_that_are_not_icosahedral(atoms, energy):
    found = run("cluster-hybrid", dim=3 * atoms, target=energy + 1e-4)
    assert found.f == pytest.approx(energy, abs=1e-4)


def test_it_is_compression_that_finds_38_atoms():
    def hits(every):
        given = {"dim": 114, "effort": 300, "compress_every": every}
        return sum(run("cluster-hybrid", seed=seed, **given).f < -173.928 for seed in range(4))

    assert hits(1) >= 3 and hits(0) <= 1


@pytest.mark.parametrize(
    ("method", "crippled"), [("cluster", {"max_iter": 1}), ("cluster-hybrid", {"candidates": 0})]
)
def test_the_second_phase_does_better_than_random_starts(method, crippled):
    given = {"dim": 3 * 50, "effort": 500, **({"compress_every": 0} if "hybrid" in method else {})}
    assert run(method, **given).f < run(method, **given, **crippled).f - 1


@pytest.mark.parametrize("method", METHODS)
def test_a_search_uses_its_seed_but_neither_the_start_nor_the_known_minimum(method):
    blind = optbench.get_problem("lennard-jones", 60)
    blind.f_min, blind.x0 = None, 2 * blind.x0
    usual = run(method, dim=60, effort=200)
    assert run(method, blind, None, effort=200).x.tolist() == usual.x.tolist()
    assert run(method, dim=60, seed=1, effort=200).x.tolist() != usual.x.tolist()


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("problem", "dim"), [("lennard-jones", 60), ("water", 54)])
def test_the_effort_sets_the_evaluations(method, problem, dim):
    assert 1 <= run(method, problem, dim, effort=1000).nfev / (1000 * dim / 3) < 1.4


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("max_eval", [5, 300, 5000])
def test_max_eval_is_never_passed_and_the_best_point_is_kept(method, max_eval):
    found = run(method, max_eval=max_eval)
    assert found.status == "max_eval" and found.nfev <= max_eval
    assert found.f == optbench.get_problem("lennard-jones", 39).fun(found.x)


def counts_on(backend):
    given = {"problem": ["lennard-jones", "water"], "dim": 45, "method": METHODS, "procs": 2}
    frame = optbench.run(**given, backend=backend, options={"effort": 400}, out=None)
    assert set(frame.status) == {"converged"}
    return frame.assign(x=[x.tolist() for x in frame.x])


@pytest.mark.parametrize("backend", ["threads", "processes", pytest.param("mpi", marks=needs_mpi)])
def test_every_back_end_takes_the_same_steps(backend):
    serial, parallel = counts_on("serial"), counts_on(backend)
    counts = ["iter", "ifun", "nfev", "f", "x"]
    assert parallel[counts].to_dict("records") == serial[counts].to_dict("records")
    assert set(parallel.workers) == {2}


@pytest.mark.parametrize("method", METHODS)
def test_more_processors_save_rounds_and_change_nothing_else(method):
    given = {"problem": "lennard-jones", "method": method, "backend": "serial", "procs": [1, 8]}
    one, eight = optbench.run(**given, options={"effort": 500}, out=None).itertuples()
    assert (one.f, one.nfev) == (eight.f, eight.nfev)
    assert one.ifun == one.nfev and one.nfev / 8 <= eight.ifun < one.nfev / 2


def test_the_list_of_minimizers_is_sorted_and_free_of_repeats():
    minimizers = []
    for f in -2.0, -3.0, -2.00001, np.inf, -1.0, -2.99999:
        merge(minimizers, Minimizer(np.zeros(6), f, []), resolution=1e-4)
    assert [minimizer.f for minimizer in minimizers] == [-3.0, -2.0, -1.0]


@pytest.mark.parametrize("method", METHODS)
def test_differences_are_refused(method):
    frame = optbench.run(problem="lennard-jones", method=method, gradient="forward", out=None)
    assert frame.status[0] == "error" and "exact gradient" in frame.message[0]


@pytest.mark.parametrize(
    ("problem", "dim", "elements", "energy"),
    [("lennard-jones", 39, ["Ar"] * 13, -44.326801), ("water", 18, [*"OHHOHH"], -26.087572)],
)
def test_the_best_structure_is_written_as_xyz(cli, tmp_path, problem, dim, elements, energy):
    done = cli("run", "--problem", problem, "--dim", dim, "--method", "cluster")
    path = tmp_path / "results" / "structures" / f"{problem}-{dim}.xyz"
    assert done.returncode == 0 and path.name in done.stderr
    count, comment, *atoms = (line.split() for line in path.read_text("utf-8").splitlines())
    assert count == [str(len(elements))] and [atom[0] for atom in atoms] == elements
    f = optbench.get_problem(problem, dim).fun(np.array([a[1:] for a in atoms], float).ravel())
    assert f == pytest.approx(energy, rel=5e-6) and comment[1] == f"energy={f:.6f}"
