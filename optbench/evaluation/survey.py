"""The evaluations before a solver starts, which fix its units and its difference steps."""

import math
from collections.abc import Iterator
from itertools import chain, islice
from typing import NamedTuple

import numpy as np

from optbench.core.arrays import Matrix, Point, Vector
from optbench.evaluation import differences, sizes
from optbench.evaluation.axes import moved, sample_each, two_moves
from optbench.evaluation.gate import Gate
from optbench.evaluation.noise import (
    SHORTEST,
    Noise,
    from_deviation,
    line,
    measure_noise,
    noise_along,
)
from optbench.evaluation.samples import Samples, joined
from optbench.evaluation.scaling import Scaling, free_variables
from optbench.evaluation.sizes import STEP, Axis

_MOST_REVIEWS = 7
_FEW_VARIABLES = 20


class Needs(NamedTuple):
    """What the solver will ask of the gate."""

    gradients: bool
    differences: bool

    @property
    def exact_gradients(self) -> bool:
        return self.gradients and not self.differences

    jacobians: bool = False
    """The user's own."""


class Survey:
    """Scales the gate around `anchor`, a point in the user's units.

    `size` replaces the first guess at the free variables' sizes, and `is_final` forbids changing
    it. `deviation` is that of the noise in the user's f, if it is known.
    """

    def __init__(
        self,
        gate: Gate,
        anchor: Vector,
        needs: Needs,
        size: Vector | None = None,
        is_final: bool = False,
        deviation: float | None = None,
    ) -> None:
        self._gate, self._anchor, self._needs = gate, anchor, needs
        self._is_final, self._deviation = is_final, deviation
        bounds = gate.problem.bounds
        free = free_variables(bounds, anchor.size)
        self._width = np.full(free.size, np.inf) if bounds is None else np.ptp(bounds[free], axis=1)
        size = np.abs(anchor[free]) if size is None else size
        self._is_from_start = size > 1e-290
        self._size = np.where(
            self._is_from_start,
            np.minimum(size, self._width),
            np.where(self._width < np.inf, self._width, 1.0),
        )
        self.noise: Noise | None = None
        """In the solver's units, if it was measured."""
        self.responses = np.ones(free.size)
        """How much each variable moves the residuals, in the solver's units."""
        self.curvatures = np.ones(free.size)
        """Roughly those of f, in the solver's units."""

    def run(self) -> Point | None:
        """The start in the solver's new units, or None if the model is undefined there."""
        gate = self._gate
        self._first = Scaling(self._anchor, self._size, gate.problem.bounds)
        gate.rescale(self._first)
        self._start: Point | None = None
        if self._needs.gradients and not self._needs.differences:
            self._start = gate.evaluate(self._first.start)
            if self._start.f == math.inf:
                return None
            if self._is_final or gate.n > _FEW_VARIABLES:
                return self._scale_by_gradient(self._start)
        if self._needs.jacobians:
            centre, J = gate.linearise(self._first.start)
            if centre.F[0] == math.inf:
                return None
            if (start := self._scale_by_jacobian(centre, J)) is not None:
                return start
        self._axes = [
            Axis(*pair)
            for pair in zip(
                self._is_from_start, (STEP * self._width / self._size).tolist(), strict=True
            )
        ]
        self._seen: list[Samples] = []
        if not self._probe_all():
            return None
        for _ in range(0 if self._is_final else _MOST_REVIEWS):
            sizes.review(self._axes, float(self._centre.F[0]), sees_residuals=self._sees_residuals)
            if not self._probe_unsettled():
                break
        return self._scale_by_axes()

    @property
    def _sees_residuals(self) -> bool:
        return self._gate.has_residuals and self._start is None

    def _probe_all(self) -> bool:
        """The start, a move along each axis, the second moves, and the line that shows the noise.
        Those that are not needed come only if the last round has room for them, and so do moves
        of two variables at once, for a method that fits a model to the points."""
        gate, x, n = self._gate, self._first.start, self._gate.n
        moves = self._moves()
        plan = [(i, moves[side, i]) for side in range(1 if self._start else 2) for i in range(n)]
        along = line(gate, x, np.full(n, SHORTEST))
        if self._start is not None:
            self._centre = Samples(x[None], np.array([self._start.f]), np.array([[self._start.f]]))
            self._enter(plan, sample_each(gate, (moved(x, *move) for move in plan)))
            return True
        needs_line = self._needs.differences and self._deviation is None
        is_for_a_model = not (self._needs.gradients or self._needs.differences or gate.has_jacobian)
        least = 0 if gate.has_residuals else n
        spare = -(1 + n + least + len(along) * needs_line) % gate.procs
        second_moves = min(n, least + spare)
        plan, spare = plan[: n + second_moves], least + spare - second_moves
        spare = int(min(spare, max(gate.afford(0) - 1 - len(plan), 0)))
        pairs = list(islice(_pairs(x, moves[0]), spare * is_for_a_model))
        has_line = needs_line or spare - len(pairs) >= len(along)
        along = along[: len(along) * has_line]
        points = chain([x], (moved(x, *move) for move in plan), along, pairs)

        first_round = sample_each(gate, islice(points, gate.procs))
        if first_round.F[0] == math.inf:
            return False
        found = (
            first_round
            if 1 + len(plan) + len(along) <= gate.procs
            else joined([first_round, sample_each(gate, points)])
        )
        self._centre = found.take([0])._replace(X=x[None])
        self._enter(plan, found.take(slice(1, 1 + len(plan))))
        rest = found.take(slice(1 + len(plan), None))
        if has_line:
            self.noise = noise_along(gate, self._centre, rest.take(slice(len(along))), SHORTEST)
        self._seen.append(rest.take(slice(len(along), None)))
        return True

    def _probe_unsettled(self) -> bool:
        moves, sides = self._moves(), 1 if self._start else 2
        plan = [
            (i, moves[side, i])
            for i, axis in enumerate(self._axes)
            if not axis.is_settled
            for side in range(axis.tried, max(sides, axis.tried + 1))
        ]
        if plan:
            self._enter(
                plan, sample_each(self._gate, (moved(self._first.start, *move) for move in plan))
            )
        return bool(plan)

    def _moves(self) -> Vector:
        steps = np.array([axis.step for axis in self._axes])
        return two_moves(self._first.start, steps, self._gate.bounds)

    def _enter(self, plan: list[tuple[int, float]], found: Samples) -> None:
        self._seen.append(found)
        outputs = found.Y if self._sees_residuals else found.F[:, None]
        for (i, move), f, change in zip(plan, found.F, outputs - self._centre.Y, strict=True):
            axis = self._axes[i]
            axis.tried += 1
            if f < math.inf:
                axis.changes[move] = change
                if self._start is not None:  # the gradient tells what the other side would
                    axis.changes[-move], axis.tried = change - 2 * move * self._start.g[i], 2
            axis.fit()

    def _scale_by_gradient(self, start: Point) -> Point:
        """With many variables and their gradient, probing each would cost more than the run.

        |x₀| can be small by chance and 1/|g| large by chance, so a size lies between the two. All
        variables get the same size unless that is out by a factor of ten.
        """
        size, slopes = self._size, np.abs(start.g) / self._size
        if not self._is_final:
            least = np.where(self._is_from_start, size, 0.0)
            leader = int((slopes * least).argmax())
            common, change = size[leader], slopes[leader] * least[leader]
            most = np.minimum(change / slopes if change else np.inf, self._width)
            ratios = np.minimum(np.maximum(common, least), most) / common
            size = common * 100.0 ** np.round(np.log10(ratios) / 2)
        self._rescale(size, float((slopes * size).max()))
        assert self._gate.scaling is not None
        return self._gate.scaling.point_from_user(self._first.point_to_user(start))

    def _scale_by_jacobian(self, centre: Samples, J: Matrix) -> Point | None:
        """None if it leaves a size in doubt, and the variables are few enough to be probed."""
        gate, norms = self._gate, np.nan_to_num(np.linalg.norm(J, axis=0), posinf=0.0)
        factors = sizes.from_columns(norms, self._is_from_start, math.sqrt(centre.F[0]))
        if self._is_final:
            factors = np.ones(gate.n)
        elif gate.n <= _FEW_VARIABLES and not (self._is_from_start & (factors == 1)).all():
            return None
        factors = np.minimum(factors, self._width / self._size)
        scaling = self._rescale(self._size * factors, centre.F[0])
        x, r = scaling.start, centre.Y[0] / scaling.residual_unit
        self.responses = norms * factors / scaling.residual_unit
        gate.survey = Samples(x[None], centre.F / scaling.f_unit, r[None])
        gate.complete_jacobian(x, r, J * (factors / scaling.residual_unit))
        return gate.survey.point(0)

    def _scale_by_axes(self) -> Point:
        gate, centre = self._gate, self._centre
        steps, slopes, curvatures = np.array([(a.step, a.slope, a.curvature) for a in self._axes]).T
        factors = steps / STEP
        column_norms = np.where(slopes > 0, slopes, curvatures * steps)
        if self._sees_residuals and self._needs.gradients:  # those of f, after Gauss and Newton
            slopes, curvatures = 0 * slopes, 2 * slopes**2
        if self._needs.gradients and not self._is_final:
            factors = np.minimum(_balanced(factors, slopes, curvatures), self._width / self._size)
        changes = np.maximum(slopes * factors, curvatures * factors**2)

        if self._deviation is not None:
            self.noise = from_deviation(gate, centre.F[0], self._deviation)
        elif self._needs.differences and (self.noise is None or steps.min() < STEP / 10):
            self.noise = measure_noise(gate, centre, factors)
        scaling = self._rescale(
            self._size * factors, centre.F[0] if self._sees_residuals else float(np.median(changes))
        )
        self.responses = column_norms * factors / scaling.residual_unit
        self.curvatures = (
            2 * self.responses**2
            if self._sees_residuals
            else np.maximum(changes / scaling.f_unit, 1)
        )
        if self._needs.differences and self.noise is not None:
            noise = self.noise.f if self._needs.gradients else self.noise.residuals
            usual = float(np.median(changes)) or math.inf
            gate.fit_differences(
                *differences.fitted(noise / np.maximum(changes, 1e-4 * usual), scaling.resolution)
            )
        if self.noise is not None:
            f, residuals, length, _ = self.noise
            self.noise = Noise(f / scaling.f_unit, residuals / scaling.residual_unit, length)
        gate.noise = self.noise.outputs if self.noise else None

        if self._start is not None:
            return scaling.point_from_user(self._first.point_to_user(self._start))
        start = Point(scaling.start, centre.F[0] / scaling.f_unit, np.empty(0))
        if not self._needs.gradients:
            X, F, Y = joined([centre, *self._seen]) if self._seen[0].X.size else centre
            unit = scaling.residual_unit if gate.has_residuals else scaling.f_unit
            X = scaling.start + (X - self._first.start) / factors
            gate.survey = Samples(
                X if gate.bounds is None else X.clip(*gate.bounds.T), F / scaling.f_unit, Y / unit
            )
        return start

    def _rescale(self, size: Vector, f_size: float) -> Scaling:
        scaling = Scaling(
            self._anchor, size, self._gate.problem.bounds, f_size if 0 < f_size < math.inf else 1.0
        )
        self._gate.rescale(scaling)
        return scaling


def _pairs(x: Vector, moves: Vector) -> Iterator[Vector]:
    """Neighbours first."""
    for distance in range(1, x.size):
        for i, j in enumerate(range(distance, x.size)):
            yield moved(moved(x, i, moves[i]), j, moves[j])


def _balanced(factors: Vector, slopes: Vector, curvatures: Vector) -> Vector:
    """Sizes that come near to giving f the same curvature in each variable.

    A quasi-Newton method takes about an iteration to learn each size that is off. So few variables
    keep theirs, within limits, and many are balanced in full.
    """
    changes = np.maximum(slopes * factors, curvatures * factors**2)
    usual = float(np.median(changes))
    if not 0 < usual < math.inf:
        return factors
    even = 1 / np.sqrt(np.maximum(curvatures / usual, (0.1 * slopes / usual) ** 2))
    even = np.where(np.isfinite(even) & (even > 0), even, factors)
    even *= np.median(factors / even)
    limit = 10.0 if factors.size <= _FEW_VARIABLES else 1.0
    return factors.clip(even / limit, even * limit)
