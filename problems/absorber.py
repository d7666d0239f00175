"""Two micro-perforated panels before a wall, each with Maa's impedance and a cavity behind it."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from optbench import Problem, family

from ._black_box import black_box, printed

OMEGA = 2 * np.pi * np.geomspace(250, 2000, 28)
DENSITY, SOUND_SPEED, VISCOSITY = 1.2, 343.0, 1.8e-5
THICKNESS = 1e-3


def panel_impedance(diameter: float, porosity: float) -> NDArray:
    """Relative to that of air."""
    k = diameter * np.sqrt(OMEGA * DENSITY / (4 * VISCOSITY))
    friction = np.sqrt(1 + k**2 / 32) + np.sqrt(2) / 32 * k * diameter / THICKNESS
    inertia = 1 + 1 / np.sqrt(9 + k**2 / 2) + 0.85 * diameter / THICKNESS
    per_length = 32 * VISCOSITY / (DENSITY * diameter**2) * friction + 1j * OMEGA * inertia
    return THICKNESS * per_length / (porosity * SOUND_SPEED)


def reflected_share(exact: bool, x: NDArray) -> ArrayLike:
    admittance = np.zeros(OMEGA.size)  # of the wall
    for diameter, porosity, depth in x[3:], x[:3]:
        turn = 1j * np.tan(OMEGA * depth / SOUND_SPEED)
        cavity = (1 + admittance * turn) / (admittance + turn)
        admittance = 1 / (panel_impedance(diameter, porosity) + cavity)
    share = np.mean(abs((1 - admittance) / (1 + admittance)) ** 2)
    return share if exact else printed(share, 6)


@family(n=6)
def absorber(n: int, exact: bool = False) -> Problem:
    """Acoustics: the two perforated panels that reflect the least sound, printed to 6 digits."""
    return Problem(
        fun=black_box(reflected_share, exact),
        names=[f"{name}_{i}" for i in (1, 2) for name in ("diameter", "porosity", "depth")],
        x0=[5e-4, 0.02, 0.03, 5e-4, 0.01, 0.03],
        bounds=[(2e-4, 1e-3), (1e-3, 0.1), (0.01, 0.06)] * 2,
        f_min=0.10217145873,
    )
