"""The one place where a run is put together, for `minimize` and for the runner alike."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field

from optbench.core.arrays import Point
from optbench.core.problem import Problem
from optbench.driver.gradient_referee import GradientReferee
from optbench.driver.own_rule_referee import OwnRuleReferee
from optbench.driver.referee import Referee
from optbench.driver.solver import Solver
from optbench.driver.unitless.referee import UnitlessReferee
from optbench.evaluation.differences import GivenSteps
from optbench.evaluation.gate import Gate, GradientName
from optbench.evaluation.guarded import Safeguards
from optbench.evaluation.ledger import Ledger
from optbench.execution.processors import BackendChoice, Pools, Processors

_REFEREES: dict[str, type[Referee]] = {"unitless": UnitlessReferee, "own": OwnRuleReferee}


@dataclass(frozen=True)
class Run:
    """All that decides a run's steps, and where its calls are made."""

    problem: Problem
    solver: Solver
    gradient: GradientName = "exact"
    procs: int = 1
    backend: BackendChoice = "serial"
    seed: int = 0
    timeout: float | None = None
    callback: Callable[[Point], None] | None = None
    recipe: Callable[[], Problem] | None = None
    """Builds the problem in another process. Without one, the problem itself is sent there."""
    modules: Sequence[str] = ()
    """What a worker should import before the clock starts."""
    steps: GivenSteps | None = None
    safeguards: Safeguards = field(default_factory=Safeguards)
    shows_progress: bool = False

    def assemble(self, pools: Pools | None = None, workers: int = 1) -> Referee:
        """The referee, whose `play` carries out the run. The clock starts here."""
        backend = self.safeguards.backend_for(self.backend)
        processors = Processors(self.problem, backend, workers, pools, self.recipe, self.modules)
        ledger = Ledger(
            self.procs, self.solver.stopping.max_eval or math.inf, self.timeout or math.inf
        )
        dispatcher = self.safeguards.dispatcher(processors, self.procs)
        gate = Gate(processors, ledger, self.gradient, self.seed, dispatcher)
        if self.steps is not None:
            gate.use_steps(self.steps)
        return _REFEREES.get(self.solver.stopping.stop, GradientReferee)(
            self.solver, gate, self.callback
        )
