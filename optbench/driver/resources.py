"""The cores, memory and MPI ranks that a command can count on."""

import socket
from collections import defaultdict
from dataclasses import dataclass
from typing import Annotated, Any, Self, get_args

from pydantic import BeforeValidator, Field

from optbench.core.errors import InputError
from optbench.core.limits import MAX_LOCAL_WORKERS, MAX_PROCS
from optbench.core.names import fold, match
from optbench.core.settings import as_whole
from optbench.driver.solver import Solver
from optbench.execution import machine
from optbench.execution.backend import Workspace
from optbench.execution.executor import Lender
from optbench.execution.mpi.agreement import ranks_agree
from optbench.execution.mpi.backend import Leadership, Mpi
from optbench.execution.mpi.world import find_launcher, launched_size
from optbench.execution.processors import BackendChoice, BackendName


def _whereabouts(workspace: Workspace) -> tuple[str, set[str], int]:
    """The host, the cores allowed, and how many of them are usable."""
    return socket.gethostname(), machine.cores_of(machine.allowed_cpus()), machine.usable_cores()


def _cores_of_job(size: int) -> int:
    """How many ranks can have a core each, whether or not the launcher pinned them."""
    ranks = Mpi(size)
    hosts = defaultdict(list)
    for host, *rest in ranks.each(_whereabouts):
        hosts[host].append(rest)
    ranks.close()
    total = 0
    for found in hosts.values():
        allowed, usable = found[0]
        together = set().union(*(cores for cores, _ in found))
        cores = usable if together == allowed else len(together)
        total += min(len(found), max(1, cores))
    return total


def is_auto(procs: Any) -> bool:
    return str(procs).strip().lower() == "auto"


def _all_if_auto(given: Any) -> Any:
    if not is_auto(given):
        return as_whole(given)
    return machine.usable_cores() if Leadership.world is None else Leadership.world.size


Procs = Annotated[int, Field(ge=1, le=MAX_PROCS), BeforeValidator(_all_if_auto)]
"""A number of processors, or "auto" for one on each core or rank."""


def _as_backend(given: Any) -> Any:
    if lender := given if isinstance(given, Lender) else Lender.of(given):
        return lender
    if not isinstance(given, str) or fold(given) == "dask":
        raise InputError(
            f"backend must be one of {', '.join(get_args(BackendName))}, a Dask scheduler's "
            f"address such as tcp://host:8786, an Executor or a Dask Client, not {given!r:.40}."
        )
    return match(given, get_args(BackendName), "value of backend")


AnyBackend = Annotated[Any, BeforeValidator(_as_backend)]
"""Whatever can stand for a `BackendChoice`."""


def choose_workers(
    backend: BackendChoice, procs: int, asked_procs: Any, call: Any
) -> tuple[BackendChoice, int]:
    """The back end and processors for a call from Python, which may be one of many under a
    launcher. `procs` is what `asked_procs` comes to on this machine alone."""
    wants_all = is_auto(asked_procs)
    if isinstance(backend, Lender):
        has_no_width = asked_procs is None and procs == 1
        return backend, backend.count_workers() if wants_all or has_no_width else procs
    if backend == "auto" and (wants_all or procs > 1) and ranks_agree(call):
        backend = "mpi"
    return backend, (launched_size() or procs) if backend == "mpi" and wants_all else procs


@dataclass(frozen=True)
class Resources:
    cores: int
    ranks: int = 0
    """The size of the MPI job that this process leads, if it leads one."""
    rank_cores: int = 0

    @classmethod
    def here(cls) -> Self:
        if Leadership.world is None:
            return cls(machine.usable_cores())
        return cls(
            machine.usable_cores(), Leadership.world.size, _cores_of_job(Leadership.world.size)
        )

    def backend_for(self, asked: BackendChoice, procs: int) -> BackendChoice:
        backend: BackendChoice = "mpi" if asked == "auto" and self.ranks > 1 else asked
        if isinstance(backend, Lender) or (backend == "mpi" and self.ranks):
            return backend
        if backend == "mpi":
            find_launcher()
        if backend not in ("auto", "serial") and procs > MAX_LOCAL_WORKERS:
            raise InputError(
                f"{procs:,} workers on one machine are beyond the limit of {MAX_LOCAL_WORKERS}. "
                "The auto and serial back ends count rounds for any number of processors."
            )
        return backend

    def cores_for(self, backend: BackendChoice) -> int:
        return self.rank_cores if backend == "mpi" and self.ranks else self.cores

    def crowding(self, backend: BackendChoice, procs: int) -> str | None:
        """A warning, if the workers would outnumber the cores."""
        workers, cores = self.workers_for(backend, procs), self.cores_for(backend)
        if workers <= cores or isinstance(backend, Lender):
            return None
        return (
            f"{workers} workers will share {cores} usable core{'s' * (cores > 1)}, which gains "
            "nothing unless the objective mostly waits."
        )

    def ranks_sharing(self, backend: BackendChoice, procs: int) -> int:
        """How many ranks, perhaps on other machines, would divide a distributed matrix."""
        return min(procs, self.ranks) if backend == "mpi" and self.ranks else 1

    def workers_for(self, backend: BackendChoice, procs: int, runs_at_once: int = 1) -> int:
        if backend == "auto":
            return min(procs, max(1, self.cores // runs_at_once))
        if backend == "mpi" and self.ranks:
            return min(procs, self.ranks)
        return 1 if backend == "serial" else procs


def check_memory(solver: Solver, n: int, ranks: int = 1) -> None:
    needed = solver.method.memory(solver.settings, n) / (
        ranks if solver.method.is_distributed else 1
    )
    if needed > machine.usable_memory():
        raise InputError(
            f"{solver.picked} needs {needed / 2**30:,.1f} GB of memory for its dense matrix at "
            f"n = {n:,}, and this process may use {machine.usable_memory() / 2**30:,.1f} GB. "
            "Use a smaller n, or the method auto or lmqn."
        )
