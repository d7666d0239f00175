import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    n = x.size
    # The gradient needs the product of all variables but one, and that one may be zero.
    product_before = np.empty(n)
    total, product = 0.0, 1.0
    for i in range(n):
        product_before[i] = product
        total += x[i]
        product *= x[i]
    f, residual_sum, g = 0.0, 0.0, np.zeros(n)
    for i in range(n - 1):
        r = x[i] + total - (n + 1)
        f += r**2
        residual_sum += r
        g[i] = 2 * r
    last, product_after = product - 1, 1.0
    for i in range(n - 1, -1, -1):
        g[i] += 2 * residual_sum + 2 * last * product_before[i] * product_after
        product_after *= x[i]
    return f + last**2, g


def residuals(x: NDArray) -> NDArray:
    return np.append(x[:-1] + x.sum() - (x.size + 1), x.prod() - 1)


@family(n=10, minimum=1)
def brown_almost_linear(n: int) -> Problem:
    """MGH 27: Brown's n − 1 linear equations and one product."""
    return Problem(
        fun_and_grad=fun_and_grad,
        residuals=residuals,
        x0=np.full(n, 0.5),
        f_min=0.0,
        other_minima=[1.0] if n >= 3 else [],  # at (0, …, 0, n + 1)
    )
