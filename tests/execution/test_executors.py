"""The user's own workers: real executors, and a real Dask cluster."""

import json
import os
import signal
import subprocess
import sys
import threading
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from multiprocessing import get_context
from multiprocessing.pool import ThreadPool
from types import SimpleNamespace

import numpy as np
import psutil
import pytest
from helpers import MPIEXEC, needs_mpi

import optbench
from optbench.bench.plan.config import Block
from optbench.core.errors import WorkerLost
from optbench.execution import machine

CALL = {"x0": [-1.2, 1.0], "method": "bfgs-speculative", "procs": 2, "options": {"max_iter": 6}}
VALLEY = "lambda x: (1 - x[0]) ** 2 + 100 * (x[1] - x[0] ** 2) ** 2"
valley = eval(VALLEY)


@pytest.fixture(scope="module")
def serial():
    return optbench.minimize(valley, **CALL, backend="serial")


def assert_same(found, serial):
    assert found.x.tolist() == serial.x.tolist()
    assert (found.nfev, found.rounds) == (serial.nfev, serial.rounds)


def logged(log, fault=lambda: None):
    """The valley, which notes who loads it and who calls it. Its ninth call meets the fault."""

    def note(word):
        with log.open("a") as file:
            print(word, os.getpid(), file=file)

    def loaded():
        note("load")

    class Witness:
        def __reduce__(self):
            return loaded, ()

    def fun(x, witness=Witness()):  # noqa: B008
        note("call")
        if log.read_text().count("call") >= 9:
            try:
                log.with_suffix(".fault").touch(exist_ok=False)
            except FileExistsError:
                return valley(x)
            fault()
        return valley(x)

    return fun


def pids(log, word):
    return [int(line.split()[1]) for line in log.read_text().splitlines() if line.startswith(word)]


def test_a_process_pool_makes_every_call_and_outlives_an_error_but_not_a_crash(tmp_path, serial):
    log = tmp_path / "log"
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        assert_same(optbench.minimize(logged(log), **CALL, backend=pool), serial)
        assert len(pids(log, "call")) == serial.nfev
        assert os.getpid() not in pids(log, "call")
        assert sorted(pids(log, "load")) == sorted(set(pids(log, "call")))
        with pytest.raises(KeyError, match="mesh"):
            optbench.minimize(lambda x: {}["mesh"], **CALL, backend=pool)
        assert pool.submit(abs, -1).result() == 1
        with pytest.raises(WorkerLost, match="BrokenProcessPool"):
            optbench.minimize(lambda x: os._exit(3), **CALL, backend=pool)


def test_a_hang_on_a_process_pool_costs_one_point_and_leaves_the_pool_able_to_end(tmp_path):
    fun = logged(log := tmp_path / "log", lambda: time.sleep(600))
    with ProcessPoolExecutor(1, get_context("spawn")) as pool:
        found = optbench.minimize(fun, **CALL, backend=pool, eval_timeout=1, on_error="skip")
        assert found.failed == 1
        assert not any(map(psutil.pid_exists, pids(log, "call")))


def test_the_problem_is_not_sent_again_to_workers_that_have_it():
    class Counting(ThreadPoolExecutor):
        def submit(self, function, *args):
            sizes.append(sum(len(arg) for arg in args if isinstance(arg, bytes)))
            return super().submit(function, *args)

    sizes, data = [], np.zeros(100_000)
    with Counting(2) as pool:
        optbench.minimize(lambda x: valley(x) + data[0], **CALL, backend=pool)
    assert sum(size > data.nbytes for size in sizes) <= 2 < len(sizes)


@pytest.mark.parametrize("kind", [ThreadPoolExecutor, ThreadPool])
def test_a_pool_gives_the_number_of_processors_and_may_come_as_scipys_workers(kind, serial):
    lock, callers = threading.Lock(), set()

    def unpicklable(x):
        with lock:
            callers.add(threading.current_thread())
        return valley(x)

    with kind(2) as pool:
        assert_same(
            optbench.minimize(unpicklable, **CALL | {"procs": "auto"}, backend=pool), serial
        )
        call = CALL | {"options": CALL["options"] | {"workers": pool.map}}
        assert_same(optbench.minimize(unpicklable, **call), serial)
        fit = optbench.least_squares(lambda x: x - [1, 2, 3], np.zeros(3), backend=pool)
    assert threading.main_thread() not in callers
    assert fit.success and fit.rounds < fit.nfev


@pytest.mark.parametrize(
    ("method", "more"),
    [
        ("salim", {}),
        ("multistart", {"bounds": [(-2, 2)]}),
        ("mlsl", {"bounds": [(-2, 2)]}),
    ],
)
def test_methods_with_state_or_whole_searches_on_workers_take_the_same_steps(method, more):
    call = CALL | {"method": method, "options": {"max_iter": 2}} | more
    with ThreadPoolExecutor(5) as pool:
        found = optbench.minimize(valley, **call, backend=pool)
    assert_same(found, optbench.minimize(valley, **call, backend="serial"))


def test_what_cannot_serve_as_workers_is_refused():
    with pytest.raises(optbench.InputError, match="an Executor or a Dask Client"):
        optbench.minimize(valley, **CALL, backend=SimpleNamespace())
    with pytest.raises(optbench.InputError, match=r"Did you mean threads\?$"):
        optbench.minimize(valley, **CALL, backend="thread")
    with ThreadPoolExecutor(1) as pool, pytest.raises(optbench.InputError, match="your executor"):
        optbench.run(problem="beale", backend=pool, out=None)
    with pytest.raises(WorkerLost, match="after shutdown"):
        optbench.minimize(valley, **CALL, backend=pool)


@needs_mpi
def test_an_mpi_pool_takes_the_same_steps(tmp_path, serial):
    (script := tmp_path / "script.py").write_text(
        "import optbench; from mpi4py.futures import MPIPoolExecutor\n"
        "if __name__ == '__main__':\n"
        "    pool = MPIPoolExecutor()\n"
        f"    print(optbench.minimize({VALLEY}, **{CALL}, backend=pool).x.tolist())\n"
    )
    words = [MPIEXEC, "-n", "2", sys.executable, "-m", "mpi4py.futures", script]
    said = subprocess.check_output(words, stdin=subprocess.DEVNULL, timeout=120)
    assert json.loads(said) == serial.x.tolist()


def test_a_dask_cluster_takes_the_same_steps_though_it_loses_a_worker(
    tmp_path, serial, cli, monkeypatch
):
    distributed = pytest.importorskip("distributed")
    monkeypatch.setattr(machine, "usable_cores", lambda: 7)  # so that "auto" shows whose it counts
    local = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "local_directory": tmp_path}
    with (
        distributed.LocalCluster(n_workers=2, threads_per_worker=1, **local) as cluster,
        distributed.Client(cluster) as client,
    ):
        fun = logged(log := tmp_path / "log", lambda: os.kill(os.getpid(), signal.SIGKILL))
        assert_same(optbench.minimize(fun, **CALL | {"procs": "auto"}, backend=client), serial)
        assert len(pids(log, "call")) > serial.nfev
        assert sorted(pids(log, "load")) == sorted(set(pids(log, "call")))

        fun = logged(tmp_path / "skipped", lambda: os._exit(3))
        assert optbench.minimize(fun, **CALL, backend=client, on_error="skip").failed == 1

        words = "run --problem wood --method pvm33 --procs 2 --option max_iter=3 --format json"
        done = cli(*words.split(), "--backend", cluster.scheduler_address)
        (run,) = json.loads(done.stdout)
        assert (run["backend"], run["workers"], run["iter"]) == ("dask", 2, 3)
        client.wait_for_workers(2)
        assert Block.parse(
            {"problem": "wood", "procs": "1,auto", "backend": client}, "key"
        ).procs == (1, 2)
        assert client.submit(abs, -1).result() == 1
