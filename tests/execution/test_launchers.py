"""Scripts and commands under mpiexec and srun, and MPI beside the user's own."""

import json
import os
import subprocess
import sys

import pytest
from helpers import TWO_RANKS, needs_mpi

import optbench
from optbench.execution.mpi import world

# As SLURM 22.05 sets them for the second task of `srun -n2`, by its flag --mpi.
STEP = {"SLURM_STEP_NUM_TASKS": "2", "SLURM_NTASKS": "2", "SLURM_PROCID": "1"}
SRUN = {
    "none": STEP,
    "pmi2": STEP | {"PMI_SIZE": "2", "PMI_RANK": "1", "PMI_FD": "13", "PMI_JOBID": "2.0"},
    "pmix": STEP | {"PMIX_RANK": "1", "PMIX_NAMESPACE": "slurm.pmix.3.0"},
}

SHARED_THEN_APART = """
import dataclasses, json, os, pathlib, warnings
import numpy as np, threadpoolctl, optbench

def blas_threads():
    return max(library["num_threads"] for library in threadpoolctl.threadpool_info())

@dataclasses.dataclass
class Model:
    weight: float
    def __call__(self, x):
        if is_logged:
            with open(f"calls-{os.getpid()}", "a") as log:
                print(blas_threads(), file=log)
        return float(np.sum((x - 1) ** 2) + self.weight * penalty * x @ x)

rank = int(os.environ.get("PMI_RANK") or os.environ["OMPI_COMM_WORLD_RANK"])
is_logged, penalty = True, 1
threadpoolctl.threadpool_limits(2)
shared = optbench.minimize(Model(1.0), [0, 0], method="bfgs", procs="auto")
said = {"x": shared.x.tolist(), "nfev": shared.nfev, "rounds": shared.rounds}
said["threads after"] = blas_threads()
said["rows"] = len(optbench.run(problem="beale", method="bfgs"))
is_logged, penalty = False, 1 + 2 * rank
with warnings.catch_warnings(record=True) as caught:
    said["own x"] = optbench.minimize(Model(1.0), [0, 0], method="bfgs", procs=2).x.tolist()
said["warnings"] = [str(warning.message) for warning in caught]
if rank == 1:
    optbench.minimize(lambda x: x @ x, [1.0], method="bfgs", procs=2)
pathlib.Path(f"{rank}.json").write_text(json.dumps(said))
"""


def python(folder, script, *, launcher=(), flags=(), env=None):
    (folder / "script.py").write_text(script)
    return subprocess.run(
        [*launcher, sys.executable, *flags, "script.py"],
        cwd=folder,
        env=os.environ | (env or {}),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=120,
    )


@needs_mpi
def test_ranks_share_a_call_that_all_of_them_make_and_no_other(tmp_path):
    done = python(tmp_path, SHARED_THEN_APART, launcher=TWO_RANKS)
    assert done.returncode == 0, done.stderr
    first, second = (json.loads((tmp_path / f"{rank}.json").read_text()) for rank in (0, 1))
    assert first["x"] == second["x"] == pytest.approx([0.5, 0.5])
    assert first["rounds"] < first["nfev"]
    logs = [path.read_text().split() for path in tmp_path.glob("calls-*")]
    assert len(logs) == 2
    assert [threads for log in logs for threads in log] == ["1"] * first["nfev"]
    assert first["threads after"] == second["threads after"] == 2
    assert first["rows"] == second["rows"] == 1
    assert optbench.load(tmp_path / "results").backend.tolist() == ["mpi"]

    assert first["own x"] + second["own x"] == pytest.approx([0.5, 0.5, 0.25, 0.25], rel=1e-5)
    assert "their calls seem to differ" in first["warnings"][0]


@needs_mpi
def test_under_mpi4py_futures_its_workers_are_left_to_it(tmp_path):
    script = (
        "import optbench\n"
        "call = dict(fun=lambda x: x @ x, x0=[1.0], method='bfgs', procs=2)\n"
        "print(optbench.minimize(**call).success)\n"
        "optbench.minimize(**call, backend='mpi')\n"
    )
    done = python(tmp_path, script, launcher=TWO_RANKS, flags=["-m", "mpi4py.futures"])
    assert done.stdout.split() == ["True"]
    assert "the script uses MPI itself" in done.stderr
    assert "backend=MPIPoolExecutor()" in done.stderr


@needs_mpi
def test_a_job_starts_despite_a_long_tmpdir_and_leaves_the_users_own_mpi_usable(tmp_path):
    (long := tmp_path / ("scratch" * 20)).mkdir()
    script = (
        "import optbench\n"
        "found = optbench.minimize(lambda x: x @ x, [1.0], method='bfgs', procs=1, backend='mpi')\n"
        "from mpi4py import MPI\n"
        "print(found.success, MPI.COMM_WORLD.allreduce(7))\n"
    )
    done = python(tmp_path, script, env={"TMPDIR": str(long)})
    assert done.stdout.split() == ["True", "7"], done.stderr


@needs_mpi
def test_ranks_with_different_commands_each_carry_out_their_own(cli, tmp_path):
    words = [sys.executable, "-m", "optbench", "run", "--method", "bfgs", "--problem"]
    first = [TWO_RANKS[0], "-n", "1", *words, "wood", ":", "-n", "1"]
    assert cli(*words[3:], "beale", launcher=first).returncode == 0
    assert set(optbench.load(tmp_path / "results").problem) == {"wood", "beale"}


@pytest.mark.parametrize("flag", ["none", "pmix"])
def test_a_task_of_srun_that_cannot_join_the_others_does_its_own_work(cli, flag):
    words = "run --problem beale --method bfgs --backend serial --format json"
    done = cli(*words.split(), env=SRUN[flag])
    assert [run["status"] for run in json.loads(done.stdout)] == ["converged"]


@needs_mpi
def test_srun_without_mpi_is_told_of_its_flag(cli):
    done = cli("run", "--problem", "beale", "--backend=mpi", env=STEP | {"SLURM_PROCID": "0"})
    assert done.returncode == 2
    assert "--mpi=pmi2" in done.stderr


@pytest.mark.parametrize("flag", SRUN)
def test_a_child_of_a_rank_keeps_no_trace_of_the_job(monkeypatch, flag):
    monkeypatch.setattr(os, "environ", dict(SRUN[flag]))
    assert (world.launched_rank(), world.is_mpi_job()) == (1, flag != "none")
    world.forget_launcher()
    assert set(os.environ) == {"SLURM_NTASKS", "SLURM_PROCID"}
    assert world.launched_size() == 0
