from functools import partial

import numpy as np
from numpy.typing import NDArray

from optbench import InputError, Problem, compiled, family


@compiled
def full_rank(m: int, x: NDArray) -> tuple[float, NDArray]:
    n = x.size
    total = 0.0
    for i in range(n):
        total += x[i]
    s = 2 * total / m + 1
    # Each of the last m − n residuals is −s.
    f, residual_sum = (m - n) * s**2, -(m - n) * s
    for i in range(n):
        f += (x[i] - s) ** 2
        residual_sum += x[i] - s
    g = np.empty(n)
    for i in range(n):
        g[i] = 2 * (x[i] - s) - 4 * residual_sum / m
    return f, g


@compiled
def rank_1(m: int, border: int, x: NDArray) -> tuple[float, NDArray]:
    """The first and last `border` rows and columns of the matrix are zero."""
    columns = range(border, x.size - border)
    s = 0.0
    for j in columns:
        s += (j + 1) * x[j]
    f, slope = 2.0 * border, 0.0
    for i in range(1, m - 2 * border + 1):
        r = i * s - 1
        f += r**2
        slope += 2 * r * i
    g = np.zeros(x.size)
    for j in columns:
        g[j] = (j + 1) * slope
    return f, g


def full_rank_residuals(m: int, x: NDArray) -> NDArray:
    return np.append(x, np.zeros(m - x.size)) - 2 * x.sum() / m - 1


def rank_1_residuals(m: int, border: int, x: NDArray) -> NDArray:
    s = np.sum((np.arange(1, x.size + 1) * x)[border : x.size - border])
    zeros = np.zeros(border)
    return np.hstack([zeros, np.arange(1, m - 2 * border + 1) * s, zeros]) - 1


def residual_count(n: int, m: int | None) -> int:
    if m is None:
        return 2 * n
    if not isinstance(m, int | np.integer) or m < n:
        raise InputError(f"A linear problem needs a whole number m ≥ n = {n}, not {m!r}.")
    return int(m)


@family(n=10, minimum=1)
def linear_full_rank(n: int, m: int | None = None) -> Problem:
    """MGH 32: linear least squares of full rank, with m = 2n residuals by default."""
    m = residual_count(n, m)
    return Problem(
        fun_and_grad=partial(full_rank, m),
        residuals=partial(full_rank_residuals, m),
        x0=np.ones(n),
        f_min=m - n,
    )


@family(n=10, minimum=1)
def linear_rank_1(n: int, m: int | None = None) -> Problem:
    """MGH 33: linear least squares of rank 1, with m = 2n residuals by default."""
    m = residual_count(n, m)
    f_min = m * (m - 1) / (2 * (2 * m + 1))
    return Problem(
        fun_and_grad=partial(rank_1, m, 0),
        residuals=partial(rank_1_residuals, m, 0),
        x0=np.ones(n),
        f_min=f_min,
    )


# With fewer than three variables f is constant.
@family(n=10, minimum=3)
def linear_rank_1_zeros(n: int, m: int | None = None) -> Problem:
    """MGH 34: linear least squares of rank 1, bordered by zero rows and columns."""
    m = residual_count(n, m)
    f_min = (m**2 + 3 * m - 6) / (2 * (2 * m - 3))
    return Problem(
        fun_and_grad=partial(rank_1, m, 1),
        residuals=partial(rank_1_residuals, m, 1),
        x0=np.ones(n),
        f_min=f_min,
    )
