"""Kill a fit with SIGKILL at random moments, and check each time what resuming it costs."""

import argparse
import multiprocessing
import random
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import psutil

import optbench
from optbench.core.arrays import Vector
from optbench.driver.fit import Fit

_SECONDS = 0.012
_PROCS = 2
_T = np.linspace(0, 10, 30)
_Y = 3 * np.exp(-0.4 * _T) * np.cos(1.3 * _T) + 0.05 * np.sin(17 * _T)


def residuals(log: Path, x: Vector) -> Vector:
    with log.open("a") as file:
        file.write(".")
    time.sleep(_SECONDS)
    return np.round(x[0] * np.exp(-x[1] * _T) * np.cos(x[2] * _T), 6) - _Y


def fit(folder: Path, backend: str) -> Fit:
    model, journal = partial(residuals, folder / "begun"), folder / "journal"
    return optbench.least_squares(model, [1, 1, 1], procs=_PROCS, backend=backend, journal=journal)


def begun(folder: Path) -> int:
    return (folder / "begun").stat().st_size if (folder / "begun").exists() else 0


def kill_during(call: int, delay: float, folder: Path, backend: str) -> int:
    """Returns how many of the fit's processes outlive it. A fork spares it the imports."""
    victim = multiprocessing.get_context("fork").Process(target=fit, args=(folder, backend))
    victim.start()
    while begun(folder) < call and victim.is_alive():
        time.sleep(0.001)
    family = psutil.Process(victim.pid).children(recursive=True)
    time.sleep(delay)
    victim.kill()
    victim.join()
    deadline = time.monotonic() + 10
    while (family := list(filter(is_running, family))) and time.monotonic() < deadline:
        time.sleep(0.01)
    return len(family)


def is_running(process: psutil.Process) -> bool:
    try:
        return process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def trial(backend: str, whole: Fit, rng: random.Random) -> tuple[bool, int, int]:
    """Whether x is the same, how many calls were repeated, and how many processes were left."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        moment = rng.randint(1, whole.nfev - _PROCS), rng.uniform(0, _SECONDS)
        left = kill_during(*moment, folder, backend)
        resumed = fit(folder, backend)
        checks = resumed.replayed > 0
        return resumed.x.tobytes() == whole.x.tobytes(), begun(folder) - whole.nfev - checks, left


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--kills", type=int, default=50)
    parser.add_argument("--seed", type=int, default=0)
    asked = parser.parse_args()
    rng, is_sound = random.Random(asked.seed), True
    with tempfile.TemporaryDirectory() as name:
        whole = fit(Path(name), "serial")
    print(f"The fit takes {whole.nfev} calls with {whole.method}, and ends {whole.status}.")
    for backend, in_flight in ("serial", 1), ("processes", _PROCS):
        trials = [trial(backend, whole, rng) for _ in range(asked.kills)]
        same, repeated, left = zip(*trials, strict=True)
        print(
            f"{backend}: the same x after {sum(same)} of {asked.kills} kills, "
            f"{min(repeated)} to {max(repeated)} calls repeated, {sum(left)} processes left.",
            flush=True,
        )
        is_sound &= all(same) and max(repeated) <= in_flight and not any(left)
    return 0 if is_sound and whole.success else 1


if __name__ == "__main__":
    sys.exit(main())
