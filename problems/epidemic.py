"""An SEIR epidemic in which contacts fall at a lockdown. The weekly counts are synthetic.

The solver steps over the lockdown without being told of it, which adds to its noise.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family

from ._black_box import black_box, normal_draws
from ._dormand_prince import TIGHT, integrate

POPULATION = 2e6
LATENT_DAYS, INFECTIOUS_DAYS, LOCKDOWN_DAY = 3.0, 5.0, 45.0
WEEK_ENDS = 7.0 * np.arange(1, 27)


@compiled
def rates(t: float, y: NDArray, x: NDArray, dy: NDArray) -> None:
    susceptible, exposed, infectious = y[0], y[1], y[2]
    transmission = x[0] if t < LOCKDOWN_DAY else x[0] * (1 - x[1])
    infections = transmission * susceptible * infectious
    dy[0] = -infections
    dy[1] = infections - exposed / LATENT_DAYS
    dy[2] = exposed / LATENT_DAYS - infectious / INFECTIOUS_DAYS
    dy[3] = exposed / LATENT_DAYS


def weekly_cases(exact: bool, x: NDArray) -> NDArray:
    first_exposed, reported_share = x[2:]
    y0 = [POPULATION - first_exposed, first_exposed, 0, 0]
    onsets = integrate(rates, x, y0, WEEK_ENDS, TIGHT if exact else 1e-7)[:, 3]
    return reported_share * np.diff(onsets, prepend=0)


@cache
def reported() -> NDArray:
    expected = weekly_cases(True, np.array([2.6e-7, 0.45, 150, 0.18]))
    return np.round(expected + np.sqrt(expected) * normal_draws(4, WEEK_ENDS.size))


def residuals(exact: bool, x: NDArray) -> NDArray:
    """The square root gives counts of any size the same variance."""
    return 2 * (np.sqrt(weekly_cases(exact, x)) - np.sqrt(reported()))


@family(n=4)
def epidemic(n: int, exact: bool = False) -> Problem:
    """Epidemiology: an SEIR model with a lockdown, through an ODE solver (synthetic data)."""
    return Problem(
        residuals=black_box(residuals, exact),
        names=["transmission", "lockdown_effect", "first_exposed", "reported_share"],
        x0=[2.3e-7, 0.3, 300, 0.1],
        bounds=[(0, None), (0, 1), (1, 1e5), (0, 1)],
        f_min=18.21428763,
    )
