"""Measuring the parabolas of f from its values alone, with steps that rise clear of the noise."""

import math

import numpy as np
from numpy.typing import NDArray

from optbench.core.arrays import Matrix, Vector
from optbench.driver.unitless.neighbourhood import Neighbourhood
from optbench.driver.unitless.parabolas import Parabolas, reach, room
from optbench.evaluation.axes import parabola

SHORTEST = 1e-5
"""The step for a smooth f, relative to the size of the variables."""
_LONGEST = 0.1
# Changes of f over a step, in standard deviations of its noise.
_WANTED, _RESOLVED, _VISIBLE = 200.0, 25.0, 6.0
_MOST_PASSES = 7
_WELL_CONDITIONED = 1e-3


def with_fitting_lengths(near: Neighbourhood, D: Matrix, curvatures: Vector | None) -> Matrix:
    """The directions, as steps over which these curvatures would lift f clear of the noise."""
    shortest = SHORTEST / np.abs(D / near.size).max(axis=1).clip(1e-300)
    if curvatures is None:
        return shortest[:, None] * D
    wanted = np.sqrt(_WANTED * near.expected_noise.f / np.abs(curvatures).clip(1e-300))
    return np.maximum(shortest, np.minimum(wanted, _LONGEST * reach(near.x, D)))[:, None] * D


def measure(near: Neighbourhood, steps: Matrix) -> tuple[Parabolas, NDArray[np.bool_]]:
    """The parabola along each step, and which of them are flat as far as one may go.

    A step grows until f changes enough, and keeps to the side where the model is defined.
    """
    D, count = steps.copy(), len(steps)
    slopes, curvatures = np.zeros((2, count))
    failures, is_flat, is_one_sided = np.zeros(count, int), *np.zeros((2, count), bool)
    waiting = np.arange(count)
    for passes_left in reversed(range(_MOST_PASSES)):
        D[waiting], second, has_room = _within_bounds(near, D[waiting], is_one_sided[waiting])
        steps = D[waiting]
        changes = near.changes(np.vstack([steps, second[:, None] * steps])).reshape(2, -1)
        noise = near.measured_noise().f
        fitted = parabola(np.ones(waiting.size), second, *changes)
        is_defined = np.isfinite(changes).all(axis=0)
        slopes[waiting], curvatures[waiting] = np.where(is_defined, fitted, np.nan)

        slope, curvature = np.abs(fitted)
        is_flat[waiting] = is_defined & (np.maximum(2 * slope, curvature) <= _VISIBLE * noise)
        growth = np.sqrt(_WANTED * noise / curvature).clip(3, 100) if noise else 100.0
        growth = np.minimum(np.nan_to_num(growth, nan=100.0), _LONGEST * reach(near.x, steps))
        is_faint = np.maximum(slope / 2, curvature) <= _RESOLVED * noise
        grows = is_defined & is_faint & has_room & (growth > 1.5) & (failures[waiting] < 2)

        # One failure may be chance. After two, the model is taken to be undefined on that side.
        failures[waiting] += ~is_defined
        turns = ~is_defined & (failures[waiting] > 1)
        is_one_sided[waiting[turns]] = True
        factors = np.where(
            np.isfinite(changes[0]),
            np.where(second < 0, 0.7, 0.1),
            np.where(np.isfinite(changes[1]) & (second < 0), -0.7, 0.1),
        )
        again = grows | ~is_defined
        if not again.any() or not passes_left:
            break
        D[waiting] *= np.where(
            grows, growth, np.where(turns, factors, np.where(is_defined, 1, 0.7))
        )[:, None]
        waiting = waiting[again]
    near.is_at_edge |= bool(is_one_sided.any())
    curvatures[np.abs(curvatures) <= _VISIBLE * noise] = 0.0
    return Parabolas(D, slopes, curvatures), is_flat


def _within_bounds(
    near: Neighbourhood, D: Matrix, is_one_sided: NDArray[np.bool_]
) -> tuple[Matrix, Vector, NDArray[np.bool_]]:
    """Steps that fit, the multiple of each for the second point, and which were not cut short."""
    ahead, behind = room(near.x, D, near.gate.bounds), room(near.x, -D, near.gate.bounds)
    is_central = (np.minimum(ahead, behind) >= 1) & ~is_one_sided
    turns = (behind > ahead) & ~is_one_sided
    shares = np.where(is_central, 1.0, np.minimum(1.0, np.where(turns, behind, ahead) / 2))
    return (
        (np.where(turns & ~is_central, -shares, shares))[:, None] * D,
        np.where(is_central, -1.0, 2.0),
        shares == 1,
    )


def measure_conjugate(near: Neighbourhood, steps: Matrix) -> tuple[Parabolas, NDArray[np.bool_]]:
    """The same along directions that are made conjugate by measuring the Hessian.

    Its errors hide the curvature along a valley, so the valley is then measured by itself.
    """
    model, is_flat = measure(near, steps)
    is_weak = np.ones(len(steps), bool)
    for _ in range(3):
        chosen = ~model.held(near.x, near.gate.bounds)
        if chosen.sum() < 2 or not np.isfinite(model.slopes).all():
            break
        noise = near.measured_noise().f
        least = max(_VISIBLE * noise, float(np.abs(model.curvatures[chosen]).min()))
        error = 5 * math.sqrt(chosen.sum()) * noise / least if least else 0.0
        A = _hessian(near, Parabolas(*(part[chosen] for part in model)), is_weak[chosen])
        # Errors must not tie a variable without effect to the others, or it would drift.
        diagonal, flat = np.abs(np.diag(A)), is_flat[chosen]
        blur = _RESOLVED * noise + _WELL_CONDITIONED * (diagonal + diagonal[:, None])
        A[(flat | flat[:, None]) & (np.abs(A) <= blur)] = 0.0
        model = model.made_conjugate(chosen, A, _VISIBLE * noise)
        is_weak = chosen & (model.curvatures < max(_WELL_CONDITIONED, 3 * error))
        if is_weak.sum() == flat.sum() and not A[flat].any():  # nothing is left to measure
            return model, np.where(chosen, is_weak, is_flat)
        if not is_weak.any():
            return model, is_flat & ~chosen
        guesses = np.where(chosen, np.maximum(model.curvatures, error), model.curvatures)
        model, is_flat = measure(near, with_fitting_lengths(near, model.D, guesses))
    return model, is_flat


def _hessian(near: Neighbourhood, model: Parabolas, is_unsure: NDArray[np.bool_]) -> Matrix:
    """From f half way between each two steps, which is within the bounds since they are.

    Two directions of which neither is unsure are known to be conjugate.
    """
    D, slopes, curvatures = model
    A, pairs = np.diag(curvatures), np.argwhere(np.triu(is_unsure | is_unsure[:, None], 1))
    for t in 0.5, 0.45, 0.4:  # a call may fail by chance
        if not pairs.size:
            break
        i, j = pairs.T
        alone = t * slopes + t**2 * curvatures / 2
        terms = (near.changes(t * (D[i] + D[j])) - alone[i] - alone[j]) / t**2
        A[i, j] = A[j, i] = np.where(np.isfinite(terms), terms, 0.0)
        pairs = pairs[~np.isfinite(terms)]
    return A


def is_smooth(near: Neighbourhood, axes: NDArray[np.intp]) -> bool:
    """Whether f has much the same curvature along these axes over a step and a quarter of it.

    A kink or a jump passes for a huge curvature, and so makes any point look like a minimizer.
    """
    curvatures, steps = [], np.eye(near.x.size)[axes] * (SHORTEST * near.size)
    D, second, _ = _within_bounds(near, steps, np.zeros(axes.size, bool))
    moves = np.vstack([D, second[:, None] * D])
    for changes in near.changes(np.vstack([moves, moves / 4])).reshape(2, 2, -1):
        curvatures.append(np.abs(parabola(np.ones(axes.size), second, *changes)[1]))
    long, short = curvatures
    floor = _RESOLVED * near.measured_noise().f
    # The short one is 1/16 of the long one if f is quadratic, 1/256 if quartic, and 1/4 at a kink.
    return not ((short > long / 7 + floor) | (long > 1e4 * (short + floor))).any()
