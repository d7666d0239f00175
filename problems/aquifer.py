"""Theis's drawdown beside a pumped well. The data are synthetic.

There are no bounds, and the model is undefined unless both parameters have the same sign.
"""

from functools import cache

import numpy as np
from numpy.typing import NDArray

from optbench import Problem, family

from ._black_box import black_box, normal_draws, printed

SECONDS = np.geomspace(60, 86_400, 25)
DISCHARGE, DISTANCE = 0.012, 45.0  # m³/s, m


def drawdown(x: NDArray) -> NDArray:
    from scipy.special import exp1  # slow to import, and listing the problems imports this file

    transmissivity, storativity = x
    u = DISTANCE**2 * storativity / (4 * transmissivity * SECONDS)
    return DISCHARGE / (4 * np.pi * transmissivity) * exp1(u)


@cache
def measured() -> NDArray:
    return drawdown(np.array([1.6e-3, 2.3e-4])) + 0.02 * normal_draws(7, SECONDS.size)


def residuals(exact: bool, x: NDArray) -> NDArray:
    return (drawdown(x) if exact else printed(drawdown(x), 4)) - measured()


@family(n=2)
def aquifer(n: int, exact: bool = False) -> Problem:
    """Hydrology: an aquifer's two constants from a pumping test, to 4 digits (synthetic data)."""
    return Problem(
        residuals=black_box(residuals, exact),
        names=["transmissivity", "storativity"],
        x0=[5e-3, 1e-3],
        f_min=0.00810313128702,
    )
