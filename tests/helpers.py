"""What the tests of several packages share."""

import shutil
import sysconfig
from contextlib import closing

import pytest

from optbench.bench.store.record import Record
from optbench.core.problem import Form
from optbench.core.result import Status
from optbench.driver.run import Run
from optbench.driver.solver import configure
from optbench.execution.processors import Pools
from optbench.solvers.registry import built_in

MPIEXEC = shutil.which("mpiexec", path=sysconfig.get_path("scripts")) or shutil.which("mpiexec")
needs_mpi = pytest.mark.skipif(MPIEXEC is None, reason="install the mpich extra")
TWO_RANKS = [MPIEXEC, "-n", "2"]


def record(**changes):
    fields = {"problem": "p", "n": 100, "method": "m", "procs": 1, "backend": "threads", "seed": 0}
    fields |= {"status": Status.CONVERGED, "message": "", "f": 0.0, "f0": 1.0, "own_cores": True}
    return Record(**fields | changes)


def first_row(table):
    return dict(zip(table.columns, table.rows[0], strict=True))


def play(problem, method, options, callback=None, **more):
    """A run in this process, since `optbench.run` would start another each time."""
    solver = configure(method, built_in(method), options)
    run = Run(problem, solver, callback=callback, **more)
    with closing(Pools()) as pools:
        return run.assemble(pools, run.procs).play()


def takes_plain_values(name):
    return built_in(name).form is Form.VALUE and built_in(name).bounds != "needed"
