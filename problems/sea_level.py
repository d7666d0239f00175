import numpy as np
from numpy.typing import NDArray

from optbench import Problem, family

from ._black_box import black_box, printed

# The highest sea level of each year at Port Pirie, in metres, from Coles (2001).
LEVELS = np.array([
    4.03, 3.83, 3.65, 3.88, 4.01, 4.08, 4.18, 3.80, 4.36, 3.96, 3.98, 4.69, 3.85,
    3.96, 3.85, 3.93, 3.75, 3.63, 3.57, 4.25, 3.97, 4.05, 4.24, 4.22, 3.73, 4.37,
    4.06, 3.71, 3.96, 4.06, 4.55, 3.79, 3.89, 4.11, 3.85, 3.86, 3.86, 4.21, 4.01,
    4.11, 4.24, 3.96, 4.21, 3.74, 3.85, 3.88, 3.66, 4.11, 3.71, 4.18, 3.90, 3.78,
    3.91, 3.72, 4.00, 3.66, 3.62, 4.33, 4.55, 3.75, 4.08, 3.90, 3.88, 3.94, 4.33,
])  # fmt: skip


def negative_log_likelihood(exact: bool, x: NDArray) -> NDArray:
    """NaN where a level lies outside the distribution's support."""
    location, scale, shape = x
    u = np.log1p(shape * (LEVELS - location) / scale)
    f = np.sum(np.log(scale) + (1 + 1 / shape) * u + np.exp(-u / shape))
    return f if exact else printed(f, 7)


@family(n=3)
def sea_level(n: int, exact: bool = False) -> Problem:
    """The likelihood of a generalised extreme value law for sea levels, printed to 7 digits."""
    return Problem(
        fun=black_box(negative_log_likelihood, exact),
        names=["location", "scale", "shape"],
        x0=[4, 0.3, 0.1],
        f_min=-4.33905847368,
    )
