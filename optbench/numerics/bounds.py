"""What bounds do to a gradient."""

import numpy as np

from optbench.core.arrays import Matrix, Point, Vector


def free_gradient(point: Point, bounds: Matrix | None) -> Vector:
    """The gradient, without the components that push against an active bound."""
    if bounds is None:
        return point.g
    x, _, g = point
    margin = 1e-12 * np.maximum(1.0, np.abs(x))
    held = ((x <= bounds[:, 0] + margin) & (g > 0)) | ((x >= bounds[:, 1] - margin) & (g < 0))
    return np.where(held, 0.0, g)
