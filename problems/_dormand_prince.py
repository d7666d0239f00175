"""Dormand and Prince's 5(4) pair, whose adaptive steps make a model noisy as real solvers do.

The kernel gets a model's rates as a pointer to a function. So its machine code holds none of
theirs, and Numba's cache stays right when another file is edited.
"""

from collections.abc import Callable
from functools import cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from optbench import compiled

Rates = Callable[[float, NDArray, NDArray, NDArray], None]
"""A kernel `rates(t, y, x, dy)` that writes dy/dt, for the model's parameters x, into `dy`."""

TIGHT = 1e-12

# The last stage is the new solution, so its rates are the first of the next step.
STAGES = np.array([
    [0, 0, 0, 0, 0, 0],
    [1/5, 0, 0, 0, 0, 0],
    [3/40, 9/40, 0, 0, 0, 0],
    [44/45, -56/15, 32/9, 0, 0, 0],
    [19372/6561, -25360/2187, 64448/6561, -212/729, 0, 0],
    [9017/3168, -355/33, 46732/5247, 49/176, -5103/18656, 0],
    [35/384, 0, 500/1113, 125/192, -2187/6784, 11/84],
])  # fmt: skip
NODES = STAGES.sum(axis=1)
ERRORS = np.array([71 / 57600, 0, -71 / 16695, 71 / 1920, -17253 / 339200, 22 / 525, -1 / 40])


def integrate(rates: Rates, x: NDArray, y0: ArrayLike, times: ArrayLike, rtol: float) -> NDArray:
    """A row of y for each of the positive `times`, from y(0) = y0. All NaN if it gives up."""
    y, times = np.array(y0, float), np.array(times, float)
    atol = 1e-3 * rtol * max(abs(y).max(), 1.0)
    max_steps = 100_000 if rtol == TIGHT else 3000
    path = np.empty((times.size, y.size))
    arrived = _entry()(rates, np.array(x, float), y, times, rtol, atol, max_steps, path)
    return path if arrived else np.full_like(path, np.nan)


@cache
def _entry() -> Callable[..., bool]:
    from numba import types

    real, vector, matrix = types.float64, types.float64[::1], types.float64[:, ::1]
    rates = types.FunctionType(types.void(real, vector, vector, vector))
    kernel: Any = _march
    return kernel.compile((rates, vector, vector, vector, real, real, types.int64, matrix))


@compiled
def _march(
    rates: Rates,
    x: NDArray,
    y: NDArray,
    times: NDArray,
    rtol: float,
    atol: float,
    max_steps: int,
    path: NDArray,
) -> bool:
    n = y.size
    slopes, trial = np.empty((7, n)), np.empty(n)
    t, proposed, row = 0.0, times[-1] / 100, 0
    rates(t, y, x, slopes[0])
    for _ in range(max_steps):
        h = min(proposed, times[row] - t)
        for stage in range(1, 7):
            for i in range(n):
                trial[i] = y[i]
                for earlier in range(stage):
                    trial[i] += h * STAGES[stage, earlier] * slopes[earlier, i]
            rates(t + NODES[stage] * h, trial, x, slopes[stage])

        mean_square = 0.0
        for i in range(n):
            error = 0.0
            for stage in range(7):
                error += h * ERRORS[stage] * slopes[stage, i]
            mean_square += (error / (atol + rtol * max(abs(y[i]), abs(trial[i])))) ** 2 / n

        if mean_square <= 1:
            t += h
            for i in range(n):
                y[i], slopes[0, i] = trial[i], slopes[6, i]
                path[row, i] = y[i]
            if t >= times[row] * (1 - 1e-14):
                row += 1
                if row == times.size:
                    return True
                continue  # a step cut short by an output time says nothing about the next
        growth = 0.9 * (mean_square + 1e-30) ** -0.1 if np.isfinite(mean_square) else 0.0
        proposed = h * min(5.0, max(0.2, growth))
    return False
