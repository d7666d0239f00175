"""What a worker may use of the machine, and what can be sent to it."""

import ctypes
import ctypes.util
import socket

import numba
import numpy as np
import pytest

import optbench
from optbench.bench.run.execute import describe_failure
from optbench.core.jit import WithArgs, suits_threads
from optbench.execution import machine
from optbench.execution.processors import Pools, Processors
from optbench.execution.shipping import portable


@numba.njit(parallel=True)
def parallel_sum(x):
    return np.sum(x * x)


def test_the_two_threads_of_a_core_count_as_one(tmp_path):
    for cpu in range(8):
        (folder := tmp_path / f"sys/devices/system/cpu/cpu{cpu}/topology").mkdir(parents=True)
        (folder / "thread_siblings_list").write_text(f"{cpu % 4},{cpu % 4 + 4}\n")
    assert len(machine.cores_of({0, 1, 4, 5}, tmp_path)) == 2
    assert len(machine.cores_of({0, 1, 2, 3}, tmp_path)) == 4
    assert len(machine.cores_of({0, 1, 4, 5}, tmp_path / "no topology")) == 4


def test_threads_do_not_suit_a_kernel_that_reaches_a_parallel_one():
    helper = optbench.compiled(lambda x: parallel_sum(x))
    assert not suits_threads(optbench.compiled(lambda x: helper(x)))
    assert not suits_threads(WithArgs(optbench.compiled(lambda x, f: f(x)), (parallel_sum,)))
    assert suits_threads(optbench.compiled(lambda x: np.sum(x * x)))


def test_a_worker_process_has_one_numba_thread(monkeypatch):
    monkeypatch.setenv("NUMBA_NUM_THREADS", "4")
    pools = Pools()
    try:
        problem = optbench.Problem(fun=sum, x0=[1.0])
        team = Processors(problem, "processes", 2, pools).team(2, 1.0)
        assert team.each(lambda _: numba.get_num_threads()) == [1, 1]
    finally:
        pools.close()


def test_more_workers_than_cores_give_a_warning():
    procs = machine.usable_cores() + 1
    with pytest.warns(RuntimeWarning, match=f"{procs} workers will share"):
        optbench.minimize(lambda x: x @ x, [1.0], method="bfgs", procs=procs, backend="threads")


def test_an_objective_that_holds_a_c_library_is_told_where_to_load_it():
    library = ctypes.CDLL(ctypes.util.find_library("m"))
    library.cosh.restype, library.cosh.argtypes = ctypes.c_double, [ctypes.c_double]
    with pytest.raises(optbench.InputError, match=r"C library .* inside the objective"):
        optbench.minimize(
            lambda x: library.cosh(x[0]), [1.0], method="bfgs", procs=2, backend="processes"
        )


@pytest.mark.parametrize("kind", [KeyError, optbench.InputError])
def test_an_error_on_another_node_names_it(monkeypatch, kind):
    assert " (on " not in describe_failure(portable(kind("mesh")))
    with monkeypatch.context() as elsewhere:
        elsewhere.setattr(socket, "gethostname", lambda: "node17")
        error = portable(kind("mesh"))
    assert describe_failure(portable(error)).splitlines()[0].endswith(" (on node17)")
