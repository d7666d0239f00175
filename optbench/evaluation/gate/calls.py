"""The passage of each call: it is counted, put in the user's units and made."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from typing import Any

from optbench.core.arrays import Matrix, Point, Vector
from optbench.core.errors import UserFailure
from optbench.evaluation.dispatch import Dispatcher
from optbench.evaluation.ledger import Ledger
from optbench.evaluation.outcome import Call, Ending, Outcome, Want
from optbench.evaluation.scaling import Scaling
from optbench.execution.processors import Processors


class Calls:
    """Once it has been scaled, all that goes in and comes out is in the solver's units."""

    def __init__(
        self, processors: Processors, ledger: Ledger, dispatcher: Dispatcher | None
    ) -> None:
        self.processors = processors
        self.dispatcher = dispatcher or Dispatcher(processors)
        self.dispatcher.charge = self._charge
        self.ledger = ledger
        self.problem = processors.inline.workspace.problem
        self.n: int = self.problem.n
        self.bounds: Matrix | None = self.problem.bounds
        self.procs = ledger.procs
        self.scaling: Scaling | None = None
        self.on_batch: Callable[[], None] | None = None
        self.gradients = 0
        """How many were computed here, exactly or by differences."""

    def rescale(self, scaling: Scaling) -> None:
        """Change the solver's units."""
        ledger, best = self.ledger, self.best and self.in_user_units(self.best)
        self.scaling, self.n, self.bounds = scaling, scaling.free.size, scaling.bounds
        ledger.f_unit = scaling.f_unit
        if best is not None:
            self.prefer(scaling.point_from_user(best))

    def in_user_units(self, point: Point) -> Point:
        return point if self.scaling is None else self.scaling.point_to_user(point)

    @property
    def f_unit(self) -> float:
        """The user's f over the solver's."""
        return self.ledger.f_unit

    @property
    def best(self) -> Point | None:
        """The lowest finite point. Its gradient is empty if nobody asked for it."""
        return self.ledger.best

    def prefer(self, point: Point) -> None:
        """Make `point` the best, for a solver that knows the lowest f to be so only by rounding."""
        self.ledger.best, self.ledger.best_f = point, point.f

    @property
    def spent(self) -> int:
        return self.ledger.nfev

    def afford(self, points: int) -> float:
        """End the run unless the budgets allow so many more points. Returns how many they allow."""
        self.ledger.check_budget(points)
        return self.ledger.max_eval - self.ledger.nfev

    def shut(self) -> None:
        """Let no more calls through: from now on, the budget has run out."""
        self.ledger.max_eval = 0

    def report(
        self,
        points: int,
        rounds: int | None = None,
        seconds: float = 0.0,
        found: Iterable[Point] = (),
    ) -> None:
        """Count what a compiled loop, or a task on a worker, has had to evaluate for itself."""
        self.ledger.add(points, rounds)
        self.dispatcher.waited += seconds
        for x, f, g in found:
            self.ledger.offer(x, f, g if g.size else None)

    def _charge(self, points: int) -> None:
        """Pay for one batch, before it is evaluated."""
        if self.on_batch:
            self.on_batch()
        self.ledger.check_budget(points)
        self.ledger.add(points)

    def _call(self, want: Want, x: Vector, if_undefined: Any) -> Any:
        outcome = self.dispatcher.outcome(want, self._to_user(x))
        if outcome.ending is Ending.RETURNED:
            return self._from_user(outcome)
        if outcome.ending is Ending.RAISED and outcome.error is not None:
            raise UserFailure(outcome.error)
        return if_undefined

    def _returns(self, calls: Sequence[Call]) -> Iterator[tuple[int, Any]]:
        """What each call returned, by its index. If any raised, the first of those ends the run."""
        errors = {}
        for index, outcome in self.dispatcher.outcomes(calls):
            if outcome.ending is Ending.RETURNED:
                yield index, self._from_user(outcome)
            elif outcome.ending is Ending.RAISED and outcome.error is not None:
                errors[index] = outcome.error
        if errors:
            raise UserFailure(errors[min(errors)])

    def _to_user(self, X: Matrix) -> Matrix:
        return X if self.scaling is None else self.scaling.to_user(X)

    def _from_user(self, outcome: Outcome) -> Any:
        self.gradients += outcome.want not in (Want.VALUE, Want.RESIDUALS)
        return outcome.returned if self.scaling is None else self.scaling.returned(outcome)
