import math

import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family

# The lowest values known, by n.
MINIMA = {
    2: 8.066390041118866e-07,
    4: 9.376293007355457e-06,
    10: 0.0002936605374567466,
    50: 4.296098133861396,
    100: 97096.0839546894,
}


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    n = x.size
    weighted_norm = 0.0
    for i in range(n):
        weighted_norm += (n - i) * x[i] ** 2
    excess = weighted_norm - 1
    misfit, g = 0.0, np.empty(n)
    g[0] = 2 * (x[0] - 0.2) + 4 * excess * n * x[0]
    previous, previous_target = math.exp(x[0] / 10), math.exp(0.1)
    for i in range(1, n):
        current, target = math.exp(x[i] / 10), math.exp((i + 1) / 10)
        pair = current + previous - target - previous_target
        single = current - math.exp(-0.1)
        misfit += pair**2 + single**2
        g[i - 1] += 2e-6 * pair * previous
        g[i] = 2e-6 * (pair + single) * current + 4 * excess * (n - i) * x[i]
        previous, previous_target = current, target
    return (x[0] - 0.2) ** 2 + excess**2 + 1e-5 * misfit, g


def residuals(x: NDArray) -> NDArray:
    growth, target = np.exp(x / 10), np.exp(np.arange(1, x.size + 1) / 10)
    pairs = growth[1:] + growth[:-1] - target[1:] - target[:-1]
    singles = growth[1:] - math.exp(-0.1)
    excess = np.sum(np.arange(x.size, 0, -1) * x**2) - 1
    return np.hstack([x[0] - 0.2, math.sqrt(1e-5) * pairs, math.sqrt(1e-5) * singles, excess])


# f(x0) grows like exp(n/5), and overflows a little beyond this maximum.
@family(n=10, minimum=1, maximum=3500)
def penalty_2(n: int) -> Problem:
    """MGH 24: penalty function II, a weak exponential fit held near an ellipsoid."""
    return Problem(
        fun_and_grad=fun_and_grad, residuals=residuals, x0=np.full(n, 0.5), f_min=MINIMA.get(n)
    )
