"""The loop that the line-search quasi-Newton methods share."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from optbench.core.arrays import Point, Vector
from optbench.core.errors import Stalled
from optbench.evaluation.gate import Gate
from optbench.numerics.bounds import free_gradient
from optbench.numerics.compact import OutOfRoom
from optbench.numerics.line_search import Sample
from optbench.solvers.local.ray import NO_DESCENT, Ray


class Search(Protocol):
    """A way to find the next point, which learns from each step and starts knowing nothing."""

    @property
    def updates(self) -> int: ...

    def step_from(self, point: Point) -> tuple[Point, Point | None]:
        """The point, perhaps with a better gradient, and a lower one if any was found."""

    def learn(self, old: Point, new: Point) -> None: ...


def iterate(gate: Gate, point: Point, new_search: Callable[[Vector], Search]) -> None:
    """Step and learn, until `gate.advance` ends the run. After a failure, start afresh."""
    while True:
        search = new_search(free_gradient(point, gate.bounds))
        with suppress(np.linalg.LinAlgError, OutOfRoom):
            while True:
                point, found = search.step_from(point)
                if found is None and not search.updates:
                    raise Stalled(NO_DESCENT)
                if found is None:
                    break
                old, point = point, gate.advance(found)
                search.learn(old, point)
        del search  # before its successor is allocated


class Metric(Protocol):
    """An approximation H to the inverse Hessian, which starts as the identity."""

    Hg: Vector
    updates: int

    def absorb(self, s: Vector, y: Vector, g: Vector) -> bool: ...


@dataclass
class AlongRay:
    """A line search along −Hg.

    The identity knows nothing of the scale of f, so its first trial is a step of length 1.
    """

    gate: Gate
    H: Metric
    line_search: Callable[[Ray, float], Sample | None]
    speculate: bool = False
    unit_first_step: bool = True

    @property
    def updates(self) -> int:
        return self.H.updates

    def step_from(self, point: Point) -> tuple[Point, Point | None]:
        ray = Ray(self.gate, point, -self.H.Hg, self.speculate)
        if not ray.descends:
            return point, None
        is_unit = self.unit_first_step and not self.H.updates
        found = self.line_search(ray, 1 / ray.length if is_unit else 1.0)
        return point, None if found is None else found.point

    def learn(self, old: Point, new: Point) -> None:
        self.H.absorb(new.x - old.x, new.g - old.g, new.g)
