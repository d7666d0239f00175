"""Ray's batch reactor, A → B → C, with an upper limit of our own on the temperature."""

import math

import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family

from ._black_box import black_box
from ._dormand_prince import TIGHT, integrate


@compiled
def rates(t: float, y: NDArray, knots: NDArray, dy: NDArray) -> None:
    place = t * (knots.size - 1)
    i = min(int(place), knots.size - 2)
    temperature = knots[i] + (place - i) * (knots[i + 1] - knots[i])
    formed = 4000 * math.exp(-2500 / temperature) * y[0] ** 2
    dy[0] = -formed
    dy[1] = formed - 620_000 * math.exp(-5000 / temperature) * y[1]


def negative_yield(exact: bool, x: NDArray) -> float:
    corners = np.arange(1, x.size) / (x.size - 1)  # no step may straddle one
    return -integrate(rates, x, [1, 0], corners, TIGHT if exact else 1e-6)[-1, 1]


@family(n=12)
def reactor(n: int, exact: bool = False) -> Problem:
    """The temperatures over time that maximise a batch reactor's yield, through an ODE solver."""
    return Problem(
        fun=black_box(negative_yield, exact),
        names=[f"T{i}" for i in range(n)],
        x0=[340] * n,
        bounds=[(298, 370)] * n,
        f_min=-0.610424034324,
    )
