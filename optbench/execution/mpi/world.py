"""Finding MPI: the library, the launcher, and the job that this process may be part of."""

import os
import shutil
import subprocess
import sys
import sysconfig
from contextlib import suppress
from functools import cache
from pathlib import Path
from typing import Any

from optbench.core.errors import InputError

_HOW_TO_GET_MPI = (
    "Load your cluster's MPI module, or install optbench with its mpich extra: "
    'pip install ".[mpich]" in the checkout.'
)
_NO_LIBRARY = f"The mpi back end found no MPI library. {_HOW_TO_GET_MPI}"
_HOW_TO_LAUNCH = (
    "Use the mpiexec of the MPI library that mpi4py loads. With srun, add --mpi=pmi2 for MPICH "
    "or --mpi=pmix for Open MPI."
)
_SIZE_VARIABLES = "PMI_SIZE", "OMPI_COMM_WORLD_SIZE"
_RANK_VARIABLES = "PMI_RANK", "OMPI_COMM_WORLD_RANK", "PMIX_RANK", "SLURM_PROCID"
_STEP_SIZE = "SLURM_STEP_NUM_TASKS"
_OF_A_RANK = "PMI_", "PMIX_RANK", "PMIX_NAMESPACE", "PMIX_SERVER_", "OMPI_COMM_WORLD_", _STEP_SIZE
_ASK_VENDOR = (
    "import mpi4py; mpi4py.rc.initialize = False; "
    "from mpi4py import MPI; print(MPI.get_vendor()[0])"
)


def _from_launcher(*names: str) -> int:
    return next((int(os.environ[n]) for n in names if os.environ.get(n, "").isdigit()), 0)


def launched_size() -> int:
    """How many processes a launcher says it started; 0 in a plain shell."""
    tasks = _from_launcher(_STEP_SIZE)
    # An interactive SLURM shell is a step of one task.
    return _from_launcher(*_SIZE_VARIABLES) or (tasks if tasks > 1 else 0)


def launched_rank() -> int:
    return _from_launcher(*_RANK_VARIABLES) if launched_size() else 0


def is_mpi_job() -> bool:
    """Whether the launcher started several processes with MPI on offer, unlike plain srun."""
    offers = any(name in os.environ for name in (*_SIZE_VARIABLES, "PMIX_RANK"))
    return offers and launched_size() > 1


def without_launcher() -> dict[str, str]:
    """The environment for a child of a rank, which is no rank itself."""
    return {name: value for name, value in os.environ.items() if not name.startswith(_OF_A_RANK)}


def forget_launcher() -> None:
    for name in os.environ.keys() - without_launcher().keys():
        del os.environ[name]


@cache
def vendor() -> str | None:
    """Of the library that mpi4py loads, if there is one. Another process is asked, because in
    this one the first import decides for good whether MPI gets initialised."""
    asked = subprocess.run(
        [sys.executable, "-P", "-c", _ASK_VENDOR],
        env=without_launcher(),
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
    )
    return asked.stdout.strip() if asked.returncode == 0 else None


def suits_launcher() -> bool:
    """A library aborts the process if the launcher speaks a protocol that it does not."""
    is_pmix = "PMIX_RANK" in os.environ and "PMI_SIZE" not in os.environ
    return vendor() is not None and is_pmix == (vendor() == "Open MPI")


def is_loaded() -> bool:
    """Whether this process has MPI, through mpi4py or through a library such as PETSc."""
    with suppress(OSError):
        if b"/libmpi" in Path("/proc/self/maps").read_bytes():
            return True
    return "mpi4py.MPI" in sys.modules


def load_mpi() -> Any:
    try:
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        raise InputError(_NO_LIBRARY) from None
    return MPI


def join_world() -> Any:
    if getattr(sys.modules.get("mpi4py.futures._core"), "SharedPool", None) is not None:
        raise InputError(
            "Under python -m mpi4py.futures, the other ranks serve its pool. Pass "
            "backend=MPIPoolExecutor(), or start the script without -m mpi4py.futures."
        )
    world = load_mpi().COMM_WORLD
    if world.size != launched_size():
        raise InputError(
            f"The launcher started {launched_size()} processes, but MPI sees a job of "
            f"{world.size}. {_HOW_TO_LAUNCH}"
        )
    return world


def find_launcher() -> str:
    """The environment's own mpiexec comes first, as its library does for mpi4py."""
    if launched_size() > 1:
        raise InputError(
            f"This is one of {launched_size()} processes that do not form an MPI job. "
            f"{_HOW_TO_LAUNCH}"
        )
    if vendor() is None:
        raise InputError(_NO_LIBRARY)
    launcher = shutil.which("mpiexec", path=sysconfig.get_path("scripts")) or shutil.which(
        "mpiexec"
    )
    if launcher is None:
        raise InputError(f"The mpi back end found no mpiexec. {_HOW_TO_GET_MPI}")
    return launcher
