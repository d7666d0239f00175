"""A cell's impedance: its leads, two depressed arcs and Warburg's diffusion, all in series.

The data are synthetic. Their second arc is a little sharper than any capacitor's, so that the bound
on its exponent is active.
"""

import numpy as np
from numpy.typing import NDArray

from optbench import Problem, family

from ._black_box import black_box, normal_draws

S = 2j * np.pi * np.logspace(-2, 4, 37)


def impedance(x: NDArray) -> NDArray:
    inductance, ohmic, warburg = x[:3]
    arcs = sum(r / (1 + (S * tau) ** exponent) for r, tau, exponent in (x[3:6], x[6:]))
    return S * inductance + ohmic + warburg / np.sqrt(S) + arcs


TRUTH = np.array([1.8e-7, 0.021, 2.4e-3, 6e-3, 8e-4, 0.78, 0.013, 0.06, 1.02])
MEASURED = impedance(TRUTH) * (1 + 3e-3 * normal_draws(6, 2 * S.size).view(complex))


def residuals(exact: bool, x: NDArray) -> NDArray:
    modelled = impedance(x).astype(np.complex128 if exact else np.complex64)
    return ((modelled - MEASURED) / abs(MEASURED)).view(float)


@family(n=9)
def battery(n: int, exact: bool = False) -> Problem:
    """Batteries: a circuit for an impedance spectrum, in single precision (synthetic data)."""
    arc_bounds = [(0, None), (0, None), (0.4, 1)]
    return Problem(
        residuals=black_box(residuals, exact),
        names=["inductance", "r0", "warburg", "r1", "tau1", "alpha1", "r2", "tau2", "alpha2"],
        x0=[1e-7, 0.02, 1e-3, 0.01, 1e-3, 1, 0.01, 0.1, 0.8],
        bounds=[(0, None)] * 3 + arc_bounds * 2,
        f_min=0.000803068683683,
    )
