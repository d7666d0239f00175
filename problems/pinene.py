import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family

from ._black_box import black_box
from ._dormand_prince import TIGHT, integrate

# From Box, Hunter, MacGregor and Erjavec (1973), as in the COPS test set: minutes, then the
# percentages of α-pinene, dipentene, allo-ocimene, pyronene and the dimer.
DATA = np.array([
    [ 1230, 88.35,  7.3, 2.3, 0.4,  1.75],
    [ 3060, 76.4,  15.6, 4.5, 0.7,  2.8],
    [ 4920, 65.1,  23.1, 5.3, 1.1,  5.8],
    [ 7800, 50.4,  32.9, 6.0, 1.5,  9.3],
    [10680, 37.5,  42.7, 6.0, 1.9, 12.0],
    [15030, 25.9,  49.1, 5.9, 2.2, 17.0],
    [22620, 14.0,  57.4, 5.1, 2.6, 21.0],
    [36420,  4.5,  63.1, 3.8, 2.9, 25.7],
])  # fmt: skip


@compiled
def rates(t: float, y: NDArray, k: NDArray, dy: NDArray) -> None:
    pinene, ocimene, dimer = y[0], y[2], y[4]
    dy[0] = -(k[0] + k[1]) * pinene
    dy[1] = k[0] * pinene
    dy[2] = k[1] * pinene - (k[2] + k[3]) * ocimene + k[4] * dimer
    dy[3] = k[2] * ocimene
    dy[4] = k[3] * ocimene - k[4] * dimer


def residuals(exact: bool, x: NDArray) -> NDArray:
    shares = integrate(rates, x, [100, 0, 0, 0, 0], DATA[:, 0], TIGHT if exact else 1e-5)
    return shares - DATA[:, 1:]


@family(n=5)
def pinene(n: int, exact: bool = False) -> Problem:
    """Five rate constants of the isomerisation of α-pinene, through an adaptive ODE solver."""
    return Problem(
        residuals=black_box(residuals, exact),
        names=["k1", "k2", "k3", "k4", "k5"],
        x0=[1e-4] * n,
        bounds=[(0, 1e-2)] * n,
        f_min=19.8721669342,
    )
