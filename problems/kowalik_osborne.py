import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family

# Kowalik and Osborne's data, from MINPACK's test functions. The minimum assumes this rounding of U.
Y = np.array([
    0.1957, 0.1947, 0.1735, 0.1600, 0.0844, 0.0627,
    0.0456, 0.0342, 0.0323, 0.0235, 0.0246,
])  # fmt: skip
U = np.array([4, 2, 1, 0.5, 0.25, 0.167, 0.125, 0.1, 0.0833, 0.0714, 0.0625])


@compiled
def fun_and_grad(x: NDArray) -> tuple[float, NDArray]:
    f, g = 0.0, np.zeros(4)
    for i in range(Y.size):
        u = U[i]
        denominator = u**2 + u * x[2] + x[3]
        ratio = (u**2 + u * x[1]) / denominator
        r = Y[i] - x[0] * ratio
        f += r**2
        weight = 2 * r * x[0] / denominator
        g[0] -= 2 * r * ratio
        g[1] -= weight * u
        g[2] += weight * ratio * u
        g[3] += weight * ratio
    return f, g


def residuals(x: NDArray) -> NDArray:
    return Y - x[0] * (U**2 + U * x[1]) / (U**2 + U * x[2] + x[3])


@family(n=4)
def kowalik_osborne(n: int) -> Problem:
    """MGH 15: Kowalik and Osborne's rational fit to 11 points."""
    return Problem(
        fun_and_grad=fun_and_grad,
        residuals=residuals,
        x0=[0.25, 0.39, 0.415, 0.39],
        f_min=0.0003075056038492376,
        other_minima=[0.00102734],  # a limit at infinity
    )
