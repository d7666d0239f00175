"""Which variables the bounds hold."""

import numpy as np

from optbench.core.arrays import Mask, Matrix, Point, Vector


def free_gradient(point: Point, bounds: Matrix | None) -> Vector:
    """The gradient, without the components that push against an active bound."""
    if bounds is None:
        return point.g
    x, _, g = point
    margin = 1e-12 * np.maximum(1.0, np.abs(x))
    held = ((x <= bounds[:, 0] + margin) & (g > 0)) | ((x >= bounds[:, 1] - margin) & (g < 0))
    return np.where(held, 0.0, g)


def stayed_on_bounds(old: Vector, new: Vector, bounds: Matrix | None) -> Mask | None:
    """Which variables were on a bound throughout a step."""
    if bounds is None:
        return None
    return (old == new) & (new[:, None] == bounds).any(axis=1)
