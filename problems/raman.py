"""Four pseudo-Voigt peaks on a sloping baseline. The counts are synthetic, with shot noise."""

import numpy as np
from numpy.typing import NDArray

from optbench import Problem, family

from ._black_box import black_box, normal_draws

SHIFTS = np.linspace(1200, 1700, 126)  # 1/cm
OF_A_PEAK = "height", "centre", "half_width", "lorentz_share"
TRUTH = np.array([
    42e3, 1348, 32, 1,
     6e3, 1480, 45, 0,
    65e3, 1584, 14, 0.7,
    15e3, 1618,  9, 1,
     3e3, 2,
])  # fmt: skip
START = np.array([
    40e3, 1350, 25, 0.5,
     5e3, 1490, 30, 0.5,
    60e3, 1580, 15, 0.5,
    20e3, 1620, 10, 0.5,
     4e3, 0,
])  # fmt: skip


def spectrum(x: NDArray) -> NDArray:
    height, centre, half_width, lorentz_share = x[:-2].reshape(-1, 4).T[:, :, None]
    u = ((SHIFTS - centre) / half_width) ** 2
    peaks = height * (lorentz_share / (1 + u) + (1 - lorentz_share) * 2.0**-u)
    return peaks.sum(axis=0) + x[-2] + x[-1] * (SHIFTS - 1450)


COUNTS = np.round(spectrum(TRUTH) + np.sqrt(spectrum(TRUTH)) * normal_draws(1, 126, skip=102))


def residuals(exact: bool, x: NDArray) -> NDArray:
    return (spectrum(x).astype(np.float64 if exact else np.float32) - COUNTS) / np.sqrt(COUNTS)


@family(n=18)
def raman(n: int, exact: bool = False) -> Problem:
    """Four overlapping peaks of a Raman spectrum, in single precision (synthetic data)."""
    peak_bounds = [
        pair
        for centre in START[1:-2:4]
        for pair in [(0, 2e5), (centre - 25, centre + 25), (2, 80), (0, 1)]
    ]
    return Problem(
        residuals=black_box(residuals, exact),
        names=[*(f"{name}_{i}" for i in range(1, 5) for name in OF_A_PEAK), "baseline", "slope"],
        x0=START,
        bounds=[*peak_bounds, (0, 2e4), (-20, 20)],
        f_min=107.317058532,
    )
