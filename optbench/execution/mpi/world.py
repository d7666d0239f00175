"""Finding MPI: the library, the launcher, and the job that this process may be part of."""

import os
import shutil
import sysconfig
from typing import Any

from optbench.core.errors import InputError

_HOW_TO_GET_MPI = (
    "Load your cluster's MPI module, or install optbench with its mpich extra: "
    'pip install ".[mpich]" in the checkout.'
)
_SIZE_VARIABLES = "PMI_SIZE", "OMPI_COMM_WORLD_SIZE", "SLURM_STEP_NUM_TASKS"
_RANK_VARIABLES = "PMI_RANK", "OMPI_COMM_WORLD_RANK", "SLURM_PROCID"


def _from_launcher(names: tuple[str, ...], default: int) -> int:
    return next((int(os.environ[n]) for n in names if os.environ.get(n, "").isdigit()), default)


def launched_size() -> int:
    """How many ranks the launcher says it started; 0 in a plain shell."""
    size = _from_launcher(_SIZE_VARIABLES, 0)
    # An interactive SLURM shell is a step of one task, and no MPI job.
    return 0 if size == 1 and not _from_launcher(_SIZE_VARIABLES[:2], 0) else size


def launched_rank() -> int:
    return _from_launcher(_RANK_VARIABLES, 0) if launched_size() else 0


def forget_launcher() -> None:
    """For a child of a rank, which is no rank itself."""
    for name in _SIZE_VARIABLES + _RANK_VARIABLES:
        os.environ.pop(name, None)


def load_mpi(*, initialize: bool = True) -> Any:
    try:
        import mpi4py

        mpi4py.rc.initialize = initialize
        from mpi4py import MPI
    except (ImportError, RuntimeError):
        raise InputError(f"The mpi back end found no MPI library. {_HOW_TO_GET_MPI}") from None
    return MPI


def join_world() -> Any:
    world = load_mpi().COMM_WORLD
    if world.size != launched_size():
        raise InputError(
            f"The launcher started {launched_size()} processes, but MPI sees a job of "
            f"{world.size}. Use the mpiexec of the MPI library that mpi4py loads."
        )
    return world


def find_launcher() -> str:
    """The environment's own mpiexec comes first, as its library does for mpi4py."""
    load_mpi(initialize=False)
    launcher = shutil.which("mpiexec", path=sysconfig.get_path("scripts")) or shutil.which(
        "mpiexec"
    )
    if launcher is None:
        raise InputError(f"The mpi back end found no mpiexec. {_HOW_TO_GET_MPI}")
    return launcher
