"""What the problems of the suite `models` share.

Each has the parameter `exact`, which takes out its noise: a tight tolerance for its solver, and no
rounding. Its `f_min` is the minimum of that exact model.
"""

from collections.abc import Callable
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from optbench import InputError


def black_box(model: Callable[[bool, NDArray], Any], exact: bool) -> Callable[[NDArray], Any]:
    """`model(exact, x)` as a function of x, which gives NaN without a warning where it fails."""
    if exact not in (True, False):
        raise InputError(f"exact must be true or false, not {exact!r}.")
    return partial(_quietly, model, exact)


def _quietly(model: Callable[[bool, NDArray], Any], exact: bool, x: NDArray) -> Any:
    with np.errstate(all="ignore"):
        return model(exact, x)


def printed(values: ArrayLike, digits: int) -> NDArray:
    """The values as they come back from a file written with so many significant digits."""
    exponent = np.floor(np.log10(np.abs(values).clip(min=1e-290)))
    last_place = 10.0 ** (exponent - digits + 1)
    return np.round(values / last_place) * last_place


def normal_draws(seed: int, count: int, skip: int = 0) -> NDArray:
    """For synthetic data. NumPy has frozen this generator, so they are the same in any version."""
    return np.random.RandomState(seed).standard_normal(skip + count)[skip:]
