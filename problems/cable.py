"""A taut steel cable under five loads, which comes to rest where its potential energy is least.

All displacements start at 0. Those along the cable end as millimetres, and the sags as decimetres.
"""

import numpy as np
from numpy.typing import NDArray

from optbench import Problem, family

from ._black_box import black_box, printed

SPACING = 4.0  # m
RIGIDITY, PRETENSION = 2e6, 5e3  # N
LOADS = np.array([400.0, 900, 300, 1500, 600])  # N


def energy(exact: bool, x: NDArray) -> NDArray:
    shift_and_sag = x.reshape(2, -1)
    along, down = np.diff(shift_and_sag, prepend=0, append=0)
    stretch = np.hypot(SPACING + along, down) - SPACING
    stored = np.sum(PRETENSION * stretch + RIGIDITY / (2 * SPACING) * stretch**2)
    joules = stored - np.sum(LOADS * shift_and_sag[1])
    return joules if exact else printed(joules, 9)


@family(n=10)
def cable(n: int, exact: bool = False) -> Problem:
    """Mechanics: a loaded cable's shape of least energy, printed to 9 digits."""
    return Problem(
        fun=black_box(energy, exact),
        names=[f"{name}_{i}" for name in ("shift", "sag") for i in range(1, 6)],
        x0=[0] * n,
        f_min=-2016.99476877,
    )
