"""Runs a solver and decides how it ended. No solver declares its own success."""

import math
from collections.abc import Callable
from typing import NoReturn

import numpy as np

from optbench.core.arrays import Point, Vector
from optbench.core.errors import Stalled, UserFailure
from optbench.core.problem import Form
from optbench.core.result import Reason, Result, Status, Stop
from optbench.driver.solver import Solver
from optbench.evaluation.differences import FORWARD
from optbench.evaluation.gate import Attempt, Gate
from optbench.numerics.bounds import free_gradient
from optbench.numerics.vectors import norm

_FAR = 10.0
_OUT_OF_SIGHT = 1e15
_LOOK_EVERY = 4
_STILL_FALLING = 1e-3
_MOST_TINY_STEPS = 3

_UNBOUNDED = "f seems unbounded below: it keeps falling as x grows. Check its sign, or add bounds."
_NOT_FINITE = "f or its gradient is not finite at the start. Start inside the function's domain."
_TOO_COARSE = (
    "f is too flat, too large or too coarsely rounded for differences to show whether the "
    "gradient is small. Give a gradient, remove any large constant from f, or raise tol."
)
_NEXT_STEP = "Test the gradient with `optbench check`, rescale the problem, or raise tol."


class Referee:
    def __init__(
        self, solver: Solver, gate: Gate, callback: Callable[[Point], None] | None = None
    ) -> None:
        self.solver = solver
        self.gate = gate
        self.stopping = solver.stopping
        self.callback = callback
        self.iterations = 0
        x0 = gate.problem.x0
        self.start = self.judged = Point(x0.copy(), math.nan, np.full(gate.n, np.nan))
        self._scale = max(1.0, norm(x0))
        self._lowest_f = self._lowest_gradient = math.inf
        self._idle = self._tiny_steps = 0
        self._last_x = x0
        gate.on_advance = self._advance

    def play(self) -> Result:
        """Exceptions of the objective pass through; `result` then gives what was reached."""
        try:
            with np.errstate(all="ignore"):
                self._play()
        except Stop as stop:
            return self.result(stop.reason, stop.message)
        except UserFailure as failure:
            error = failure.error
        raise error

    def _play(self) -> NoReturn:
        gate, method = self.gate, self.solver.method
        self.start = point = gate.evaluate(self.start.x)
        if point.f == math.inf and not method.is_global:
            raise Stop(Reason.NON_FINITE, _NOT_FINITE)
        point = self._judge(point)
        while True:
            try:
                own = Point(point.x.copy(), point.f, point.g.copy())
                method.solve(gate, own, self.solver.settings)
                reason = "The method ended before the stopping rule was met."
            except Stalled as stall:
                reason = str(stall)
            except np.linalg.LinAlgError as error:
                reason = f"The method's linear algebra broke down: {error}."
            was_one_sided = gate.is_one_sided
            point = self._judge_last()
            if was_one_sided and not method.is_global:
                point, _ = gate.resolve(point)
                if not gate.is_one_sided:
                    self._idle = 0
                    point = self._judge_last()
                    continue
            if self._is_running_off(point, self.start.f - point.f):
                raise Stop(Reason.UNBOUNDED, _UNBOUNDED)
            raise Stop(Reason.NO_PROGRESS, f"{reason} {_NEXT_STEP}")

    def _advance(self, point: Point) -> Point:
        self.iterations += 1
        if self.solver.method.is_foreign:
            point = self._verified(point)
        if self.callback:
            try:
                self.callback(point)
            except Exception as error:
                raise UserFailure(error) from None
        return self._judge(point)

    def _verified(self, claimed: Point) -> Point:
        x, best = np.array(claimed[0], np.float64), self.gate.best
        if best is not None and best.g.size and np.array_equal(x, best.x):
            return best
        try:
            point = Point(x, float(claimed[1]), np.array(claimed[2], np.float64).reshape(x.shape))
        except (TypeError, ValueError):
            return self.gate.evaluate(x)
        error, allowed = self._sides(point)
        claims_success = error <= allowed or self._reaches_target(point)
        return self.gate.evaluate(x) if claims_success else point

    def _judge(self, point: Point) -> Point:
        if self._reaches_target(point):
            self.judged = point
            raise Stop(Reason.TARGET, "f reached the target.")
        if not self.solver.method.is_global:
            error, allowed = self._sides(point)
            if error <= allowed:
                size = min(self.start.f - point.f, max(1.0, abs(point.f)))
                if not self._is_running_off(point, size):
                    point = self._certify(point, allowed)
            self._watch_progress(point, error)
        if self.iterations >= self.stopping.max_iter:
            raise Stop(Reason.MAX_ITER, "The iterations ran out. Raise max_iter to go on.")
        return point

    def _judge_last(self) -> Point:
        """The method is done: its best point may yet meet the rule."""
        point = self._best(may_evaluate=True)
        if not math.isfinite(point.f):
            raise Stop(Reason.NON_FINITE, "f was finite at no point tried. Check its domain.")
        error, allowed = self._sides(point)
        if error <= allowed and not self._is_running_off(point, self.start.f - point.f):
            point = self._certify(point, allowed)
        return point

    def _certify(self, point: Point, allowed: float) -> Point:
        """End the run, unless better differences show that the rule is not met after all."""
        point, is_resolved = self.gate.resolve(point, allowed)
        if not self._sides(point)[0] <= allowed:
            return point
        if not is_resolved:
            raise Stop(Reason.FLAT, _TOO_COARSE)
        self.judged = point
        if self.solver.method.is_global:
            message = "The search ended at a local minimum, which may or may not be the global one."
        elif self.iterations == 0 and point.f == self.start.f:
            message = "The start meets the stopping rule. If f is merely small in scale, lower tol."
        else:
            message = "The stopping rule is met."
        raise Stop(Reason.TOLERANCE, message)

    def _sides(self, point: Point) -> tuple[float, float]:
        return self.stopping.sides(point.x, point.f, free_gradient(point, self.gate.bounds))

    def _reaches_target(self, point: Point) -> bool:
        return self.stopping.target is not None and point.f <= self.stopping.target

    def _is_running_off(self, point: Point, size: float) -> bool:
        """Far from the start, with f still falling outwards by a notable part of `size`.

        A rule that grows with ‖x‖ is met by any iterate that runs off with a bounded gradient.
        """
        if self.gate.problem.form is Form.EQUATIONS or norm(point.x) < _FAR * self._scale:
            return False
        outwards = free_gradient(point, self.gate.bounds) @ (point.x - self.start.x)
        return bool(-outwards > _STILL_FALLING * size)

    def _watch_progress(self, point: Point, error: float) -> None:
        if point.f < self._lowest_f or error < self._lowest_gradient:
            self._lowest_f = min(self._lowest_f, point.f)
            self._lowest_gradient = min(self._lowest_gradient, error)
            self._idle = 0
        else:
            self._idle += 1
        if self._idle >= self.stopping.patience:
            raise Stalled(f"{self._idle} iterations in a row made no progress.")
        if self.gate.is_one_sided:
            self._watch_step(point.x)
        is_time_to_look = self.iterations % _LOOK_EVERY == 0
        is_out_of_sight = is_time_to_look and norm(point.x) > _OUT_OF_SIGHT * self._scale
        if is_out_of_sight and self._is_running_off(point, self.start.f - point.f):
            raise Stop(Reason.UNBOUNDED, _UNBOUNDED)

    def _watch_step(self, x: Vector) -> None:
        """Once steps are as short as the difference step, a forward gradient is mostly error."""
        step = (np.abs(x - self._last_x) / np.maximum(1.0, np.abs(x))).max()
        self._last_x = x.copy()
        if step > 0:
            self._tiny_steps = self._tiny_steps + 1 if step < FORWARD.step else 0
        if self._tiny_steps == _MOST_TINY_STEPS:
            raise Stalled("The steps have become shorter than the difference step.")

    def _best(self, *, may_evaluate: bool) -> Point:
        best = self.gate.best
        if best is None:
            return Point(self.start.x, math.nan, self.start.g)
        if not best.g.size and may_evaluate:
            return Point(best.x, best.f, self.gate.complete(Attempt(best.x, best.f, None)).g)
        return best if best.g.size else Point(best.x, best.f, np.full(self.gate.n, np.nan))

    def result(self, reason: Reason, message: str) -> Result:
        """The point that met the rule, or else the best one found."""
        gate, status = self.gate, reason.status
        point = self.judged if status is Status.CONVERGED else self._best(may_evaluate=False)
        caveat = self.solver.method.caveat
        notes = [self.solver.choice, message, caveat and f"({caveat})"]
        if gate.gradient == "forward" and not gate.is_one_sided:
            notes.append("The last gradients were central differences.")
        return Result(
            x=point.x.copy(),
            fun=float(point.f),
            jac=point.g.copy(),
            status=status,
            reason=reason,
            message=" ".join(filter(None, notes)),
            nit=self.iterations,
            nfev=gate.ledger.nfev,
            rounds=gate.ledger.rounds,
            gnorm=norm(free_gradient(point, gate.bounds)),
            method=self.solver.picked,
            details=gate.details,
            history=gate.ledger.history(),
        )
