"""Testing a gradient against differences of f, component by component.

No one step suits every function. A component is right if the difference at some step agrees with
it, wrong if two steps agree with each other and not with it, and otherwise undecided.
"""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from optbench.core.arrays import Point, Vector
from optbench.core.problem import Problem
from optbench.evaluation.outcome import unless_undefined

TOLERANCE = 1e-4
MOST_NAMED = 20
_STEPS = 1e-5, 1e-3, 1e-7, 1e-1
"""Relative to |xᵢ|, the likeliest first."""
_NEGLIGIBLE = 1e-9
"""Of the largest component."""
_ROUNDING = 4 * float(np.finfo(np.float64).eps)
_MOST_GROUPS = 200
_NEARBY_POINTS = 2

Indices = NDArray[np.intp]


class Mismatch(NamedTuple):
    component: int
    place: str
    given: float
    expected: float


@dataclass
class GradientReport:
    wrong: dict[int, Mismatch] = field(default_factory=dict)
    undecided: set[int] = field(default_factory=set)
    """Components that no point could confirm or refute."""


class _Slopes(NamedTuple):
    """Along one direction."""

    given: float
    differenced: float
    rounding: float


def value_at(problem: Problem, x: Vector) -> float:
    return unless_undefined(problem.fun, x, otherwise=math.nan)


def check_gradient(problem: Problem) -> GradientReport:
    """At the start and near it, since a start of zeros or ones hides many slips."""
    report, confirmed = GradientReport(), np.zeros(problem.n, bool)
    for place, x in _places(problem):
        point = Point(x, *unless_undefined(problem.fun_and_grad, x, otherwise=(math.nan, x)))
        if not math.isfinite(point.f):
            continue
        for group, verdict in _Probe(problem, point).verdicts(np.arange(problem.n)):
            if isinstance(verdict, bool):
                confirmed[group] |= verdict
            else:
                report.wrong.setdefault(int(group[0]), Mismatch(int(group[0]), place, *verdict[:2]))
            if len(report.wrong) >= MOST_NAMED:
                return report
    report.undecided = set(np.flatnonzero(~confirmed).tolist()) - report.wrong.keys()
    return report


def _places(problem: Problem) -> Iterator[tuple[str, Vector]]:
    yield "at x0", problem.x0
    rng = np.random.default_rng(0)
    for _ in range(_NEARBY_POINTS):
        move = rng.uniform(0.02, 0.1, problem.n) * rng.choice([-1, 1], problem.n)
        x = problem.x0 + move * _sizes(problem.x0)
        mirrored = _clipped(problem, 2 * problem.x0 - x)
        yield "near x0", np.where(_clipped(problem, x) == x, x, mirrored)


def _sizes(x: Vector) -> Vector:
    return np.where(x == 0, 1.0, np.abs(x))


def _clipped(problem: Problem, x: Vector) -> Vector:
    return x if problem.bounds is None else x.clip(*problem.bounds.T)


class _Probe:
    def __init__(self, problem: Problem, point: Point) -> None:
        self.problem, self.point = problem, point
        self.sizes = _sizes(point.x)
        self.signs = np.random.default_rng(1).choice([-1, 1], problem.n)
        scaled = np.abs(point.g * self.sizes)
        self.floor = _NEGLIGIBLE * scaled[np.isfinite(scaled)].max(initial=0.0)

    def verdicts(self, components: Indices) -> Iterator[tuple[Indices, bool | _Slopes]]:
        """True for right, False for undecided, and the slopes of a wrong component.

        Many components are tested in groups, and only a wrong group is taken apart.
        """
        for group in np.array_split(components, min(len(components), _MOST_GROUPS)):
            verdict = self._verdict(group)
            if isinstance(verdict, bool) or len(group) == 1:
                yield group, verdict
            else:
                yield from self.verdicts(group)

    def _verdict(self, group: Indices) -> bool | _Slopes:
        found = {}
        for step in _STEPS:
            given, differenced, _ = found[step] = self._slopes(group, step)
            if abs(given - differenced) < TOLERANCE * abs(differenced):
                return True
        is_flat = not any(slopes.differenced for slopes in found.values())
        if is_flat and given == 0:
            return True
        pairs = [
            (abs(fine.differenced - coarse.differenced) + fine.rounding, fine)
            for fine, coarse in pairwise(found[step] for step in sorted(found))
            if fine.differenced or is_flat  # else f is only too coarse to change
        ]
        if not (pairs := [pair for pair in pairs if math.isfinite(pair[0])]):
            return False
        doubt, best = min(pairs)
        allowed = 10 * doubt + self.floor / self.sizes[group[0]]
        return False if abs(best.given - best.differenced) <= allowed else best

    def _slopes(self, group: Indices, step: float) -> _Slopes:
        """Per unit of the group's first variable, so that for one variable they are ∂f/∂xᵢ."""
        x, f, g = self.point
        move = np.zeros(len(x))
        move[group] = step * self.sizes[group] * self.signs[group] * self.signs[group[0]]
        ahead, behind = _clipped(self.problem, x + move), _clipped(self.problem, x - move)
        span = (ahead - behind)[group]
        if not span.any():  # the bounds fix these variables
            return _Slopes(0.0, 0.0, 0.0)
        length = float(span[0] or 2 * move[group[0]])
        rise = value_at(self.problem, ahead) - value_at(self.problem, behind)
        return _Slopes(float(g[group] @ span) / length, rise / length, _ROUNDING * abs(f) / length)
