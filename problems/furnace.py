"""The gains of a PID controller for a furnace, whose heat reaches the sensor through three lags.

The set point steps up by 10 K. The cost is the integral of the squared error plus a charge on
power beyond what holds the new temperature. A loop that runs away has no cost.
"""

import math

from numpy.typing import NDArray

from optbench import Problem, compiled, family

from ._black_box import black_box
from ._dormand_prince import TIGHT, integrate

STEP = 10.0  # K
GAIN = 0.02  # K/W
HEATER_LAG, WALL_LAG, SENSOR_LAG, HORIZON = 120.0, 900.0, 60.0, 6000.0  # s
POWER_CHARGE = 2e-6  # K²/W²


@compiled
def rates(t: float, y: NDArray, x: NDArray, dy: NDArray) -> None:
    heater, wall, sensor, summed_error = y[0], y[1], y[2], y[3]
    error, warming = STEP - sensor, (wall - sensor) / SENSOR_LAG
    power = x[0] * error + x[1] * summed_error - x[2] * warming
    dy[0] = (GAIN * power - heater) / HEATER_LAG
    dy[1] = (heater - wall) / WALL_LAG
    dy[2] = warming
    dy[3] = error
    dy[4] = error**2 + POWER_CHARGE * (power - STEP / GAIN) ** 2


def cost(exact: bool, x: NDArray) -> float:
    end = integrate(rates, x, [0] * 5, [HORIZON], TIGHT if exact else 1e-5)[0]
    return end[4] if end[4] < STEP**2 * HORIZON else math.nan  # worse than leaving it cold


@family(n=3)
def furnace(n: int, exact: bool = False) -> Problem:
    """Control: a furnace's PID gains, through an ODE solver; undefined if the loop runs away."""
    return Problem(
        fun=black_box(cost, exact),
        names=["proportional", "integral", "derivative"],
        x0=[100, 0.1, 0],
        bounds=[(0, None)] * n,
        f_min=18467.9902702,
    )
