"""Measuring the parabolas of f from differences of its exact gradient."""

import math

import numpy as np

from optbench.core.arrays import Matrix, Point, Vector
from optbench.driver.unitless.estimate import Estimate, estimate_by_axes, estimate_from
from optbench.driver.unitless.neighbourhood import Neighbourhood
from optbench.driver.unitless.parabolas import from_derivatives, reach, room
from optbench.evaluation.axes import two_moves

_ALONG_AXES, _ALONG_VALLEYS = 1e-7, 1e-5
"""Steps, relative to the size of the variables."""
_RELIABLE, _FLAT = 1e-5, 1e-10
"""The least curvatures, as shares of the diagonal, that those two steps can show."""
_ROUNDING = 1e-13
_PRODUCTS = 6


def with_hessian(near: Neighbourhood, centre: Point) -> Estimate:
    """Along the axes, and then once more along each direction of little curvature."""
    gate, (x, _, g) = near.gate, centre
    steps = two_moves(x, _ALONG_AXES * near.size, gate.bounds)[0]
    H = (gate.evaluate_many(x + np.diag(steps))[1] - g) / steps[:, None]
    is_complete, H = np.isfinite(H).all(), np.nan_to_num(H + H.T, nan=0.0) / 2
    model = from_derivatives(x, g, H, gate.bounds)
    is_free = ~model.held(x, gate.bounds)
    is_weak = is_free & (np.abs(model.curvatures) < _RELIABLE)
    if is_complete and is_weak.any():
        A = np.diag(model.curvatures)
        A[is_weak] = _products(near, centre, model.D[is_weak]) @ model.D.T
        A[:, is_weak] = A[is_weak].T
        is_complete = np.isfinite(A).all()
        model = model.made_conjugate(is_free, np.nan_to_num(A[np.ix_(is_free, is_free)]), 1.0)
    is_level = np.abs(model.slopes) <= _ROUNDING * reach(x, model.D)
    is_flat = is_free & is_level & (np.abs(model.curvatures) < _FLAT)
    estimate = estimate_from(centre, model, gate.bounds, is_flat)
    return estimate._replace(doubt=0.0 if is_complete else math.inf)


def without_hessian(near: Neighbourhood, centre: Point) -> Estimate:
    """From the curvature along each axis, and a few steps towards Newton's."""
    gate, (x, _, g) = near.gate, centre
    # Random moves show how much each gradient can change. Equal ones could cancel.
    rng, steps = np.random.default_rng(0), _ALONG_AXES * near.size
    curvatures = np.zeros(gate.n)
    for _ in range(3):
        moved = x + steps * rng.choice([-1.0, 1.0], gate.n) * rng.uniform(0.5, 1.5, gate.n)
        moved = moved if gate.bounds is None else moved.clip(*gate.bounds.T)
        curvatures = np.fmax(curvatures, np.abs(gate.evaluate(moved).g - g) / steps)
    estimate = estimate_by_axes(centre, curvatures, gate.bounds)
    step = _newton_step(near, centre, curvatures)
    gap = max(estimate.gap, -float(g @ step) / 2)
    return estimate._replace(gap=gap, step=np.where(step != 0, step, estimate.step))


def _newton_step(near: Neighbourhood, centre: Point, curvatures: Vector) -> Vector:
    """A few conjugate gradients, which see past a few directions that are far stiffer than the
    rest. Variables beside a bound stay."""
    x, bounds = centre.x, near.gate.bounds
    is_free = curvatures > 0
    if bounds is not None:
        is_free &= np.abs(x - bounds.T).min(axis=0) > _ALONG_VALLEYS * near.size
    weights = np.where(is_free, 1 / curvatures, 0.0)
    step, r = np.zeros(x.size), -centre.g
    d = weights * r
    for _ in range(_PRODUCTS):
        if not d.any():
            break
        t = _ALONG_AXES / np.abs(d / near.size).max()
        Hd = (near.gate.evaluate(x + t * d).g - centre.g) / t
        if not (curvature := d @ Hd) > 0:
            break
        length = (r @ d) / curvature
        step, r = step + length * d, r - length * Hd
        d = weights * r - (weights * r @ Hd) / curvature * d
    return step


def _products(near: Neighbourhood, centre: Point, D: Matrix) -> Matrix:
    """The Hessian times each row, by central differences as far as the bounds allow."""
    x, bounds = centre.x, near.gate.bounds
    t = _ALONG_VALLEYS / np.abs(D / near.size).max(axis=1)
    ahead, behind = (np.minimum(t, room(x, way, bounds))[:, None] for way in (D, -D))
    G = near.gate.evaluate_many(np.vstack([x + ahead * D, x - behind * D]))[1]
    return (G[: len(D)] - G[len(D) :]) / (ahead + behind)
