from functools import partial

import numpy as np
from numpy.typing import NDArray

from optbench import InputError, Problem, compiled, family

# The lowest values known for m = n. Exact rules exist only for n ≤ 7 and n = 9.
MINIMA = dict.fromkeys([1, 2, 3, 4, 5, 6, 7, 9], 0.0) | {
    8: 0.003516873725677919,
    10: 0.004772713696375341,
    20: 0.004572955186867838,
    50: 0.005386315317011752,
}


@compiled
def fun_and_grad(m: int, x: NDArray) -> tuple[float, NDArray]:
    n = x.size
    # Chebyshev polynomials at 2x − 1 and their slopes, by recurrence since x may leave [0, 1].
    T, T_before = np.empty(n), np.empty(n)
    slope, slope_before = np.empty(n), np.empty(n)
    for j in range(n):
        T[j], T_before[j] = 2 * x[j] - 1, 1.0
        slope[j], slope_before[j] = 2.0, 0.0
    f, g = 0.0, np.zeros(n)
    for degree in range(1, m + 1):
        total = 0.0
        for j in range(n):
            total += T[j]
        integral = 0.0 if degree % 2 else -1 / (degree**2 - 1)
        r = total / n - integral
        f += r**2
        for j in range(n):
            g[j] += 2 * r / n * slope[j]
            z = 2 * x[j] - 1
            slope[j], slope_before[j] = 4 * T[j] + 2 * z * slope[j] - slope_before[j], slope[j]
            T[j], T_before[j] = 2 * z * T[j] - T_before[j], T[j]
    return f, g


def residuals(m: int, x: NDArray) -> NDArray:
    z = 2 * x - 1
    T, T_before, r = z, np.ones(x.size), np.empty(m)
    for degree in range(1, m + 1):
        integral = 0.0 if degree % 2 else -1 / (degree**2 - 1)
        r[degree - 1] = T.sum() / x.size - integral
        T, T_before = 2 * z * T - T_before, T
    return r


@family(n=8, minimum=1)
def chebyquad(n: int, m: int | None = None) -> Problem:
    """MGH 35: nodes of an equal-weight quadrature rule of degree m, by default n."""
    m = n if m is None else m
    if not isinstance(m, int | np.integer) or m < n:
        raise InputError(f"chebyquad needs a whole number m ≥ {n}, not {m!r}.")
    return Problem(
        fun_and_grad=partial(fun_and_grad, int(m)),
        residuals=partial(residuals, int(m)),
        x0=np.arange(1, n + 1) / (n + 1),
        f_min=MINIMA.get(n) if m == n else None,
        other_minima=[0.006503954800882306] if m == n == 10 else [],  # the one MGH publish
    )
