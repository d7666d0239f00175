"""Runs a solver and decides how it ended. No solver declares its own success."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from optbench.core.arrays import Matrix, Point, Vector
from optbench.core.errors import InputError, Stalled, UserFailure
from optbench.core.result import Reason, Result, Status, Stop
from optbench.driver.solver import Solver
from optbench.evaluation.gate import Gate
from optbench.evaluation.samples import Linearisation
from optbench.evaluation.scaling import free_variables
from optbench.numerics.bounds import free_gradient
from optbench.numerics.vectors import norm

UNBOUNDED = "f seems unbounded below: it keeps falling as x grows. Check its sign, or add bounds."
START_INSIDE = "Start inside the function's domain, and check any data for NaN."
NOT_FINITE = f"f or its gradient is not finite at the start. {START_INSIDE}"
_MOVED = "The start was outside the bounds, and was moved onto them."


class UsingGate(np.errstate):
    """The context in which the gate may be used. A generator would garble a StopIteration."""

    def __init__(self) -> None:
        super().__init__(all="ignore")

    def __exit__(self, kind: Any, error: Any, traceback: Any) -> None:
        super().__exit__(kind, error, traceback)
        if isinstance(error, UserFailure):
            own, context = error.error, error.error.__context__
            try:
                raise own
            finally:  # the wrapper as its context would make a cycle, which Dask cannot pickle
                own.__context__ = context


class Referee(ABC):
    """What holds under every stopping rule. Its points are in the solver's units."""

    def __init__(
        self, solver: Solver, gate: Gate, callback: Callable[[Point], None] | None = None
    ) -> None:
        self.solver = solver
        self.gate = gate
        self.stopping = solver.stopping
        self.callback = callback
        self.iterations = 0
        self.f0 = math.nan
        """f at the start, in the user's units."""
        self.linearisation: Linearisation | None = None
        """At the answer, if the rule needed one."""
        self._free = free_variables(gate.bounds, gate.n)
        self._answer: Point | None = None
        self._lowest_f = self._lowest_gradient = math.inf
        self._idle = 0
        gate.on_advance = self._advance

    def play(self) -> Result:
        ending = self.run_to_end()
        return self.result(ending.reason, ending.message)

    def run_to_end(self) -> Stop:
        """Exceptions of the objective pass through; `result` then gives what was reached."""
        try:
            with UsingGate():
                self._play()
        except Stop as stop:
            return stop

    @abstractmethod
    def _play(self) -> NoReturn:
        """Evaluate the start, run the solver, and end with `Stop`."""

    @abstractmethod
    def _judge(self, point: Point) -> Point:
        """Apply the rule to an iterate. Returns it, with the best gradient known there."""

    def _verified(self, claimed: Point) -> Point:
        """An iterate of a user's own solver, as far as it can be believed."""
        return claimed

    def _solve(self, start: Point) -> str:
        """Run the method until it gives up, and say why it did."""
        self._idle = 0
        try:
            self.solver.method.solve(
                self.gate, Point(start.x.copy(), start.f, start.g.copy()), self.solver.settings
            )
        except Stalled as stall:
            return str(stall)
        except np.linalg.LinAlgError as error:
            return f"The method's linear algebra broke down: {error}."
        return "The method ended before the stopping rule was met."

    def _advance(self, point: Point) -> Point:
        if self.solver.method.is_foreign:
            point = self._verified(point)
        self._count_iteration(point)
        return self._judge(point)

    def _count_iteration(self, point: Point) -> None:
        self.iterations += 1
        if self.callback:
            try:
                self.callback(self.gate.in_user_units(point))
            except Exception as error:
                raise UserFailure(error) from None

    def _succeed(
        self, point: Point, reason: Reason, message: str, linearisation: Linearisation | None = None
    ) -> NoReturn:
        self._answer, self.linearisation = point, linearisation
        raise Stop(reason, message)

    def _reaches_target(self, point: Point) -> bool:
        target = self.stopping.target
        return target is not None and point.f * self.gate.f_unit <= target

    def _check_target(self, point: Point) -> None:
        if self._reaches_target(point):
            self._succeed(point, Reason.TARGET, "f reached the target.")

    def _check_iterations(self) -> None:
        if self.iterations >= self.stopping.max_iter:
            raise Stop(Reason.MAX_ITER, "The iterations ran out. Raise max_iter to go on.")

    def _check_progress(self, f: float, gradient_size: float) -> None:
        if f < self._lowest_f or gradient_size < self._lowest_gradient:
            self._lowest_f = min(self._lowest_f, f)
            self._lowest_gradient = min(self._lowest_gradient, gradient_size)
            self._idle = 0
        else:
            self._idle += 1
        if self._idle >= self.stopping.patience:
            raise Stalled(f"{self._idle} iterations in a row made no progress.")

    def _given_size(self) -> Vector | None:
        given, n = self.stopping.x_scale, self.gate.problem.n
        if given is not None and len(given) not in (1, n):
            raise InputError(
                f"x_scale must be one number or {n}, one for each variable, not {len(given)}."
            )
        return None if given is None else np.broadcast_to(given, n)[self._free]

    def _end_with_all_fixed(self) -> NoReturn:
        point = self.gate.sample(self.gate.problem.x0[None]).point(0)
        self.f0 = point.f
        if point.f == math.inf:
            raise Stop(Reason.NON_FINITE, NOT_FINITE)
        self._succeed(
            point._replace(g=np.zeros(point.x.size)),
            Reason.ALL_FIXED,
            "The bounds fix every variable.",
        )

    @property
    def inverse_hessian(self) -> Matrix | None:
        """In the user's units, if the rule had the Hessian measured at the last point it tested."""
        return None

    def _remarks(self) -> list[str]:
        """Sentences to end the message with."""
        return []

    def answer(self, reason: Reason) -> Point | None:
        """The point that met the rule, or else the best one found."""
        return self._answer if reason.status is Status.CONVERGED else self.gate.best

    def result(self, reason: Reason, message: str) -> Result:
        gate, problem, point = self.gate, self.gate.problem, self.answer(reason)
        x, f, g = (
            Point(problem.x0, math.nan, np.empty(0)) if point is None else gate.in_user_units(point)
        )
        g = g if g.size else np.full(problem.n, np.nan)
        caveat = self.solver.method.caveat
        notes = [self.solver.choice, message, caveat and f"({caveat})", *self._remarks()]
        notes += [_MOVED] * problem.has_moved_start
        failures = gate.dispatcher.failures
        return Result(
            x=x.copy(),
            fun=float(f),
            jac=g.copy(),
            status=reason.status,
            reason=reason,
            message=" ".join(filter(None, [*notes, failures.remark()])),
            nit=self.iterations,
            nfev=gate.spent,
            rounds=gate.ledger.rounds,
            gnorm=norm(free_gradient(Point(x, f, g), problem.bounds)),
            method=self.solver.picked,
            details=gate.details,
            history=gate.ledger.history(),
            failed=failures.count,
            first_failure=failures.first,
            replayed=gate.dispatcher.replayed,
        )
