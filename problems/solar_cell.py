"""The single-diode model of a solar cell, which gives the current I only implicitly:

    I = I_light − I_dark (exp(U / (ideality · kT/q)) − 1) − U / R_shunt,    U = V + I R_series.

The data are synthetic.
"""

import numpy as np
from numpy.typing import NDArray

from optbench import Problem, family

from ._black_box import black_box, normal_draws, printed

VOLTAGES = np.linspace(-0.2, 0.66, 44)
THERMAL_VOLTAGE = 0.025693
ERROR = 2e-3  # A


def currents(tolerance: float, x: NDArray) -> NDArray:
    """By Newton's method, which gives up if it starts too far up the exponential."""
    light, dark, ideality, series, shunt = x
    knee, current = ideality * THERMAL_VOLTAGE, np.zeros(VOLTAGES.size)
    for _ in range(30):
        junction = VOLTAGES + current * series
        diode = dark * np.exp(junction / knee)
        excess = light - diode + dark - junction / shunt - current
        step = excess / (1 + series * (diode / knee + 1 / shunt))
        current = current + step
        if abs(step).max() < tolerance:
            return current
    return np.full_like(current, np.nan)


MEASURED = currents(1e-12, np.array([5.2, 2.5e-8, 1.3, 6e-3, 14])) + ERROR * normal_draws(5, 44)


def residuals(exact: bool, x: NDArray) -> NDArray:
    return (currents(1e-12, x) if exact else printed(currents(1e-3, x), 7)) - MEASURED


@family(n=5)
def solar_cell(n: int, exact: bool = False) -> Problem:
    """Electronics: a solar cell's circuit, from a solver that prints 7 digits (synthetic data)."""
    return Problem(
        residuals=black_box(residuals, exact),
        names=["light_current", "dark_current", "ideality", "r_series", "r_shunt"],
        x0=[5, 1e-7, 1.45, 0.01, 50],
        bounds=[(0, 10), (0, 1e-5), (1, 2), (0, 0.1), (1, 1e4)],
        f_min=0.000121917814897,
    )
