"""Deciding on a point that a method has proposed, or at which it has stopped."""

import math
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import NoReturn

import numpy as np

from optbench.core.arrays import Matrix, Point, Vector
from optbench.core.problem import sum_of_squares
from optbench.core.result import Reason
from optbench.driver.referee import UNBOUNDED
from optbench.driver.unitless import by_values
from optbench.driver.unitless.estimate import Estimate
from optbench.driver.unitless.examination import MOST_FOR_A_HESSIAN, Examination
from optbench.driver.unitless.neighbourhood import Neighbourhood, Undefined
from optbench.driver.unitless.parabolas import Parabolas, reach
from optbench.driver.unitless.plateau import variables_on_a_plateau
from optbench.driver.unitless.verdict import Rule
from optbench.driver.unitless.watch import Watch
from optbench.evaluation.gate import Gate
from optbench.evaluation.noise import SHORTEST, Noise, from_deviation
from optbench.evaluation.samples import Samples
from optbench.evaluation.survey import Needs, Survey

_MOST_STEPS, _MOST_SLOW_STEPS = 30, 3
_SHORT_STEP, _FAR_OFF = 0.02, 1e-3
_MOST_LOOKS = 6
_LARGE_NOISE = 1e-5
"""As a share of the fall in f so far."""
_STIFF = 300.0
_STEP_LENGTHS = np.array([1, 3, 0.5, 0.2, 2, 0.05, 0.01, 1e-3])
"""Multiples of the Newton step. The minimum of a quartic is at 3."""
_SLACK, _LITTLE_SLACK = 30.0, 3.0

_NEXT_STEP = (
    "f may have a kink or a jump here, or wrong derivatives: try `optbench check`. Where the model "
    "fails, it should return NaN and not a large number."
)
_KINK = (
    "No lower point was found, but f has a kink or a jump here, so this one cannot be confirmed as "
    "a minimum. Where the model fails, it should return NaN and not a large number."
)
_SUCCESS = {
    Reason.TOLERANCE: "The minimum is located to within the tolerance.",
    Reason.NOISE: "What is left to gain is less than the noise in f, which is about {noise:.1g}.",
}


class Examiner:
    """For one start of the method, and in its units. `succeed` ends the run."""

    def __init__(
        self,
        gate: Gate,
        rule: Rule,
        needs: Needs,
        survey: Survey,
        deviation: float | None,
        succeed: Callable[..., NoReturn],
    ) -> None:
        self._gate, self._rule, self._succeed = gate, rule, succeed
        self._is_exact = needs.gradients and not needs.differences
        self._takes_last_step = needs.gradients
        self._deviation = deviation
        self._expected = survey.noise or Noise(0.0)
        self._column_norms, self._curvatures = survey.responses, survey.curvatures
        self._earlier: Neighbourhood | None = None
        self._estimate: Estimate | None = None
        self._flat_variables: list[int] = []
        self._is_kinked = False
        self._looks_for_jumps = self._refusals = 0
        self._watch: Watch | None = None

    @property
    def estimate(self) -> Estimate | None:
        """The latest."""
        return self._estimate

    def test(
        self, x: Vector, hessian: Matrix | None, noise: float, jacobian: Matrix | None
    ) -> Samples:
        """End the run if the proposed x is the answer, or else return what was evaluated."""
        held, centre = self._gate.linearisation, None
        if jacobian is not None and held is not None and np.array_equal(held.x, x):
            centre = Samples(
                x[None], np.array([sum_of_squares(held.residuals)]), held.residuals[None]
            )
        jacobian = held.jacobian if held and centre else None
        near = self._neighbourhood(x, noise, centre, hessian)
        with suppress(Undefined):
            guess = self._guess(x, hessian)
            estimate = self._examine(Examination(near), guess, jacobian)
            # The method sees further than the test, so if they disagree, the model may be rough.
            is_far_off = np.abs(estimate.step / near.size).max() > _FAR_OFF
            if (is_far_off or self._refusals > 1) and self._finds_jumps(near, estimate):
                self._examine(Examination(near), guess)
        self._refusals += 1
        self._gate.noise = near.noise.outputs if near.noise else None
        return near.seen()

    def conclude(self, watch: Watch | None, gained: float) -> None:
        """End the run if the best point, after some Newton steps, is the answer.

        After a long step the method would do better, unless it has `gained` nothing on a restart.
        """
        gate, self._watch = self._gate, watch
        assert gate.best is not None
        x, guess = gate.best.x, None
        if (
            watch is not None
            and self._is_exact
            and watch.last.f - gate.best.f <= 1e-14 * abs(gate.best.f)
        ):
            x = watch.last.x  # of two values that only rounding tells apart, the later is better
        with suppress(Undefined):
            last_gap, slow_steps = math.inf, 0
            for _ in range(_MOST_STEPS):
                examination = Examination(self._neighbourhood(x))
                estimate = self._examine(examination, guess)
                is_slow = estimate.gap > last_gap / 2
                lower = None
                if estimate.is_direct or not is_slow:
                    lower = self._try_step(examination.near, estimate, is_first=guess is None)
                is_poor = estimate.centre.f - gate.best.f < estimate.gap / 5
                if is_poor and self._finds_jumps(examination.near, estimate):
                    last_gap = math.inf
                    continue
                if lower is None and not estimate.is_direct:
                    estimate = self._directly(examination, estimate)
                    self._decide(examination, estimate)
                    lower = self._try_step(examination.near, estimate)
                if lower is None:
                    self._decide(examination, estimate, _SLACK)
                    return
                slow_steps += is_slow
                if slow_steps == _MOST_SLOW_STEPS:
                    self._decide(examination, estimate, _LITTLE_SLACK)
                    return
                is_long = _SHORT_STEP * reach(x, (lower - x)[None])[0] < 1
                if is_long and gained > 100 * estimate.noise:
                    return
                x, guess, last_gap = lower, self._parabolas(estimate), estimate.gap

    def is_progress(self, by_method: float, in_all: float) -> bool:
        """Whether these falls of f make another start worth its cost."""
        gap = 0.0 if self._estimate is None else self._estimate.gap
        return in_all > 10 * self._expected.f and (by_method > 1e-4 * gap or in_all > 0.03 * gap)

    def diagnosis(self, why: str) -> tuple[Reason, str]:
        """Why the run ends without an answer. `why` is what the method said."""
        gate, best = self._gate, self._gate.best
        assert best is not None
        if self._rule.has_run_off(best.x).any() and best.f < min(0.0, self._rule.f0) - 1e3:
            return Reason.UNBOUNDED, UNBOUNDED
        if self._flat_variables:
            names = gate.problem.labels
            listed = ", ".join(names[self._rule.scaling.free[i]] for i in self._flat_variables[:5])
            return Reason.FLAT, (
                f"Here f hardly changes with {listed}, so nothing shows where its minimum lies. "
                "Start elsewhere, add bounds, or let the model give more digits."
            )
        if self._earlier is not None and self._earlier.is_at_edge:
            return Reason.DOMAIN_EDGE, (
                "The best point lies at the edge of a region where the model is undefined. If that "
                "edge is a limit on a variable, give it as a bound."
            )
        if self._is_kinked:
            return Reason.NO_PROGRESS, _KINK
        left = (
            ""
            if self._estimate is None
            else f" It seems that f could still fall by {self._estimate.gap * gate.f_unit:.1g}."
        )
        return (
            Reason.NO_PROGRESS,
            f"{why}{left} {_NEXT_STEP}",
        )

    def _neighbourhood(
        self,
        x: Vector,
        deviation: float = 0.0,
        centre: Samples | None = None,
        hessian: Matrix | None = None,
    ) -> Neighbourhood:
        gate, earlier, noise = self._gate, self._earlier, None
        assert gate.best is not None
        if earlier is not None and earlier.noise is not None:
            self._expected = earlier.noise
            is_close = reach(x, (x - earlier.x)[None])[0] > 100
            if is_close and earlier.noise.f < 0.01 * abs(earlier.point.f) < 0.02 * abs(gate.best.f):
                noise = earlier.noise
        expected = self._expected
        if deviation > expected.f:
            expected = from_deviation(gate, gate.best.f, deviation)
        if hessian is not None and expected.f:
            # The line must be long enough for outputs to change by many steps of their rounding.
            rise = float(np.abs(np.diag(hessian)) @ np.maximum(np.abs(x), 0.03) ** 2) / 3
            wanted = (50 * expected.residuals) ** 2 if gate.has_residuals else 200 * expected.f
            expected = expected._replace(
                length=max(SHORTEST, math.sqrt(wanted / (rise or math.inf)))
            )
        if self._deviation is not None:
            noise = from_deviation(
                gate, gate.best.f, max(self._deviation / gate.f_unit, 4e-16 * abs(gate.best.f))
            )
        self._earlier = Neighbourhood(gate, x, expected, noise, centre)
        return self._earlier

    def _finds_jumps(self, near: Neighbourhood, estimate: Estimate) -> bool:
        self._looks_for_jumps += 1
        is_worth_it = self._deviation is None and self._looks_for_jumps <= _MOST_LOOKS
        return is_worth_it and near.finds_jumps(estimate.step, self._looks_for_jumps)

    def _guess(self, x: Vector, hessian: Matrix | None) -> Parabolas | None:
        """The method's conjugate directions. A variable on a bound keeps its own axis."""
        if hessian is None or not np.isfinite(hessian).all():
            return None
        bounds, axes = (
            self._gate.bounds,
            Parabolas(np.eye(x.size), np.zeros(x.size), np.diag(hessian)),
        )
        free = (
            np.ones(x.size, bool) if bounds is None else np.abs(x - bounds.T).min(axis=0) > SHORTEST
        )
        return axes.made_conjugate(free, hessian[np.ix_(free, free)])

    def _parabolas(self, estimate: Estimate) -> Parabolas | None:
        """Its directions, to be measured again."""
        return estimate.model if len(estimate.model.D) else None

    def _examine(
        self, examination: Examination, guess: Parabolas | None, jacobian: Matrix | None = None
    ) -> Estimate:
        """Decide on each estimate in turn, until one shows clearly that this is not the answer."""
        for estimate in self._estimates(examination, guess, jacobian):
            self._estimate = estimate
            if not len(estimate.loose) or (self._is_exact and not self._gate.has_jacobian):
                self._decide(examination, estimate)
                allowed = max(self._rule.allowed_doubt(estimate), estimate.gap / 30)
                is_noise_known = examination.near.noise is not None or self._is_exact
                if estimate.doubt <= allowed and (
                    is_noise_known or estimate.gap > 0.01 * estimate.centre.f
                ):
                    return estimate
        if not estimate.is_direct:
            estimate = self._directly(examination, estimate)
        self._decide(examination, estimate)
        return estimate

    def _estimates(
        self, examination: Examination, guess: Parabolas | None, jacobian: Matrix | None
    ) -> Iterator[Estimate]:
        gate, x = self._gate, examination.near.x
        moves = self._watch.recent_moves() if self._watch else []
        if self._is_exact and not gate.has_jacobian:
            best = gate.best
            centre = (
                best if best and best.g.size and np.array_equal(best.x, x) else gate.evaluate(x)
            )
            if centre.f == math.inf:
                raise Undefined
            yield examination.by_gradients(centre, moves)
        elif gate.has_residuals:
            if jacobian is None and gate.has_jacobian:
                centre_sample, jacobian = gate.linearise(x)
                if centre_sample.F[0] == math.inf:
                    raise Undefined
                examination.near.know_centre(centre_sample)
            yield from examination.by_jacobian(jacobian, self._column_norms)
        else:
            yield examination.by_values(guess, is_conjugate=guess is not None, recent_moves=moves)

    def _directly(self, examination: Examination, earlier: Estimate) -> Estimate:
        if self._is_exact and self._gate.n > MOST_FOR_A_HESSIAN:  # values would cost too much
            self._estimate = earlier._replace(
                noise=examination.near.measured_noise().f, is_direct=True
            )
        else:
            found = examination.by_values(self._parabolas(earlier), is_conjugate=False)
            self._estimate = found._replace(centre=earlier.centre) if self._is_exact else found
        return self._estimate

    def _decide(self, examination: Examination, estimate: Estimate, slack: float = 1.0) -> None:
        """End the run if the estimate shows its centre to be the answer."""
        gate, near = self._gate, examination.near
        reason = self._rule.verdict(estimate, slack)
        if reason is Reason.NOISE:
            is_large = estimate.noise > _LARGE_NOISE * (self._rule.f0 - estimate.centre.f)
            noise = near.confirmed_noise(on_both_sides=is_large and self._deviation is None)
            estimate = estimate._replace(noise=min(estimate.noise, noise.f))
            reason = self._rule.verdict(estimate, slack)
        if reason is None:
            return
        self._is_kinked = not self._is_smooth(near, estimate, slack)
        if self._is_kinked or not self._is_lowest(examination, estimate):
            return
        point = estimate.centre
        is_wanted = self._takes_last_step or (
            reason is Reason.TOLERANCE and self._rule.lacks_digits(point.x, estimate.step)
        )
        if is_wanted and not gate.has_residuals and estimate.gap > estimate.noise / 100:
            x = self._within_bounds(point.x + estimate.step)
            last = gate.evaluate(x) if self._takes_last_step else Point(x, gate.value(x), point.g)
            point = last if last.f <= point.f + estimate.noise else point
        message = _SUCCESS[reason].format(noise=estimate.noise * gate.f_unit)
        self._succeed(point, reason, message, examination.linearisation)

    def _is_smooth(self, near: Neighbourhood, estimate: Estimate, slack: float) -> bool:
        """It is tested where the curvature has grown far beyond that at the start, or no step
        has worked. With one variable, a kink hides nothing."""
        if self._is_exact or not 1 < self._gate.n <= MOST_FOR_A_HESSIAN:
            return True
        axes = np.flatnonzero((estimate.curvatures > _STIFF * self._curvatures) | (slack > 1))
        return not axes.size or by_values.is_smooth(near, axes)

    def _is_lowest(self, examination: Examination, estimate: Estimate) -> bool:
        """Whether the point is on no plateau, and nothing much lower is known."""
        gate, rule, (x, f, _) = self._gate, self._rule, estimate.centre
        self._flat_variables = variables_on_a_plateau(
            examination.near, estimate, rule, examination.linearisation
        ).tolist()
        if self._flat_variables:
            return False
        assert gate.best is not None
        lower_by = f - gate.best.f
        if lower_by <= 10 * (estimate.noise + estimate.gap + estimate.doubt):
            return True
        return rule.is_negligible(lower_by, f) and rule.is_near(
            x, gate.best.x - x, lower_by, estimate.curvatures
        )

    def _try_step(
        self, near: Neighbourhood, estimate: Estimate, is_first: bool = True
    ) -> Vector | None:
        """A lower point on the way to the estimated minimizer, or one found by chance."""
        gate, f = self._gate, estimate.centre.f
        parts = (
            np.split(_STEP_LENGTHS, [max(gate.procs, 2 - is_first)]) if estimate.step.any() else []
        )
        for lengths in filter(len, parts):
            found = near.sample(lengths[:, None] * estimate.step)
            if (
                lengths[0] == 1
                and estimate.gap < 30 * estimate.noise
                and found.F[0] < f + 2 * estimate.noise
            ):
                return found.X[0]  # the estimate is finer than a single value
            if found.F.min() < f - estimate.noise:
                return found.X[found.F.argmin()]
        assert gate.best is not None
        return gate.best.x if gate.best.f < f - 10 * estimate.noise - 1e-14 * abs(f) else None

    def _within_bounds(self, x: Vector) -> Vector:
        return x if self._gate.bounds is None else x.clip(*self._gate.bounds.T)
