"""The objective along one direction, as the line searches want it."""

import math

from optbench.core.arrays import Point, Vector
from optbench.evaluation.gate import Gate
from optbench.numerics.line_search import Sample, conmin_search, frugal_search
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

    def sample(self, step: float) -> Sample:
        point = self.gate.evaluate(self.x + (self.d if step == 1 else step * self.d))
        return Sample(step, point.f, dot(point.g, self.d), point)

    def value(self, step: float) -> Sample:
        """A sample with no slope yet. The record counts these as its trials."""
        self.gate.details["trials"] = self.gate.details.get("trials", 0) + 1
        attempt = self.gate.attempt(self.x + step * self.d, speculate=self.speculate)
        return Sample(step, attempt.f, math.nan, attempt)

    def with_slope(self, sample: Sample) -> Sample:
        point = self.gate.complete(sample.point)
        return Sample(sample.step, point.f, dot(point.g, self.d), point)


def search_conmin(ray: Ray, step: float) -> Sample | None:
    return conmin_search(ray.sample, ray.origin, step, ray.shortest)


def search_frugally(ray: Ray, step: float) -> Sample | None:
    found = frugal_search(ray.value, ray.with_slope, ray.origin, step, ray.shortest)
    # It lets slopes judge where f is too coarse, so it can accept a step too short to move x.
    return found if found and (found.point.x != ray.x).any() else None
