import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family

from ._black_box import black_box, printed
from ._dormand_prince import TIGHT, integrate

# The first subject of R's data set Theoph.
DOSE = 320  # mg
HOURS = np.array([0.25, 0.57, 1.12, 2.02, 3.82, 5.1, 7.03, 9.05, 12.12, 24.37])
MEASURED = np.array([2.84, 6.57, 10.5, 9.66, 8.58, 8.36, 7.47, 6.89, 5.94, 3.28])  # mg/l


@compiled
def rates(t: float, y: NDArray, x: NDArray, dy: NDArray) -> None:
    absorption, clearance, volume = x[0], x[1], x[2]  # 1/s, m³/s, m³
    in_gut, in_blood = y[0], y[1]
    dy[0] = -absorption * in_gut
    dy[1] = absorption * in_gut - clearance / volume * in_blood


def residuals(exact: bool, x: NDArray) -> NDArray:
    in_blood = integrate(rates, x, [DOSE, 0], 3600 * HOURS, TIGHT if exact else 1e-6)[:, 1]
    concentration = in_blood / (1e3 * x[2])
    return (concentration if exact else printed(concentration, 5)) - MEASURED


@family(n=3)
def theophylline(n: int, exact: bool = False) -> Problem:
    """The uptake and clearance of a drug in SI units, from an ODE solver that prints 5 digits."""
    return Problem(
        residuals=black_box(residuals, exact),
        names=["absorption", "clearance", "volume"],
        x0=[3e-4, 1e-6, 0.04],
        f_min=3.7384090243,
    )
