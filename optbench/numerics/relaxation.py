"""Local minimisation of a cluster, compiled from end to end.

An energy takes microseconds, less than one line of NumPy, so the whole loop is a kernel. Each
kernel here returns how often it called `energy`, which must be a `callback`.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba import typeof, types

from optbench.core.arrays import Matrix, Vector
from optbench.core.cluster import ALL, Energy
from optbench.core.jit import compiled

_MEMORY = 6
_ARMIJO = 1e-4
_MOST_BACKTRACKS = 10
_ROUNDING = 1e-14
"""A relative rise in f that is put down to rounding, so that the gradient can go on falling."""


class Descent(NamedTuple):
    """How to minimise. Each field must have exactly its type, or the kernels compile again."""

    width: int
    """Variables per molecule."""
    tolerance: float
    """On the root mean square of the gradient."""
    longest_step: float
    max_eval: int
    pressure: float = 0.0
    diameter: float = 0.0
    """pressure·max(0, r² − diameter²)² is added for each pair of molecules."""


@cache
def callback(energy: Callable[..., Any]) -> Energy:
    """`energy` as a function pointer. A kernel that took it as it is would never be cached."""
    signature = types.int64, types.float64[::1]
    dispatcher: Any = energy
    dispatcher.compile(signature)
    pointer = types.CompileResultWAP(dispatcher.overloads[signature])
    pointer._numba_type_ = typeof(pointer)  # or it is worked out again at every call
    return pointer


@compiled(reorder=True)
def _dot(u: Vector, v: Vector) -> float:
    total = 0.0
    for i in range(u.size):
        total += u[i] * v[i]
    return total


@compiled(reorder=True)
def _compression(x: Vector, g: Vector, descent: Descent) -> float:
    """Locatelli and Schoen's penalty on the diameter. Adds its gradient to g."""
    count, width = x.size // descent.width, descent.width
    r = np.zeros((3, count + 8))
    for i in range(count):
        for axis in range(3):
            r[axis, i] = x[width * i + axis]
    total, limit = 0.0, descent.diameter**2
    for i in range(count):
        xi, yi, zi = r[0, i], r[1, i], r[2, i]
        gx = gy = gz = 0.0
        for j in range((count + 7) // 8 * 8):
            dx, dy, dz = xi - r[0, j], yi - r[1, j], zi - r[2, j]
            excess = dx * dx + dy * dy + dz * dz - limit
            excess = excess if (excess > 0) & (j < count) else 0.0
            total += excess * excess
            gx, gy, gz = gx + excess * dx, gy + excess * dy, gz + excess * dz
        g[width * i] += 4 * descent.pressure * gx
        g[width * i + 1] += 4 * descent.pressure * gy
        g[width * i + 2] += 4 * descent.pressure * gz
    return descent.pressure * total / 2


@compiled
def _objective(energy: Energy, molecule: int, x: Vector, descent: Descent) -> tuple[float, Vector]:
    f, g = energy(molecule, x)
    if descent.pressure:
        f += _compression(x, g, descent)
    return (f if math.isfinite(f + _dot(g, g)) else math.inf), g


@compiled(reorder=True)
def _direction(g: Vector, S: Matrix, Y: Matrix, rho: Vector, pairs: int, d: Vector) -> None:
    """d = −Hg by the two-loop recursion. Pair k is in row k mod `_MEMORY`."""
    for i in range(d.size):
        d[i] = -g[i]
    if pairs == 0:
        return
    alpha, oldest = np.empty(_MEMORY), max(0, pairs - _MEMORY)
    for pair in range(pairs - 1, oldest - 1, -1):
        k = pair % _MEMORY
        weight = alpha[k] = rho[k] * _dot(S[k], d)
        for i in range(d.size):
            d[i] -= weight * Y[k, i]
    k = (pairs - 1) % _MEMORY
    gamma = 1 / (rho[k] * _dot(Y[k], Y[k]))
    for i in range(d.size):
        d[i] *= gamma
    for pair in range(oldest, pairs):
        k = pair % _MEMORY
        weight = alpha[k] - rho[k] * _dot(Y[k], d)
        for i in range(d.size):
            d[i] += weight * S[k, i]


@compiled
def minimise(
    energy: Energy, molecule: int, x: Vector, descent: Descent
) -> tuple[float, Vector, int]:
    """L-BFGS on one molecule or on `ALL`, overwriting x. Returns f, g and the evaluations.

    f is +inf if it or the gradient is not finite at the start.
    """
    n = x.size if molecule == ALL else descent.width
    free = x[max(0, molecule) * n :][:n]
    S, Y, rho = np.empty((_MEMORY, n)), np.empty((_MEMORY, n)), np.empty(_MEMORY)
    d, origin = np.empty(n), np.empty(n)
    f, g = _objective(energy, molecule, x, descent)
    evaluations = 1
    pairs: Any = np.int64(0)  # a literal 0 would have `_direction` compiled twice
    while f < math.inf and _dot(g, g) > n * descent.tolerance**2:
        _direction(g, S, Y, rho, pairs, d)
        slope = _dot(g, d)
        step = min(1.0, descent.longest_step / math.sqrt(_dot(d, d)))
        for i in range(n):
            origin[i] = free[i]
        for _ in range(min(_MOST_BACKTRACKS, descent.max_eval - evaluations)):
            for i in range(n):
                free[i] = origin[i] + step * d[i]
            f_new, g_new = _objective(energy, molecule, x, descent)
            evaluations += 1
            if f_new <= f + _ARMIJO * step * slope + _ROUNDING * abs(f):
                break
            step /= 4
        else:
            for i in range(n):
                free[i] = origin[i]
            break
        k = pairs % _MEMORY
        for i in range(n):
            S[k, i], Y[k, i] = step * d[i], g_new[i] - g[i]
        curvature = _dot(S[k], Y[k])
        rho[k] = 1 / curvature
        pairs = pairs + 1 if curvature > 0 else 0
        f, g = f_new, g_new
    return f, g, evaluations


@compiled
def _place(x: Vector, molecule: int, place: Vector) -> None:
    for i in range(place.size):
        x[molecule * place.size + i] = place[i]


@compiled
def contributions(energy: Energy, x: Vector, molecules: int) -> Vector:
    """Each molecule's terms of the energy, at one evaluation each."""
    values = np.empty(molecules)
    for molecule in range(molecules):
        values[molecule] = energy(molecule, x)[0]
    return values


@compiled
def sample(energy: Energy, molecule: int, x: Vector, places: Matrix) -> Vector:
    """The molecule's terms with it at each of the places, at one evaluation each."""
    x, values = x.copy(), np.empty(len(places))
    for k in range(len(places)):
        _place(x, molecule, places[k])
        f = energy(molecule, x)[0]
        values[k] = f if math.isfinite(f) else math.inf
    return values


@compiled
def settle(
    energy: Energy, molecule: int, x: Vector, places: Matrix, radius: float, descent: Descent
) -> tuple[Matrix, Vector, int]:
    """Minimise over one molecule from each place that has no earlier one within `radius`.

    With the places in rising order of energy this is the rule of multi-level single linkage.
    Returns the minimizers, their values and the evaluations.
    """
    x, width = x.copy(), descent.width
    minimizers, values = np.empty(places.shape), np.empty(len(places))
    found = evaluations = 0
    for k in range(len(places)):
        nearest = math.inf
        for lower in range(k):
            squared = 0.0
            for axis in range(3):
                squared += (places[k, axis] - places[lower, axis]) ** 2
            nearest = min(nearest, squared)
        if nearest > radius**2:
            _place(x, molecule, places[k])
            values[found], _, spent = minimise(energy, molecule, x, descent)
            for i in range(width):
                minimizers[found, i] = x[molecule * width + i]
            found, evaluations = found + 1, evaluations + spent
    return minimizers[:found], values[:found], evaluations
