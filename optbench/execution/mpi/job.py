"""An MPI job started from a plain shell. Its rank 0 answers calls as a worker process does."""

import os
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import suppress
from functools import partial
from multiprocessing.connection import Connection
from pathlib import Path

from optbench.core.errors import InputError, WorkerLost
from optbench.execution.child import ONE_THREAD, Remote, die_with, serve
from optbench.execution.machine import take_own_cpu
from optbench.execution.mpi.backend import lead
from optbench.execution.mpi.world import find_launcher, join_world, without_launcher
from optbench.execution.processors import Pools

_LONGEST_FOLDER = 80
"""The path of a socket has room for about 100 bytes."""
# Open MPI refuses to start more ranks than cores unless told.
_OVERSUBSCRIBE = {
    "OMPI_MCA_rmaps_base_oversubscribe": "1",
    "PRTE_MCA_rmaps_default_mapping_policy": ":oversubscribe",
}


class MpiJob(Remote):
    def __init__(self, ranks: int) -> None:
        is_short = len(os.fsencode(tempfile.gettempdir())) <= _LONGEST_FOLDER
        with (
            tempfile.TemporaryDirectory(dir=None if is_short else "/tmp") as folder,
            socket.socket(socket.AF_UNIX) as listener,
        ):
            address = str(Path(folder, "socket"))
            listener.bind(address)
            listener.listen()
            listener.settimeout(0.1)
            search_path = os.pathsep.join(path or str(Path.cwd()) for path in sys.path)
            self._launcher = subprocess.Popen(
                [find_launcher(), "-n", str(ranks), sys.executable, "-P", "-m", __name__, address],
                env=_OVERSUBSCRIBE | without_launcher() | ONE_THREAD | {"PYTHONPATH": search_path},
                stdin=subprocess.DEVNULL,
                stdout=2,
                start_new_session=True,
                preexec_fn=partial(die_with, os.getpid()) if sys.platform == "linux" else None,
            )
            self.pid = self._launcher.pid
            while self._launcher.poll() is None:
                with suppress(TimeoutError):
                    accepted, _ = listener.accept()
                    accepted.setblocking(True)
                    self.connection = Connection(accepted.detach())
                    return
        raise WorkerLost(f"mpiexec could not start {ranks} ranks; see its message above.")

    def exit_code(self, patience: float) -> int | None:
        with suppress(subprocess.TimeoutExpired):
            return self._launcher.wait(patience)
        return None

    def _fate(self, code: int | None) -> str:
        number = abs(code or 0) % 128  # launchers report a signal as itself, or plus 128
        hint = f", which may mean {signal.Signals(number).name}" if number in range(4, 16) else ""
        return f"A rank died, and the MPI job ended with status {code}{hint}."


def _serve_parent(address: str) -> None:
    pools = Pools()
    with socket.socket(socket.AF_UNIX) as parent:
        parent.connect(address)
        serve(Connection(parent.detach()), pools)
    pools.close()


if __name__ == "__main__":
    die_with(os.getppid())
    try:
        world = join_world()
    except InputError as error:
        sys.exit(str(error))
    take_own_cpu(world.rank, world.size)
    lead(world, partial(_serve_parent, sys.argv[1]))
