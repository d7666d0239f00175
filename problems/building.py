"""The stiffness of each storey of a shear building, from its four lowest modes of vibration.

The data are synthetic, for a building that tapers and whose fifth storey is damaged.
"""

import numpy as np
from numpy.typing import NDArray

from optbench import Problem, family

from ._black_box import black_box, normal_draws, printed

STOREYS, MODES = 14, 4
FLOOR_MASS = 4e5  # kg
DRIFTS = np.eye(STOREYS) - np.eye(STOREYS, k=-1)


def modes(stiffness: NDArray) -> NDArray:
    """A column for each mode: its frequency, then its shape, of unit length with the roof ahead."""
    if not np.isfinite(stiffness).all():
        return np.full((1 + STOREYS, MODES), np.nan)
    squares, shapes = np.linalg.eigh(DRIFTS.T * stiffness @ DRIFTS / FLOOR_MASS)
    return np.vstack([np.sqrt(squares) / (2 * np.pi), shapes * np.sign(shapes[-1])])[:, :MODES]


TRUTH = np.linspace(9e8, 4e8, STOREYS) * np.where(np.arange(STOREYS) == 4, 0.6, 1)
ERRORS = np.vstack([2e-3 * modes(TRUTH)[0], np.full((STOREYS, MODES), 5e-3)])
MEASURED = modes(TRUTH) + ERRORS * normal_draws(8, ERRORS.size).reshape(ERRORS.shape)


def residuals(exact: bool, x: NDArray) -> NDArray:
    return ((modes(x) if exact else printed(modes(x), 6)) - MEASURED) / ERRORS


@family(n=STOREYS)
def building(n: int, exact: bool = False) -> Problem:
    """Structures: the stiffness of 14 storeys from modes printed to 6 digits (synthetic data)."""
    return Problem(
        residuals=black_box(residuals, exact),
        names=[f"k{storey}" for storey in range(1, n + 1)],
        x0=[8e8] * n,
        bounds=[(1e8, 2e9)] * n,
        f_min=61.5133049886,
    )
