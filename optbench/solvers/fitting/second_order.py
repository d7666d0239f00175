"""What earlier evaluations tell about the second derivatives of the residuals."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from optbench.core.arrays import Matrix, Vector
from optbench.evaluation.samples import Samples

_DISCOUNT = 0.03
"""Times the fourth power of its distance, this is how little an earlier Jacobian is believed."""
_RIDGE = 1e-6


class Tangent(NamedTuple):
    """The residuals r at x, the sum f of their squares, and their Jacobian."""

    x: Vector
    f: float
    r: Vector
    J: Matrix
    is_measured: bool = True
    """If not, J is an estimate."""


class Bend:
    """The b(d) of r(x + d) ≈ r + Jd + b(d), at no cost in evaluations. Steps are rows.

    With T the second derivative, another Jacobian at x + s differs from J by T[s, ·]. So if d is
    Σaₖsₖ plus a remainder w, then ½T[d, d] is known but for ½T[w, w]. What that leaves unexplained
    in the `samples` is interpolated with the kernel t² + t³, where t is the inner product of steps.
    """

    def __init__(
        self, centre: Tangent, others: Sequence[Tangent], samples: Samples, noise: float
    ) -> None:
        x, _, r, J, _ = centre
        blur = 10 * noise / (np.linalg.norm(J) or 1.0) + 1e-15
        others = [other for other in others if (other.x != x).any()]
        self._S = np.reshape([other.x - x for other in others], (-1, x.size))
        self._changes = [other.J - J for other in others]
        gram = self._S @ self._S.T
        squares = np.diag(gram)
        doubts = _DISCOUNT * squares**2 + _RIDGE * squares + blur
        self._shares = np.linalg.solve(gram + np.diag(doubts), self._S)

        X, _, Y = samples.take(np.isfinite(samples.F) & (x != samples.X).any(axis=1))
        self._Z, self._weights = X - x, np.zeros(Y.shape)
        t = self._Z @ self._Z.T
        squares = np.diag(t)
        kernel = t**2 + t**3 + np.diag(squares**4 + _RIDGE * squares**2 + blur**2 / 10)
        sizes = np.sqrt(np.diag(kernel))[:, None]
        unexplained = Y - r - self._Z @ J.T - self(self._Z)
        self._weights = np.linalg.solve(kernel / sizes / sizes.T, unexplained / sizes) / sizes

    def __call__(self, D: Matrix) -> Matrix:
        t, shares = D @ self._Z.T, self._shares @ D.T
        bends, halfway = (t**2 + t**3) @ self._weights, D - shares.T @ self._S / 2
        for share, change in zip(shares, self._changes, strict=True):
            bends += share[:, None] * halfway @ change.T
        return bends

    def jacobian(self, d: Vector) -> Matrix:
        """Of b, at d."""
        t, shares = self._Z @ d, self._shares @ d
        J = self._weights.T * (2 * t + 3 * t**2) @ self._Z
        halfway = d - shares @ self._S / 2
        for share, row, change in zip(shares, self._shares, self._changes, strict=True):
            J += np.outer(change @ halfway, row)
            J += share * (change - change @ self._S.T @ self._shares / 2)
        return J


def updated_curvature(S: Matrix, old: Tangent, new: Tangent) -> Matrix:
    """The secant update of S ≈ Σrᵢ∇²rᵢ, the part of the Hessian that Gauss and Newton leave out.

    As in Dennis, Gay and Welsch's NL2SOL (1981), an S that is too large is first shrunk.
    """
    s, y = new.x - old.x, new.r @ new.J - old.r @ old.J
    if not 0 < (sy := s @ y) < np.inf:
        return S
    wanted = new.r @ (new.J - old.J)
    if held := float(s @ S @ s):
        S = S * min(1.0, abs(float(s @ wanted) / held))
    error, y = wanted - S @ s, y / sy
    return S + np.outer(error, y) + np.outer(y, error) - (error @ s) * np.outer(y, y)
