"""Solve the suite `models` while one call in twenty hangs, crashes or raises."""

import argparse
import os
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Callable
from functools import partial
from pathlib import Path
from statistics import geometric_mean
from typing import Any

import numpy as np
import psutil

import optbench
from optbench.bench.plan.cases import suite_entries
from optbench.core.arrays import Vector
from optbench.core.problem import Form

_SHARE = 0.05
_ACCURACY = 1e-4
_TIMEOUT = 5.0
_PROGRAM = ["sleep", "3601"]


def unreliable(model: Callable, fates: list[str], log: Path, seed: list[int], x: Vector) -> object:
    """A call that fails has first started a program, if it is in a worker that can be ended."""
    with log.open("ab", buffering=0) as file:
        file.write(b".")
        rng = np.random.default_rng([*seed, file.tell()])
    if rng.random() >= _SHARE:
        return model(x)
    if (fate := rng.choice(fates)) == "raise":
        raise RuntimeError("The simulator failed.")
    subprocess.Popen(_PROGRAM)
    if fate == "hang":
        time.sleep(3600)
    os.kill(os.getpid(), signal.SIGKILL)
    raise AssertionError("SIGKILL cannot be survived.")


def solve(name: str, wrap: Callable, **more: Any) -> tuple[optbench.Result, bool]:
    """The result, and whether it is right: a success, and near the minimum of the exact model."""
    problem, exact = optbench.get_problem(name), optbench.get_problem(name, exact=True)
    result: optbench.Result
    if problem.form is Form.RESIDUALS:
        box = None if problem.bounds is None else problem.bounds.T
        result = optbench.least_squares(wrap(problem.residuals), problem.x0, bounds=box, **more)
    else:
        result = optbench.minimize(wrap(problem.fun), problem.x0, bounds=problem.bounds, **more)
    assert exact.f_min is not None
    gap, fall = (exact.fun(x) - exact.f_min for x in (result.x, problem.x0))
    return result, result.success and gap <= _ACCURACY * fall


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--procs", type=int, default=8)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--only-raise", action="store_true", help="It then needs no workers.")
    asked = parser.parse_args()
    fates = ["raise"] if asked.only_raise else ["raise", "crash", "hang"]
    where: dict[str, Any] = (
        {"backend": "serial"} if asked.only_raise else {"eval_timeout": _TIMEOUT}
    )
    rights, ratios, failed = [], [], 0
    for number, name in enumerate(entry.problem for entry in suite_entries("models")):
        sound, was_right = solve(name, lambda model: model, procs=asked.procs, backend="serial")
        for seed in range(asked.seeds):
            with tempfile.TemporaryDirectory() as folder:
                trouble = fates, Path(folder, "calls"), [number, seed]
                result, is_right = solve(
                    name,
                    lambda model, trouble=trouble: partial(unreliable, model, *trouble),
                    procs=asked.procs,
                    on_error="skip",
                    **where,
                )
            rights.append(is_right)
            ratios.append(result.rounds / sound.rounds)
            failed += result.failed
            if not is_right:
                also = "" if was_right else " It is not solved without failures either."
                print(f"{name}, seed {seed}: {result.status}. {result.message}{also}", flush=True)
    left = sum(each.info["cmdline"] == _PROGRAM for each in psutil.process_iter(["cmdline"]))
    print(
        f"{sum(rights)} of {len(rights)} are right, with {failed} failed calls and "
        f"{geometric_mean(ratios):.2f} times the rounds. {left} programs are left running."
    )
    return 0 if all(rights) and not left else 1


if __name__ == "__main__":
    sys.exit(main())
