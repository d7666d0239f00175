"""What the tests of several packages share."""

import shutil
import sysconfig

import numpy as np
import pytest

from optbench.bench.store.record import Record
from optbench.core.result import Status
from optbench.driver.referee import Referee
from optbench.driver.solver import configure
from optbench.evaluation.gate import Gate
from optbench.evaluation.ledger import Ledger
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


def play(processors, method, options):
    """The result, and the iterates from the start on."""
    gate = Gate(processors, Ledger(1, options.get("max_eval", np.inf)), "exact")
    solver, path = configure(method, built_in(method), options), [gate.problem.x0]
    return Referee(solver, gate, lambda point: path.append(point.x.copy())).play(), path
