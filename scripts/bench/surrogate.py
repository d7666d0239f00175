"""The surrogate's rounds against SciPy's, and what its own work costs."""

import itertools
import math
import multiprocessing
import os
import subprocess
import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable, Iterator
from functools import cache, partial
from statistics import geometric_mean
from typing import Any

import numpy as np
from scipy import optimize

import optbench
from optbench.core.arrays import Matrix, Vector
from scripts.bench.timing import Figure, clocked, duration, in_turns, speedup

# The models on which the method's constants were chosen.
_FITS = "pinene", "gasoil", "theophylline", "robertson", "raman"
_OTHERS = "sea-level", "garch", "reactor"
_SEEDS = 1, 2, 3, 4
_DIFFERENCE_STEPS = 10.0 ** np.arange(-8, -1)
_FIRST_FIT = "optbench.least_squares(lambda x: [x[0] - 1, x[1] ** 2 - 2, x[0]], [3, 3], procs=8)"


class _Case:
    """A model from a start that is moved by up to 5%, with its residuals or with f alone."""

    def __init__(self, name: str, seed: int, is_fit: bool) -> None:
        self.problem, self.is_fit = optbench.get_problem(name), is_fit
        self._exact, n = optbench.get_problem(name, exact=True), self.problem.n
        bounds = self.problem.bounds
        self.box: Matrix = np.tile([-np.inf, np.inf], (n, 1)) if bounds is None else bounds
        moves = 0.05 * np.random.default_rng(seed).uniform(-1, 1, n)
        self.x0 = (self.problem.x0 * (1 + moves)).clip(*self.box.T)

    def is_solved(self, x: Vector) -> bool:
        f, lowest = self._exact.fun, self.problem.f_min
        assert lowest is not None
        return f(x) - lowest <= 1e-4 * (f(self.x0) - lowest)

    def our_rounds(self, procs: int) -> float:
        """Infinite unless it solves the case and says so."""
        how: dict[str, Any] = {"method": "surrogate", "procs": procs, "backend": "serial"}
        result: optbench.Result
        if self.is_fit:
            bounds = tuple(self.box.T)
            result = optbench.least_squares(self.problem.residuals, self.x0, bounds=bounds, **how)
        else:
            result = optbench.minimize(self.problem.fun, self.x0, bounds=self.box, **how)
        return result.rounds if result.success and self.is_solved(result.x) else math.inf

    @cache  # noqa: B019
    def _rival_batches(self, step: float) -> list[int] | None:
        """The sizes of SciPy's batches, with scaled variables, if it solves the case."""
        size = np.minimum(np.where(self.x0, abs(self.x0), np.inf), np.ptp(self.box, axis=1))
        start, box, n = self.x0 / size, self.box / size[:, None], size.size
        try:
            if self.is_fit:
                found = optimize.least_squares(
                    lambda u: self.problem.residuals(u * size),
                    start,
                    bounds=box.T,
                    diff_step=step,
                    max_nfev=200,
                )
                batches = [1] * found.nfev + [n] * found.njev
            else:
                found = optimize.minimize(
                    lambda u: self.problem.fun(u * size),
                    start,
                    method="L-BFGS-B",
                    bounds=box,
                    options={"eps": step, "maxfun": 6000},
                )
                batches = [n + 1] * found.njev
        except ValueError:  # a Jacobian that is not finite
            return None
        return batches if self.is_solved(found.x * size) else None

    def rival_rounds(self, procs: int) -> float:
        """With the best difference step in hindsight."""
        with np.errstate(all="ignore"):
            runs = filter(None, map(self._rival_batches, _DIFFERENCE_STEPS))
            return min((sum(-(-size // procs) for size in run) for run in runs), default=math.inf)


def _rounds(is_fit: bool, targets: dict[int, float | None]) -> Iterator[Figure]:
    names = _FITS if is_fit else _FITS + _OTHERS
    cases = [_Case(name, seed, is_fit) for name, seed in itertools.product(names, _SEEDS)]
    rival = "residuals: trf" if is_fit else "f alone: L-BFGS-B"
    for procs, target in targets.items():
        rounds = np.array([(case.rival_rounds(procs), case.our_rounds(procs)) for case in cases])
        is_solved = np.isfinite(rounds)
        theirs, ours = map(geometric_mean, rounds[is_solved.all(axis=1)].T)
        solved = " and ".join(map(str, is_solved.sum(axis=0)))
        sides = f"{theirs:.1f} / {ours:.1f}, solving {solved} of {len(cases)}"
        yield Figure(f"Rounds at p = {procs}, {rival} / surrogate", theirs / ours, sides, target)


def _valley(x: Vector) -> Vector:
    return np.concatenate([10 * (x[1:] - x[:-1] ** 2), 1 - x[:-1]])


def _fit_valley(n: int, procs: int, is_fit: bool) -> optbench.Result:
    how: dict[str, Any] = {"method": "surrogate", "procs": procs, "backend": "serial"}
    x0 = np.resize([-1.2, 1.0], n)
    if is_fit:
        return optbench.least_squares(_valley, x0, **how)
    return optbench.minimize(lambda x: np.square(_valley(x)).sum(), x0, **how)


def _cpu_seconds(work: Callable[[], object]) -> float:
    began = time.process_time()
    work()
    return time.process_time() - began


def _own_work(n: int, procs: int, is_fit: bool, at_most: float) -> Figure:
    """The calls of this cheap model count as well."""
    run = partial(_fit_valley, n, procs, is_fit)
    rounds = run().rounds
    (seconds,) = in_turns(partial(_cpu_seconds, run), repeats=3, warm_up=False)
    what = f"CPU ms a round, n = {n}, p = {procs}, {'residuals' if is_fit else 'f alone'}"
    return Figure(what, 1e3 * seconds / rounds, f"{duration(seconds)} / {rounds}", at_most=at_most)


def _many_residuals() -> Iterator[Figure]:
    A = np.random.default_rng(0).standard_normal((10_000, 20)) / 4
    data = np.sin(A.sum(axis=1))

    def run() -> optbench.Result:
        how: dict[str, Any] = {"method": "surrogate", "procs": 64, "backend": "serial"}
        return optbench.least_squares(
            lambda x: np.tanh(A @ x) - data, np.resize([9.0, -5.0], 20), **how
        )

    tracemalloc.start()
    rounds = run().rounds
    _, peak = tracemalloc.get_traced_memory()
    tracemalloc.stop()
    case = "n = 20, p = 64, 10,000 residuals"
    yield Figure(f"MB allocated, {case}", peak / 1e6, f"the peak of {rounds} rounds", at_most=100)
    seconds = _cpu_seconds(run)
    yield Figure(f"CPU ms a round, {case}", 1e3 * seconds / rounds, duration(seconds))


def _first_fit() -> Figure:
    with tempfile.TemporaryDirectory() as empty:
        before = os.times().children_user + os.times().children_system
        command = [sys.executable, "-c", f"import optbench; assert {_FIRST_FIT}.success"]
        subprocess.run(command, env={**os.environ, "NUMBA_CACHE_DIR": empty}, check=True)
        seconds = os.times().children_user + os.times().children_system - before
    return Figure("CPU s of a first fit, empty Numba cache", seconds, "imports too", at_most=15)


def _slow_decay(x: Vector) -> Vector:
    busy_until = time.thread_time() + 0.02
    while time.thread_time() < busy_until:
        pass
    t = np.linspace(0, 4, 40)
    data = 2 * np.exp(-1.3 * t) + np.exp(-0.2 * t) + 0.02 * np.cos(7 * t)
    return x[0] * np.exp(-x[1] * t) + x[2] * np.exp(-x[3] * t) - data


def _two_cores() -> Figure:
    x0 = [1.0, 3.0, 0.5, 0.5]

    def theirs() -> None:
        with multiprocessing.Pool(2) as pool:
            optimize.least_squares(_slow_decay, x0, workers=pool.map)

    def ours() -> None:
        optbench.least_squares(_slow_decay, x0, method="surrogate", procs=2)

    slow, fast = in_turns(clocked(theirs), clocked(ours), repeats=3)
    return speedup("A fit of a 20 ms model on 2 cores: SciPy / surrogate", slow, fast, at_least=1)


def costs() -> Iterator[Figure]:
    for is_fit in True, False:
        yield _own_work(10, 8, is_fit, at_most=5)
        yield _own_work(20, 64, is_fit, at_most=50)
    yield from _many_residuals()
    (seconds,) = in_turns(partial(_cpu_seconds, partial(_fit_valley, 5, 1, False)))
    yield Figure("CPU s for a cheap f, n = 5, p = 1", seconds, "Rosenbrock", at_most=0.5)
    yield _first_fit()
    yield _two_cores()


def measure() -> Iterator[Figure]:
    yield from _rounds(True, {1: None, 4: None, 8: 2.8, 32: 3.2})
    yield from _rounds(False, {1: None, 4: None, 8: 2.0, 32: 2.5})
    yield from costs()
