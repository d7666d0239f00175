"""How far a point is from a minimizer, as measurements around it show."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optbench.core.arrays import Matrix, Point, Vector
from optbench.driver.unitless.parabolas import Parabolas, lowest, reach, room


class Estimate(NamedTuple):
    centre: Point
    gap: float
    """By how much f can still fall."""
    step: Vector
    """To the minimizer."""
    curvatures: Vector
    """Of f in each variable."""
    model: Parabolas
    """It has no directions if the variables are too many."""
    loose: Matrix
    """The directions in which f showed no minimum, although no bound stops it."""
    noise: float = 0.0
    """In f, as measured here."""
    doubt: float = 0.0
    """The part of the gap that errors in the derivatives could account for."""
    is_direct: bool = False
    """Whether it rests on values of f alone, and on no assumption about its derivatives."""

    @property
    def directions(self) -> Parabolas | None:
        """To be measured again."""
        return self.model if len(self.model.D) else None


def estimate_from(
    centre: Point, model: Parabolas, bounds: Matrix | None, is_flat: NDArray[np.bool_] | None = None
) -> Estimate:
    """A centre without a gradient gets the model's."""
    x, downhill = centre.x, model.downhill()
    to_bound, in_reach = room(x, downhill, bounds), reach(x, model.D)
    distances, falls = lowest(model.slopes, model.curvatures, np.minimum(to_bound, in_reach))
    is_loose = distances >= in_reach
    if is_flat is not None:
        distances[is_flat], falls[is_flat], is_loose[is_flat] = 0.0, 0.0, True
    g, curvatures = model.in_coordinates()
    centre = centre if centre.g.size else centre._replace(g=g)
    return Estimate(
        centre, float(falls.sum()), distances @ downhill, curvatures, model, model.D[is_loose]
    )


def estimate_by_axes(centre: Point, curvatures: Vector, bounds: Matrix | None) -> Estimate:
    """For too many variables to form a Hessian."""
    x, _, g = centre
    farthest = np.maximum(1.0, np.abs(x))
    if bounds is not None:
        farthest = np.minimum(farthest, np.where(g > 0, x - bounds[:, 0], bounds[:, 1] - x))
    distances, falls = lowest(g, np.abs(curvatures), np.where(g == 0, 0.0, farthest))
    none = np.empty((0, x.size))
    return Estimate(
        centre,
        float(falls.sum()),
        -np.sign(g) * distances,
        np.abs(curvatures),
        Parabolas(none, x[:0], x[:0]),
        none,
    )
