"""Airy's reflectance of one film on silicon, at normal incidence. The data are synthetic."""

import numpy as np
from numpy.typing import NDArray

from optbench import Problem, family

from ._black_box import black_box, normal_draws, printed

WAVELENGTHS = np.linspace(450e-9, 900e-9, 91)
SUBSTRATE = 3.42 + 2.0e-13 / WAVELENGTHS**2  # roughly the index of silicon
ERROR = 2e-3


def reflectance(x: NDArray) -> NDArray:
    thickness, cauchy_a, cauchy_b, extinction, gain = x
    index = cauchy_a + cauchy_b / WAVELENGTHS**2 + 1j * extinction
    top, bottom = (1 - index) / (1 + index), (index - SUBSTRATE) / (index + SUBSTRATE)
    echo = bottom * np.exp(4j * np.pi * index * thickness / WAVELENGTHS)
    return gain * abs((top + echo) / (1 + top * echo)) ** 2


MEASURED = reflectance(np.array([212e-9, 1.62, 9e-15, 0.012, 0.97])) + ERROR * normal_draws(2, 91)


def residuals(exact: bool, x: NDArray) -> NDArray:
    return ((reflectance(x) if exact else printed(reflectance(x), 6)) - MEASURED) / ERROR


@family(n=5)
def thin_film(n: int, exact: bool = False) -> Problem:
    """Optics: a film's thickness and index from its reflectance, to 6 digits (synthetic data)."""
    return Problem(
        residuals=black_box(residuals, exact),
        names=["thickness", "cauchy_a", "cauchy_b", "extinction", "gain"],
        x0=[200e-9, 1.55, 0, 0, 1],
        bounds=[(0, None), (1, 3), (None, None), (0, None), (0.5, 1.5)],
        f_min=92.3996436137,
    )
