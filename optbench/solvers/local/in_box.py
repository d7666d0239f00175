"""The search of bfgs within bounds."""

from collections.abc import Callable
from dataclasses import dataclass

from optbench.core.arrays import Matrix, Point
from optbench.evaluation.gate import Gate
from optbench.numerics.bfgs_forms import Inverse
from optbench.numerics.bounds import free_gradient, stayed_on_bounds
from optbench.numerics.box_step import Face, box_step
from optbench.numerics.compact import Stored
from optbench.numerics.line_search import Sample
from optbench.numerics.vectors import norm
from optbench.solvers.local.ray import ProjectedRay, Ray


@dataclass
class InBox:
    """A line search through the minimizer of the BFGS model in the box."""

    gate: Gate
    bounds: Matrix
    H: Stored
    metric: Inverse
    """What updates H."""
    line_search: Callable[[Ray, float], Sample | None]
    speculate: bool

    @property
    def updates(self) -> int:
        return self.metric.updates

    def step_from(self, point: Point) -> tuple[Point, Point | None]:
        # The identity knows nothing of the scale of f, so its step has a length of at most 1.
        g = point.g if self.updates else point.g / norm(free_gradient(point, self.bounds))
        d = box_step(self.H, point.x, g, self.bounds)
        ray = ProjectedRay(self.gate, point, d, self.bounds, self.speculate)
        found = self.line_search(ray, 1.0) if ray.descends else None
        return point, None if found is None else found.point

    def learn(self, old: Point, new: Point) -> None:
        y = Face(self.H, stayed_on_bounds(old.x, new.x, self.bounds)).balanced(new.g - old.g)
        self.metric.Hg = self.H.times(new.g - y)  # from which it takes Hy
        self.metric.absorb(new.x - old.x, y, new.g)
