import numpy as np
from numpy.typing import NDArray

from optbench import Problem, compiled, family
from optbench.core.cluster import ALL, Cluster
from optbench.core.published import published

LANES = 8
"""Rows are padded to whole vectors, since a scalar remainder would cost more than the rest."""


@compiled(reorder=True)
def all_pairs(x: NDArray) -> tuple[float, NDArray]:
    atoms = x.size // 3
    r, pull = np.zeros((3, atoms + LANES)), np.zeros((3, atoms + LANES))
    for i in range(atoms):
        for axis in range(3):
            r[axis, i] = x[3 * i + axis]
    f = 0.0
    for i in range(1, atoms):
        xi, yi, zi = r[0, i], r[1, i], r[2, i]
        gx = gy = gz = 0.0
        for j in range((i + LANES - 1) // LANES * LANES):
            dx, dy, dz = xi - r[0, j], yi - r[1, j], zi - r[2, j]
            inverse_2 = 1 / (dx * dx + dy * dy + dz * dz)
            inverse_2 = inverse_2 if j < i else 0.0
            inverse_6 = inverse_2 * inverse_2 * inverse_2
            f += inverse_6 * (inverse_6 - 1)
            slope = inverse_6 * (1 - 2 * inverse_6) * inverse_2
            gx, gy, gz = gx + slope * dx, gy + slope * dy, gz + slope * dz
            pull[0, j] -= slope * dx
            pull[1, j] -= slope * dy
            pull[2, j] -= slope * dz
        pull[0, i], pull[1, i], pull[2, i] = gx, gy, gz
    g = np.empty(x.size)
    for i in range(atoms):
        for axis in range(3):
            g[3 * i + axis] = 24 * pull[axis, i]
    return 4 * f, g


@compiled(reorder=True)
def pairs_of(i: int, x: NDArray) -> tuple[float, NDArray]:
    xi, yi, zi = x[3 * i], x[3 * i + 1], x[3 * i + 2]
    f = gx = gy = gz = 0.0
    for j in range(x.size // 3):
        dx, dy, dz = xi - x[3 * j], yi - x[3 * j + 1], zi - x[3 * j + 2]
        inverse_2 = 1 / (dx * dx + dy * dy + dz * dz)
        inverse_2 = inverse_2 if j != i else 0.0
        inverse_6 = inverse_2 * inverse_2 * inverse_2
        f += inverse_6 * (inverse_6 - 1)
        slope = inverse_6 * (1 - 2 * inverse_6) * inverse_2
        gx, gy, gz = gx + slope * dx, gy + slope * dy, gz + slope * dz
    return 4 * f, np.array((24 * gx, 24 * gy, 24 * gz))


@compiled
def energy(atom: int, x: NDArray) -> tuple[float, NDArray]:
    return all_pairs(x) if atom == ALL else pairs_of(atom, x)


@family(n=39, minimum=6, multiple_of=3)
def lennard_jones(n: int) -> Problem:
    """A cluster of n/3 atoms, with the energy 4(r⁻¹² − r⁻⁶) for each pair."""
    known = {int(row["atoms"]): float(row["energy"]) for row in published("lennard_jones")}
    return Cluster(
        energy=energy,
        molecules=n // 3,
        elements=["Ar"],
        shape=[0, 0, 0],
        spacing=2 ** (1 / 6),
        binding=1.0,
        f_min=known.get(n // 3),
    )
