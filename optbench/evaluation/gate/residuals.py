"""The residuals of a fit and their Jacobian, exact or by differences."""

import math

import numpy as np
from numpy.typing import ArrayLike

from optbench.core.arrays import Matrix, Point, Vector
from optbench.core.errors import InputError
from optbench.core.problem import Form, sum_of_squares
from optbench.evaluation.differences import (
    FORWARD,
    points_of,
)
from optbench.evaluation.dispatch import Dispatcher
from optbench.evaluation.gate.values import GradientName, Values
from optbench.evaluation.ledger import Ledger
from optbench.evaluation.outcome import Want
from optbench.evaluation.samples import Linearisation, Samples
from optbench.evaluation.scaling import Scaling
from optbench.execution.processors import Processors


class Residuals(Values):
    def __init__(
        self,
        processors: Processors,
        ledger: Ledger,
        gradient: GradientName,
        dispatcher: Dispatcher | None,
    ) -> None:
        super().__init__(processors, ledger, gradient, dispatcher)
        self.has_residuals = self.problem.form is Form.RESIDUALS
        self.has_jacobian = (
            self.has_residuals and gradient == "exact" and bool(self.problem.functions.jac)
        )
        self.outputs = 0 if self.has_residuals else 1
        """The number of residuals, once it is known, or else 1."""
        self.linearisation: Linearisation | None = None
        """What `linearise` found last."""
        self._best_residuals = math.inf, np.empty(0)

    def rescale(self, scaling: Scaling) -> None:
        super().rescale(scaling)
        self.linearisation = None

    def sample(self, X: Matrix) -> Samples:
        """The residuals, or else f, at each row of X, as one batch."""
        if not self.has_residuals:
            F = self.values(X)
            return Samples(X, F, F[:, None])
        return self._residual_batch(X, jacobians=0)[0]

    def linearise(self, x: Vector, others: ArrayLike = ()) -> tuple[Samples, Matrix]:
        """x and then the rows of `others`, and the Jacobian of the residuals at x, in one batch.

        Columns that could not be had are NaN. `jacobian_points` says what the Jacobian adds.
        """
        samples, (J,) = self.linearise_first(np.vstack([x, np.reshape(others, (-1, self.n))]), 1)
        self._note_linearisation(samples.X[0], samples.Y[0], J)
        return samples, J

    def linearise_first(self, X: Matrix, count: int) -> tuple[Samples, list[Matrix]]:
        """Each row of X, and the Jacobians at the first `count` of them, in one batch."""
        if self.has_jacobian:
            return self._residual_batch(X, jacobians=count)
        differences = self.differences or FORWARD
        stencils, every = differences.stencil(X[:count], self.bounds), np.arange(self.n)
        both = self.sample(np.vstack([X, *(points_of(stencil, every) for stencil in stencils)]))
        around = both.Y[len(X) :].reshape(count, self.jacobian_points, self.outputs)
        self.gradients += count
        return both.take(slice(len(X))), [
            differences.gradients(stencil[None], np.vstack([r, beside]).T)
            for stencil, r, beside in zip(stencils, both.Y, around, strict=False)
        ]

    def complete_jacobian(self, x: Vector, r: Vector, known: Matrix | None = None) -> Matrix:
        """The Jacobian at x, where the residuals are r, from differences for each column that is
        not `known`. Those whose calls fail are tried again, and at last left as NaN."""
        if self.has_jacobian and known is None:
            return self.linearise(x)[1]
        J = np.full((r.size, self.n), np.nan) if known is None else known.copy()
        self.gradients += known is None
        differences = self.differences or FORWARD
        shares = (1.0,) * (known is None) + differences.retries
        for share in () if self.has_jacobian else shares:
            if not (lost := np.flatnonzero(~np.isfinite(J).all(axis=0))).size:
                break
            stencil = differences.stencil(x[None], self.bounds, share)
            beside = self.sample(points_of(stencil[0], lost)).Y
            J[:, lost] = differences.gradients(stencil[:, :, lost], np.vstack([r, beside]).T)
        self._note_linearisation(x, r, J)
        return J

    @property
    def jacobian_points(self) -> int:
        return 0 if self.has_jacobian else (self.differences or FORWARD).sides * self.n

    def residuals_at(self, point: Point) -> Vector | None:
        """Those of the best point are kept, if they were asked for."""
        f, residuals = self._best_residuals
        return residuals / self.f_unit**0.5 if f == point.f * self.f_unit else None

    def _note_linearisation(self, x: Vector, r: Vector, J: Matrix) -> None:
        differences = self.differences or FORWARD
        error = 0.0 if self.has_jacobian else differences.step**differences.sides
        self.linearisation = Linearisation(x, r, J, error * np.linalg.norm(J, axis=0))

    def _residual_batch(self, X: Matrix, jacobians: int) -> tuple[Samples, list[Matrix]]:
        """With the user's Jacobian at so many of the first points."""
        sound = np.flatnonzero(np.isfinite(X).all(axis=1))
        self._charge(sound.size)
        wants = [Want.RESIDUALS_AND_JACOBIAN] * jacobians + [Want.RESIDUALS] * len(X)
        calls = [(wants[row], self._to_user(X[row])) for row in sound]
        F, found, given = np.full(len(X), np.inf), {}, {}
        try:
            for index, returned in self._returns(calls):
                row = sound[index]
                r, given[row] = returned if row < jacobians else (returned, None)
                if math.isfinite(f := sum_of_squares(r)):
                    F[row], found[row] = f, self._of_the_same_length(r)
        finally:
            if found:
                self.ledger.offer(X[lowest := int(F.argmin())], float(F[lowest]))
                if F[lowest] * self.f_unit < self._best_residuals[0]:
                    self._best_residuals = F[lowest] * self.f_unit, found[lowest] * self.f_unit**0.5
        R = np.full((len(X), self.outputs), np.nan)
        for row, r in found.items():
            R[row] = r
        return Samples(X, F, R), [
            given[row] if row in found else np.full((self.outputs, self.n), np.nan)
            for row in range(jacobians)
        ]

    def _of_the_same_length(self, r: Vector) -> Vector:
        self.outputs = self.outputs or r.size
        if r.size != self.outputs:
            raise InputError(
                f"The residuals changed in length, from {self.outputs} to {r.size}. Return the "
                "same number at every point, and NaN where the model is undefined."
            )
        return r
