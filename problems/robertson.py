"""Robertson's stiff kinetics, with c = 1 − a − b:

    a′ = k₃bc − k₁a,    b′ = −a′ − k₂b².

The data are synthetic: a and b for the textbook's rate constants, with errors of 2%.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family

from ._black_box import black_box, normal_draws

TIMES = np.logspace(-3, 4, 15)


@compiled
def euler(k: NDArray, a: float, b: float, span: float, steps: int) -> tuple[float, float]:
    """Linearly implicit steps, each of which solves (I − hJ) Δ = h (a′, b′) by Cramer's rule."""
    h = span / steps
    for _ in range(steps):
        c = 1 - a - b
        da = k[2] * b * c - k[0] * a
        db = -da - k[1] * b * b
        Jaa, Jab = -k[0] - k[2] * b, k[2] * (c - b)
        Jba, Jbb = -Jaa, -Jab - 2 * k[1] * b
        determinant = (1 - h * Jaa) * (1 - h * Jbb) - h * h * Jab * Jba
        a += h * ((1 - h * Jbb) * da + h * Jab * db) / determinant
        b += h * (h * Jba * da + (1 - h * Jaa) * db) / determinant
    return a, b


@compiled
def march(k: NDArray, rtol: float, max_steps: int, path: NDArray) -> bool:
    """Adaptive steps, each extrapolated to third order from one, two and three of Euler's."""
    a, b, t, proposed, row = 1.0, 0.0, 0.0, 1e-6, 0
    for _ in range(max_steps):
        h = min(proposed, TIMES[row] - t)
        a1, b1 = euler(k, a, b, h, 1)
        a2, b2 = euler(k, a, b, h, 2)
        a3, b3 = euler(k, a, b, h, 3)
        a_error, b_error = (a1 - 4 * a2 + 3 * a3) / 2, (b1 - 4 * b2 + 3 * b3) / 2
        error = max(abs(a_error) / (abs(a) + 1e-3), abs(b_error) / (abs(b) + 1e-7)) / rtol
        if error <= 1:
            t, a, b = t + h, 3 * a3 - 2 * a2 + a_error, 3 * b3 - 2 * b2 + b_error
            if t >= TIMES[row] * (1 - 1e-14):
                path[row, 0], path[row, 1] = a, b
                row += 1
                if row == TIMES.size:
                    return True
                continue  # a step cut short by an output time says nothing about the next
        growth = 0.9 * (error + 1e-30) ** (-1 / 3) if np.isfinite(error) else 0.0
        proposed = h * min(4.0, max(0.2, growth))
    return False


def concentrations(exact: bool, k: NDArray) -> NDArray:
    rtol, max_steps = (1e-10, 300_000) if exact else (1e-4, 3000)
    path = np.empty((TIMES.size, 2))
    return path if march(k, rtol, max_steps, path) else np.full_like(path, np.nan)


@cache
def measured() -> NDArray:
    errors = 0.02 * normal_draws(1, 2 * TIMES.size).reshape(-1, 2)
    return concentrations(True, np.array([0.04, 3e7, 1e4])) * (1 + errors)


def residuals(exact: bool, x: NDArray) -> NDArray:
    return concentrations(exact, x) / measured() - 1


@family(n=3)
def robertson(n: int, exact: bool = False) -> Problem:
    """Three rate constants nine decades apart, through a loose stiff solver (synthetic data)."""
    return Problem(
        residuals=black_box(residuals, exact),
        names=["k1", "k2", "k3"],
        x0=[0.1, 1e7, 3e3],
        bounds=[(1e-3, 1), (1e5, 1e9), (1e2, 1e6)],
        f_min=0.00878890765143,
    )
