"""Glosten, Jagannathan and Runkle's GARCH model: a return is μ + e, and the next e has variance

    h₊ = ω + (α + γ [e < 0]) e² + βh.

The returns are synthetic. They are drawn with a negative α, so that its bound is active.
"""

import math
from functools import cache

import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family

from ._black_box import black_box, normal_draws, printed


@compiled
def stationary_variance(x: NDArray) -> float:
    return x[1] / (1 - x[2] - x[3] / 2 - x[4])


@compiled
def next_variance(x: NDArray, h: float, e: float) -> float:
    return x[1] + (x[2] + x[3] * (e < 0)) * e * e + x[4] * h


@compiled
def surprises(x: NDArray, returns: NDArray) -> NDArray:
    """The negative logarithm of each return's density, given those before it."""
    terms, h = np.empty(returns.size), stationary_variance(x)
    for day in range(returns.size):
        e = returns[day] - x[0]
        terms[day] = 0.5 * (np.log(2 * np.pi * h) + e * e / h)
        h = next_variance(x, h, e)
    return terms


@cache
def daily_returns() -> NDArray:
    truth = np.array([3e-4, 2e-6, -0.01, 0.16, 0.91])
    returns, h = [], stationary_variance(truth)
    for draw in normal_draws(1, 1500, skip=228):
        e = math.sqrt(h) * draw
        returns.append(truth[0] + e)
        h = next_variance(truth, h, e)
    return np.array(returns)


def negative_log_likelihood(exact: bool, x: NDArray) -> NDArray | float:
    if not 0 < stationary_variance(x) < math.inf:
        return math.nan
    f = surprises(x, daily_returns()).sum()
    return f if exact else printed(f, 10)


@family(n=5)
def garch(n: int, exact: bool = False) -> Problem:
    """The likelihood of a GARCH model, undefined where it is not stationary (synthetic data)."""
    return Problem(
        fun=black_box(negative_log_likelihood, exact),
        names=["mu", "omega", "alpha", "gamma", "beta"],
        x0=[0, 5e-6, 0.05, 0.05, 0.85],
        bounds=[(-0.01, 0.01), (1e-9, 1e-4), (0, 0.5), (0, 0.5), (0, 1)],
        f_min=-4960.38355375,
    )
