import math

import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    # Not atan2, whose jump would pass through the start.
    if x[0] > 0:
        theta = math.atan(x[1] / x[0]) / (2 * math.pi)
    elif x[0] < 0:
        theta = math.atan(x[1] / x[0]) / (2 * math.pi) + 0.5
    else:
        theta = math.copysign(0.25, x[1])
    radius_squared = x[0] ** 2 + x[1] ** 2
    radius = math.sqrt(radius_squared)
    height = x[2] - 10 * theta
    angular = 10 * height / (2 * math.pi * radius_squared)
    radial = (radius - 1) / radius
    g = np.empty(3)
    g[0] = 200 * (radial * x[0] + angular * x[1])
    g[1] = 200 * (radial * x[1] - angular * x[0])
    g[2] = 200 * height + 2 * x[2]
    return 100 * (height**2 + (radius - 1) ** 2) + x[2] ** 2, g


def residuals(x: NDArray) -> NDArray:
    theta = math.atan2(x[1], x[0]) / (2 * math.pi)
    theta += x[0] < 0 and theta < 0  # the jump lies where it does above
    return np.array([10 * (x[2] - 10 * theta), 10 * (math.hypot(x[0], x[1]) - 1), x[2]])


@family(n=3)
def helical_valley(n: int) -> Problem:
    """MGH 7: Fletcher and Powell's valley, which winds round the third axis."""
    return Problem(fun_and_grad=fun_and_grad, residuals=residuals, x0=[-1, 0, 0], f_min=0.0)
