"""The surrogate method: a trust region on a Gaussian-process model, with p points a round."""

import numpy as np

from optbench.core.arrays import Matrix, Point
from optbench.core.errors import Stalled
from optbench.core.settings import Settings
from optbench.evaluation.gate import Gate
from optbench.evaluation.samples import Samples
from optbench.solvers.method import Method, dense_bytes
from optbench.solvers.surrogate.arrival import Arrival
from optbench.solvers.surrogate.history import History
from optbench.solvers.surrogate.learners import ResidualLearner, ValueLearner
from optbench.solvers.surrogate.model import Model, Region
from optbench.solvers.surrogate.noise import Noise
from optbench.solvers.surrogate.radius import Radius
from optbench.solvers.surrogate.regression import Degenerate
from optbench.solvers.surrogate.stencils import Stencil
from optbench.solvers.surrogate.trials import Trial, fan

_PASSES = 2


def solve(gate: Gate, start: Point, settings: Settings) -> None:
    """The referee ends the loop, by raising through `gate.advance` or `gate.propose`."""
    search = Search(gate)
    while True:
        search.iterate()
        gate.advance(search.history.best)


class Search:
    def __init__(self, gate: Gate) -> None:
        self.gate = gate
        self.history = History(gate.survey, gate.procs)
        self.learner = ResidualLearner(gate.n) if gate.has_residuals else ValueLearner(gate.survey)
        self.noise = Noise()
        self.radius = Radius()
        self.arrival = Arrival(gate)
        self.box = np.tile([-np.inf, np.inf], (gate.n, 1)) if gate.bounds is None else gate.bounds
        self.was_poor = self.needs_geometry = False
        self.iteration = self.idle = 0

    def iterate(self) -> None:
        self.iteration += 1
        x, f, _ = self.history.best
        try:
            data = self.history.neighbours(self.learner.kernel.higher)
            model = self.learner.model(data, self.noise, _PASSES, self.was_poor)
        except Degenerate:
            self._spread_out()
            self._check_progress(f, 0.0)
            return
        region = self.radius.region(self.learner.kernel.higher, self.box - x[:, None])
        first = Trial(*model.minimize(region, model.origin))
        if self.arrival.is_likely(model, region, first, self.history.best):
            self._confirm(model, first)
        elif not region.length(first.step) > 1e-13:
            raise Stalled("The steps have become too small to lower f.")
        elif self.needs_geometry:
            self._improve_geometry(model, region, first)
        else:
            self._try_steps(model, region, first)
        self._check_progress(f, model.noise)

    def _try_steps(self, model: Model, region: Region, first: Trial) -> None:
        gate, p, f = self.gate, self.gate.procs, self.history.best.f
        outputs, line = self.history.best_outputs, np.empty((0, gate.n))
        if self.was_poor and self.noise.wants_probe(self.iteration):
            line = self.noise.probe(first.step, self.iteration)
        room = -len(line) % p or p if p <= len(line) else p - len(line)
        count = min(max(round((0.25 if gate.has_residuals else 0.4) * p), 1), 8, room)
        trials = fan(model, region, first, region.is_inside(first.step), count)
        Z = np.array([trial.step for trial in trials])
        if spare := room - len(Z):
            stencil = Stencil(model, region, first.step, self.history.best.x)
            width = 0.1 if gate.has_residuals else 0.2
            Z = np.vstack([Z, stencil.around_trials(Z, spare, width, gate.rng)])
        found = self._sample(np.vstack([Z, line]))
        self.history.add(found.take(slice(len(Z))))
        if len(line):
            self.noise.measure(found.Y[len(Z) :] - outputs)
        gains = f - found.F[: len(trials)]
        best = int(gains.argmax())
        self.radius.update(region, trials, gains, model.noise)
        self.was_poor = not gains[best] > 0.25 * trials[best].predicted_gain
        self.needs_geometry = p == 1 and not gains[best] > 0.1 * trials[best].predicted_gain

    def _improve_geometry(self, model: Model, region: Region, first: Trial) -> None:
        p, self.needs_geometry = self.gate.procs, False
        stencil = Stencil(model, region, model.origin, self.history.best.x)
        candidates = stencil.candidates(model.origin, 0.3 * first.step, p + 1, self.gate.rng)
        self.history.add(self._sample(stencil.pick([candidates], [p])))

    def _confirm(self, model: Model, first: Trial) -> None:
        x = (self.history.best.x + first.step).clip(*self.box.T)
        hessian = model.derivatives(first.step)[1][-1]
        self.history.add(self.gate.propose(x, hessian, model.noise))

    def _spread_out(self) -> None:
        """Failed calls, or a long stay on a bound, have left a direction with no data."""
        gate, x = self.gate, self.history.best.x
        Z = gate.rng.uniform(-1, 1, (gate.procs, gate.n)) * 0.01 * 0.5 ** (self.idle / gate.n)
        is_outside = (x + Z).clip(*self.box.T) != x + Z
        self.history.add(self._sample(np.where(is_outside, -Z, Z)))

    def _sample(self, Z: Matrix) -> Samples:
        return self.gate.sample((self.history.best.x + Z).clip(*self.box.T))

    def _check_progress(self, before: float, noise: float) -> None:
        is_idle = before - self.history.best.f <= 2 * noise + 1e-14 * abs(before)
        self.idle = self.idle + 1 if is_idle else 0
        if self.idle >= 10 * max(1, self.gate.n / self.gate.procs):
            raise Stalled("The model's steps no longer lower f.")


SURROGATE = Method(
    summary="A trust region on a model of f or its residuals, for costly calls and no gradient.",
    solve=solve,
    width=lambda settings, n: 8,
    memory=lambda settings, n: dense_bytes(3 * n, 12),
    bounds="taken",
    uses_gradient=False,
)
