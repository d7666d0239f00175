"""The radial velocity of a star with one planet. The data are synthetic.

The time of periastron is a Julian date: large, and free to vary by only a few days.
"""

import numpy as np
from numpy.typing import NDArray

from optbench import Problem, family

from ._black_box import black_box, normal_draws

DATES = 2_460_000 + 1.5 * np.arange(48) + 0.3 * normal_draws(3, 48)
ERROR = 2.0  # m/s


def eccentric_anomaly(mean: NDArray, eccentricity: float, tolerance: float) -> NDArray:
    """Kepler's equation by plain iteration, which gives up near an eccentricity of 1."""
    anomaly = mean
    for _ in range(200):
        previous, anomaly = anomaly, mean + eccentricity * np.sin(anomaly)
        if abs(anomaly - previous).max() < tolerance:
            return anomaly
    return np.full_like(mean, np.nan)


def velocity(exact: bool, x: NDArray) -> NDArray:
    period, periastron, eccentricity, argument, amplitude, systemic = x
    mean = 2 * np.pi * (DATES - periastron) / period
    half = eccentric_anomaly(mean, eccentricity, 1e-13 if exact else 1e-4) / 2
    true = 2 * np.arctan(np.sqrt((1 + eccentricity) / (1 - eccentricity)) * np.tan(half))
    return systemic + amplitude * (np.cos(true + argument) + eccentricity * np.cos(argument))


TRUTH = np.array([31.4, 2_460_035.2, 0.34, 1.1, 56, -21_480])
MEASURED = velocity(True, TRUTH) + ERROR * normal_draws(3, 48, skip=48)


def residuals(exact: bool, x: NDArray) -> NDArray:
    return (velocity(exact, x) - MEASURED) / ERROR


@family(n=6)
def orbit(n: int, exact: bool = False) -> Problem:
    """Astronomy: a planet's orbit, through a loose solver of Kepler's equation (synthetic data)."""
    return Problem(
        residuals=black_box(residuals, exact),
        names=["period", "periastron", "eccentricity", "argument", "amplitude", "systemic"],
        x0=[30, 2_460_034, 0.2, 0.8, 45, -21_470],
        bounds=[
            (20, 40),
            (2_460_031, 2_460_039),
            (0, 1),
            (None, None),
            (0, None),
            (-21_550, -21_400),
        ],
        f_min=49.8291889907,
    )
