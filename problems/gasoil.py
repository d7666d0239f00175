import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family

from ._black_box import black_box, printed
from ._dormand_prince import TIGHT, integrate

# From Tjoa and Biegler (1991), as in the COPS test set.
TIMES = np.array([
    0.025, 0.05, 0.075, 0.1, 0.125, 0.15, 0.175, 0.2, 0.225, 0.25,
    0.3, 0.35, 0.4, 0.45, 0.5, 0.55, 0.65, 0.75, 0.85, 0.95,
])  # fmt: skip
GAS_OIL = np.array([
    0.8105, 0.6208, 0.5258, 0.4345, 0.3903, 0.3342, 0.3034, 0.2735, 0.2405, 0.2283,
    0.2071, 0.1669, 0.1530, 0.1339, 0.1265, 0.1200, 0.0990, 0.0870, 0.0770, 0.0690,
])  # fmt: skip
GASOLINE = np.array([
    0.2000, 0.2886, 0.3010, 0.3215, 0.3123, 0.2716, 0.2551, 0.2258, 0.1959, 0.1789,
    0.1457, 0.1198, 0.0909, 0.0719, 0.0561, 0.0460, 0.0280, 0.0190, 0.0140, 0.0100,
])  # fmt: skip
MEASURED = np.column_stack([GAS_OIL, GASOLINE])


@compiled
def rates(t: float, y: NDArray, k: NDArray, dy: NDArray) -> None:
    gas_oil, gasoline = y[0], y[1]
    dy[0] = -(k[0] + k[2]) * gas_oil**2
    dy[1] = k[0] * gas_oil**2 - k[1] * gasoline


def residuals(exact: bool, x: NDArray) -> NDArray:
    shares = integrate(rates, x, [1, 0], TIMES, TIGHT if exact else 1e-6)
    return (shares if exact else printed(shares, 6)) - MEASURED


@family(n=3)
def gasoil(n: int, exact: bool = False) -> Problem:
    """Three rate constants of the cracking of gas oil, from an ODE solver that prints 6 digits."""
    return Problem(
        residuals=black_box(residuals, exact),
        names=["k1", "k2", "k3"],
        x0=[5, 5, 5],
        bounds=[(0, None)] * n,
        f_min=0.0052365958339,
    )
