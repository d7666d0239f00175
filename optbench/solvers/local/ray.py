"""The objective along one direction, as the line searches want it."""

import math

from optbench.core.arrays import Matrix, Point, Vector
from optbench.evaluation.gate import Gate
from optbench.numerics.line_search import Sample, conmin_search, frugal_search
from optbench.numerics.path import Path
from optbench.numerics.vectors import dot

NO_DESCENT = "No step along the steepest descent lowers f."


class Ray:
    def __init__(self, gate: Gate, point: Point, d: Vector, speculate: bool = False) -> None:
        self.gate = gate
        self.x = point.x
        self.d = d
        self.speculate = speculate
        self.origin = Sample(0.0, point.f, dot(point.g, d), point)
        self.length = math.sqrt(dot(d, d))

    @property
    def descends(self) -> bool:
        return -math.inf < self.origin.slope < 0 and 0 < self.length < math.inf

    @property
    def shortest(self) -> float:
        """CONMIN's least step."""
        return 1e-19 / self.length

    def at(self, step: float) -> Vector:
        return self.x + (self.d if step == 1 else step * self.d)

    def slope(self, step: float, g: Vector) -> float:
        return dot(g, self.d)

    def sample(self, step: float) -> Sample:
        point = self.gate.evaluate(self.at(step))
        return Sample(step, point.f, self.slope(step, point.g), point)

    def value(self, step: float) -> Sample:
        """A sample with no slope yet. The record counts these as its trials."""
        self.gate.details["trials"] = self.gate.details.get("trials", 0) + 1
        attempt = self.gate.attempt(self.at(step), speculate=self.speculate)
        return Sample(step, attempt.f, math.nan, attempt)

    def with_slope(self, sample: Sample) -> Sample:
        point = self.gate.complete(sample.point)
        return Sample(sample.step, point.f, self.slope(sample.step, point.g), point)


class ProjectedRay(Ray):
    """A ray that bends along the bounds."""

    def __init__(
        self, gate: Gate, point: Point, d: Vector, bounds: Matrix, speculate: bool
    ) -> None:
        super().__init__(gate, point, d, speculate)
        self._path = Path(point.x, d, bounds)

    def at(self, step: float) -> Vector:
        return self._path.at(step)

    def slope(self, step: float, g: Vector) -> float:
        return self._path.slope(step, g)


def search_conmin(ray: Ray, step: float) -> Sample | None:
    return conmin_search(ray.sample, ray.origin, step, ray.shortest)


def search_frugally(ray: Ray, step: float) -> Sample | None:
    found = frugal_search(ray.value, ray.with_slope, ray.origin, step, ray.shortest)
    # It lets slopes judge where f is too coarse, so it can accept a step too short to move x.
    return found if found and (found.point.x != ray.x).any() else None
