"""The evaluations around one point that is being examined."""

import numpy as np

from optbench.core.arrays import Matrix, Point, Vector
from optbench.driver.unitless.parabolas import room
from optbench.evaluation.gate import Gate
from optbench.evaluation.noise import (
    Noise,
    from_variances,
    jumps_along,
    line,
    measure_noise,
    noise_along,
)
from optbench.evaluation.samples import Samples, joined

_SMALLEST_SIZE, _SMALLEST_FOR_NOISE = 0.03, 1e-8
_SHORTEST_STEP, _LEAST_FOR_JUMPS, _LONGEST_STEP = 1e-5, 3e-3, 0.05
_ACROSS = 0.01


class Undefined(Exception):
    """The model is undefined at the point itself."""


class Neighbourhood:
    """To save rounds, the point itself and the line that shows the noise join the first batch.

    `expected_noise` only sizes the steps. Verdicts rest on `noise`, which was measured here or
    given by the user.
    """

    def __init__(
        self,
        gate: Gate,
        x: Vector,
        expected_noise: Noise,
        noise: Noise | None = None,
        centre: Samples | None = None,
    ) -> None:
        self.gate, self.x = gate, x
        self.size = np.maximum(np.abs(x), _SMALLEST_SIZE)
        assert gate.scaling is not None
        # If a variable has shrunk far below its size, its curvature must not pass for noise.
        self._line_size = np.where(
            gate.scaling.origin == 0, np.maximum(np.abs(x), _SMALLEST_FOR_NOISE), self.size
        )
        self.expected_noise, self.noise = noise or expected_noise, noise
        self.is_at_edge = False
        """Whether the model is undefined right beside the point."""
        self._centre = centre
        self._seen: list[Samples] = []
        self._length = expected_noise.length
        self._has_tried_line = False

    @property
    def centre(self) -> Samples:
        if self._centre is None:
            self.sample(np.empty((0, self.x.size)))
        assert self._centre is not None
        return self._centre

    @property
    def point(self) -> Point:
        return self.centre.point(0)

    def know_centre(self, centre: Samples) -> None:
        self._centre = centre

    def seen(self) -> Samples:
        return joined(self._seen) if self._seen else self.centre.take(slice(0))

    def rounds_for(self, points: int) -> int:
        return -(-(points + (self._centre is None)) // self.gate.procs)

    def sample(self, moves: Matrix, *, needs_noise: bool = False) -> Samples:
        """At x plus each move. The noise is measured too if it is needed, or costs no round."""
        gate, first = self.gate, int(self._centre is None)
        along = line(gate, self.x, self._length * self._line_size)
        is_free = self.rounds_for(len(moves) + len(along)) == self.rounds_for(len(moves))
        has_line = self.noise is None and not self._has_tried_line and (needs_noise or is_free)
        X = np.vstack([self.x[None][:first], self.x + moves, along[: len(along) * has_line]])
        found = gate.sample(X if gate.bounds is None else X.clip(*gate.bounds.T))
        self._seen.append(found.take(slice(first + len(moves))))
        self._centre = self._centre or found.take([0])
        if self._centre.F[0] == np.inf:
            raise Undefined
        if has_line:
            on_line, self._has_tried_line = found.take(slice(first + len(moves), None)), True
            self.noise = noise_along(gate, self._centre, on_line, self._length)
            self._length *= 30 if np.isfinite(on_line.F).all() else 0.8
            self.expected_noise = self.noise or self.expected_noise
        return found.take(slice(first, first + len(moves)))

    def changes(self, moves: Matrix) -> Vector:
        """Of f."""
        return self.sample(moves, needs_noise=True).F - self.centre.F

    def known_noise(self) -> Noise:
        """Until it has been measured, that of rounding alone."""
        return self.noise or from_variances(self.gate, self.centre)

    def measured_noise(self) -> Noise:
        if self.noise is None:
            self.noise = measure_noise(self.gate, self.centre, self._line_size, self._length)
            self.expected_noise = self.noise
        return self.noise

    def confirmed_noise(self, *, on_both_sides: bool = False) -> Noise:
        """For a verdict that rests on it. While it is in doubt, a shorter line is tried. A line to
        the other side tells noise from a single cliff."""
        noise = self.known_noise()
        for _ in range(3):
            if not noise.is_doubtful:
                break
            length = noise.length / 15
            along = self.gate.sample(line(self.gate, self.x, length * self._line_size))
            shorter = noise_along(self.gate, self.centre, along, length)
            if shorter is None or shorter.f > noise.f / 3:
                break
            self.noise = self.expected_noise = noise = shorter
        if on_both_sides and noise.length:
            along = self.gate.sample(line(self.gate, self.x, -noise.length * self._line_size))
            other = noise_along(self.gate, self.centre, along, noise.length)
            noise = other if other is not None and other.f < noise.f / 100 else noise
        if self.noise is not None:
            self.noise = noise._replace(is_doubtful=False)
        return noise

    def finds_jumps(self, step: Vector, attempt: int) -> bool:
        """Whether the model is far rougher over this short step than was thought. If so, that is
        its noise from now on. Every second attempt looks in another direction."""
        length = float(np.abs(step / self.size).max())
        if not _SHORTEST_STEP < length < _LONGEST_STEP:
            return False
        move = step * max(2.0, _LEAST_FOR_JUMPS / length)
        if attempt % 2 == 0:
            move = line(self.gate, self.x, (-1) ** (attempt // 2) * _ACROSS * self.size)[0] - self.x
        move *= min(1.0, room(self.x, move[None], self.gate.bounds)[0])
        found = jumps_along(self.gate, self.centre, move, float(np.abs(move / self.size).max()))
        if found is None or found.f < 10 * self.known_noise().f:
            return False
        self.noise = self.expected_noise = found
        return True
