"""What this process may really use, which can be less than the machine has."""

import os
import platform
from contextlib import suppress
from functools import cache
from pathlib import Path

import loky
import psutil


@cache
def usable_cores() -> int:
    """Physical cores, within the affinity mask and any container quota."""
    logical = loky.cpu_count()
    return min(logical, psutil.cpu_count(logical=False) or logical)


def take_own_cpu(rank: int, ranks: int) -> None:
    """Where the ranks fill the machine, the system can leave two on one CPU for seconds."""
    usable_cores()  # remembered as it was
    allowed = sorted(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else []
    if len(allowed) == ranks:
        os.sched_setaffinity(0, {allowed[rank]})


@cache
def usable_memory() -> int:
    limits = [psutil.virtual_memory().total]
    for quota in "memory.max", "memory/memory.limit_in_bytes":
        with suppress(OSError, ValueError):
            limits.append(int(Path("/sys/fs/cgroup", quota).read_text()))
    return min(limits)


@cache
def processor_name() -> str:
    with suppress(OSError):
        for line in Path("/proc/cpuinfo").read_text().splitlines():
            if line.startswith("model name"):
                return line.partition(":")[2].strip()
    return platform.processor() or platform.machine()
