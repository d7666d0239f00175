import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family

# Bard's data, from MINPACK's test functions.
Y = np.array([
    0.14, 0.18, 0.22, 0.25, 0.29, 0.32, 0.35, 0.39,
    0.37, 0.58, 0.73, 0.96, 1.34, 2.10, 4.39,
])  # fmt: skip


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    f, g = 0.0, np.zeros(3)
    for i in range(Y.size):
        u, v = i + 1, 15 - i
        w = min(u, v)
        denominator = v * x[1] + w * x[2]
        r = Y[i] - x[0] - u / denominator
        f += r**2
        g[0] -= 2 * r
        g[1] += 2 * r * u * v / denominator**2
        g[2] += 2 * r * u * w / denominator**2
    return f, g


def residuals(x: NDArray) -> NDArray:
    u = np.arange(1, 16)
    v = 16 - u
    return Y - x[0] - u / (v * x[1] + np.minimum(u, v) * x[2])


@family(n=3)
def bard(n: int) -> Problem:
    """MGH 8: Bard's rational fit to 15 points."""
    return Problem(
        fun_and_grad=fun_and_grad,
        residuals=residuals,
        x0=[1, 1, 1],
        f_min=0.008214877306578964,
        other_minima=[17.428693333333335],  # a limit at infinity
    )
