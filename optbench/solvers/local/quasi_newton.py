"""The loop that the line-search quasi-Newton methods share."""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from optbench.core.arrays import Point, Vector
from optbench.core.errors import Stalled
from optbench.evaluation.gate import Gate
from optbench.numerics.compact import OutOfRoom
from optbench.numerics.line_search import Sample
from optbench.solvers.local.ray import NO_DESCENT, Ray


class Metric(Protocol):
    """An approximation H to the inverse Hessian, which starts as the identity."""

    Hg: Vector
    updates: int

    def absorb(self, s: Vector, y: Vector, g: Vector) -> bool: ...


def iterate(
    gate: Gate,
    point: Point,
    new_metric: Callable[[Vector], Metric],
    search: Callable[[Ray, float], Sample | None],
    *,
    speculate: bool = False,
    unit_first_step: bool = True,
) -> None:
    """Search along −Hg and update H. If that fails, start again from H = I.

    The identity knows nothing of the scale of f, so its first trial is a step of length 1.
    """
    while True:
        metric = new_metric(point.g)
        while True:
            ray = Ray(gate, point, -metric.Hg, speculate)
            if not ray.descends:
                break
            found = search(ray, 1 / ray.length if unit_first_step and not metric.updates else 1.0)
            if found is None:
                break
            previous, point = point, found.point
            gate.advance(point)
            try:
                metric.absorb(point.x - previous.x, point.g - previous.g, point.g)
            except (np.linalg.LinAlgError, OutOfRoom):
                metric.updates += 1
                break
        if not metric.updates:
            raise Stalled(NO_DESCENT)
        del metric  # before its successor is allocated
