"""What this process may really use, which can be less than the machine has."""

import os
import platform
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path

import loky
import psutil


@cache
def usable_cores() -> int:
    """Physical cores, within the affinity mask and any container quota."""
    limits = [loky.cpu_count(), psutil.cpu_count(logical=False), len(cores_of(allowed_cpus()))]
    return min(filter(None, limits))


def allowed_cpus() -> set[int]:
    return (
        os.sched_getaffinity(0)
        if hasattr(os, "sched_getaffinity")
        else set(range(os.cpu_count() or 1))
    )


def cores_of(cpus: Iterable[int], root: Path = Path("/")) -> set[str]:
    """The cores that these logical CPUs are on. A batch job may get both threads of each."""

    def core(cpu: int) -> str:
        with suppress(OSError):
            topology = root / f"sys/devices/system/cpu/cpu{cpu}/topology"
            return (topology / "thread_siblings_list").read_text().strip()
        return str(cpu)

    return set(map(core, cpus))


def take_own_cpu(rank: int, ranks: int) -> None:
    """Where the ranks fill the machine, the system can leave two on one CPU for seconds."""
    usable_cores()  # remembered as it was
    allowed = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    if len(allowed) == ranks:
        os.sched_setaffinity(0, {allowed[rank]})


@cache
def usable_memory() -> int:
    """Bytes, within `ulimit -v`, `ulimit -d` and any quota of a container or a batch job."""
    limits = [psutil.virtual_memory().total, *memory_quotas(Path("/"))]
    if hasattr(psutil, "RLIMIT_AS"):
        process = psutil.Process()
        used = process.memory_info()
        for kind, taken in (psutil.RLIMIT_AS, used.vms), (psutil.RLIMIT_DATA, used.data):
            if (limit := process.rlimit(kind)[0]) != psutil.RLIM_INFINITY:
                limits.append(max(0, limit - taken))
    return min(limits)


def memory_quotas(root: Path) -> Iterator[int]:
    """Of this process's control groups and of all above them, in version 1 or 2."""
    groups = {Path()}
    with suppress(OSError):
        for line in (root / "proc/self/cgroup").read_text().splitlines():
            _, controllers, name = line.split(":", 2)
            if not controllers or "memory" in controllers.split(","):
                own = Path(name.lstrip("/"))
                groups |= {own, *own.parents}
    for group in groups:
        for quota in group / "memory.max", "memory" / group / "memory.limit_in_bytes":
            with suppress(OSError, ValueError):
                yield int((root / "sys/fs/cgroup" / quota).read_text())


@cache
def processor_name() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
