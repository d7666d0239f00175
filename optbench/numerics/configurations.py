"""Random and rigid moves of a cluster. None of them changes the shape of a molecule."""

import numpy as np
from numpy.random import Generator
from numpy.typing import NDArray

from optbench.core.arrays import Matrix, Vector
from optbench.core.cluster import Cluster

_DENSITY = 0.85
"""Molecules per cubic spacing in a random start: 60% of close packing."""


def centres(cluster: Cluster, x: Vector) -> Matrix:
    """A molecule is where its first atom is."""
    return x.reshape(cluster.molecules, -1)[:, :3]


def _rotations(count: int, rng: Generator) -> NDArray:
    """Uniformly distributed, as a normal quaternion is."""
    quaternions = rng.standard_normal((count, 4))
    quaternions /= np.linalg.norm(quaternions, axis=1, keepdims=True)
    w, v = quaternions[:, 0, None, None], quaternions[:, 1:]
    cross = np.cross(v[:, None], np.eye(3))
    return np.eye(3) + 2 * (w * cross + cross @ cross)


def placed(cluster: Cluster, positions: Matrix, rng: Generator) -> Matrix:
    """The variables of a molecule at each position, turned at random."""
    if cluster.is_atomic:
        return positions
    arms = (cluster.shape - cluster.shape[0]) @ _rotations(len(positions), rng)
    return (positions[:, None] + arms).reshape(len(positions), -1)


def scattered(cluster: Cluster, count: int, rng: Generator) -> Matrix:
    """`count` molecules anywhere in a cube that holds the whole cluster loosely."""
    side = cluster.spacing * (cluster.molecules / _DENSITY) ** (1 / 3)
    return placed(cluster, rng.uniform(-side / 2, side / 2, (count, 3)), rng)


def shifted(x: Vector, shifts: Matrix) -> Vector:
    """Each molecule moved by its own row."""
    return (x.reshape(len(shifts), -1, 3) + shifts[:, None]).ravel()


def expanded(cluster: Cluster, x: Vector, factor: float) -> Vector:
    """Spread about its centroid, which moves to the origin."""
    before = centres(cluster, x)
    return shifted(x, factor * (before - before.mean(axis=0)) - before)


def replaced(x: Vector, molecules: int | NDArray, places: NDArray) -> Vector:
    rows = x.reshape(-1, places.shape[-1]).copy()
    rows[molecules] = places
    return rows.ravel()
