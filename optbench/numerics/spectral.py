"""Small symmetric matrices, through their eigenvalues."""

import math

import numpy as np
from scipy.linalg.lapack import dsyevd

from optbench.core.arrays import Matrix, Vector


def eigen(A: Matrix) -> tuple[Vector, Matrix]:
    """`np.linalg.eigh` without its checks, which take longer than a small matrix does."""
    values, vectors, _ = dsyevd(A)
    return values, vectors


def positive_eigen(A: Matrix, condition: float) -> tuple[Vector, Matrix]:
    """As `eigen`, with the small eigenvalues raised so that the condition is at most this."""
    values, vectors = eigen(A)
    return np.maximum(values, values[-1] / condition), vectors


def power(A: Matrix, exponent: float) -> Matrix:
    """A power of a matrix that is positive definite but for rounding."""
    values, vectors = positive_eigen(A, 1e14)
    return (vectors * values**exponent) @ vectors.T


def geometric_mean(values: Vector) -> float:
    return math.exp(np.log(values).sum() / len(values))
