import math

import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family

# Osborne's data, from MINPACK's test functions.
Y = np.array([
    1.366, 1.191, 1.112, 1.013, 0.991, 0.885, 0.831, 0.847, 0.786, 0.725, 0.746, 0.679, 0.608,
    0.655, 0.616, 0.606, 0.602, 0.626, 0.651, 0.724, 0.649, 0.649, 0.694, 0.644, 0.624, 0.661,
    0.612, 0.558, 0.533, 0.495, 0.500, 0.423, 0.395, 0.375, 0.372, 0.391, 0.396, 0.405, 0.428,
    0.429, 0.523, 0.562, 0.607, 0.653, 0.672, 0.708, 0.633, 0.668, 0.645, 0.632, 0.591, 0.559,
    0.597, 0.625, 0.739, 0.710, 0.729, 0.720, 0.636, 0.581, 0.428, 0.292, 0.162, 0.098, 0.054,
])  # fmt: skip


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    f, g = 0.0, np.zeros(11)
    bells = np.empty(3)
    for i in range(Y.size):
        t = i / 10
        decay = math.exp(-t * x[4])
        model = x[0] * decay
        for k in range(3):
            height, sharpness, offset = x[1 + k], x[5 + k], t - x[8 + k]
            bells[k] = math.exp(-(offset**2) * sharpness)
            model += height * bells[k]
        r = Y[i] - model
        f += r**2
        g[0] -= 2 * r * decay
        g[4] += 2 * r * t * x[0] * decay
        for k in range(3):
            height, sharpness, offset = x[1 + k], x[5 + k], t - x[8 + k]
            g[1 + k] -= 2 * r * bells[k]
            g[5 + k] += 2 * r * height * bells[k] * offset**2
            g[8 + k] -= 4 * r * height * bells[k] * sharpness * offset
    return f, g


def residuals(x: NDArray) -> NDArray:
    t = np.arange(Y.size) / 10
    bells = x[1:4] * np.exp(-((t[:, None] - x[8:]) ** 2) * x[5:8])
    return Y - x[0] * np.exp(-t * x[4]) - bells.sum(axis=1)


@family(n=11)
def osborne_2(n: int) -> Problem:
    """MGH 19: Osborne's fit of an exponential and three bell curves to 65 points."""
    x0 = [1.3, 0.65, 0.65, 0.7, 0.6, 3, 5, 7, 2, 4.5, 5.5]
    return Problem(fun_and_grad=fun_and_grad, residuals=residuals, x0=x0, f_min=0.04013773629354772)
