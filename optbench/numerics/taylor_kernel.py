"""A covariance for the terms of a Taylor series beyond the linear one, and sums of it.

For points z and z′, with s = zᵀM₂z′ and t = zᵀMz′, the kernel is s² + Σⱼ tʲ/√j! for j = 3, 4, 5.
"""

import math

import numpy as np

from optbench.core.arrays import Matrix, Vector
from optbench.core.jit import compiled

C3, C4, C5 = (math.factorial(j) ** -0.5 for j in (3, 4, 5))


@compiled
def kernel_and_slope(S: Matrix, T: Matrix) -> tuple[Matrix, Matrix]:
    """The kernel for each pair of s and t, and its derivative with respect to t."""
    K, slope = np.empty(T.shape), np.empty(T.shape)
    for i in range(T.shape[0]):
        for j in range(T.shape[1]):
            s, t = S[i, j], T[i, j]
            K[i, j] = s * s + t * t * t * (C3 + t * (C4 + t * C5))
            slope[i, j] = t * t * (3 * C3 + t * (4 * C4 + t * 5 * C5))
    return K, slope


@compiled(reorder=True)
def basis(z: Vector, A2: Matrix, A: Matrix) -> Vector:
    """z itself, and then the kernel at s = A2[k]·z and t = A[k]·z for each k."""
    points, n = A.shape
    phi = np.empty(n + points)
    for i in range(n):
        phi[i] = z[i]
    for k in range(points):
        s = t = 0.0
        for i in range(n):
            s += A2[k, i] * z[i]
            t += A[k, i] * z[i]
        phi[n + k] = s * s + t * t * t * (C3 + t * (C4 + t * C5))
    return phi


@compiled(reorder=True)
def basis_derivatives(z: Vector, A2: Matrix, A: Matrix, weights: Vector) -> tuple[Matrix, Matrix]:
    """The Jacobian of `basis`, and the Hessian of its product with `weights`."""
    points, n = A.shape
    jacobian, hessian = np.zeros((n + points, n)), np.zeros((n, n))
    for i in range(n):
        jacobian[i, i] = 1.0
    for k in range(points):
        s = t = 0.0
        for i in range(n):
            s += A2[k, i] * z[i]
            t += A[k, i] * z[i]
        slope = t * t * (3 * C3 + t * (4 * C4 + t * 5 * C5))
        bend = t * (6 * C3 + t * (12 * C4 + t * 20 * C5))
        for i in range(n):
            jacobian[n + k, i] = 2 * s * A2[k, i] + slope * A[k, i]
            a2, a = weights[n + k] * 2 * A2[k, i], weights[n + k] * bend * A[k, i]
            for j in range(n):
                hessian[i, j] += a2 * A2[k, j] + a * A[k, j]
    return jacobian, hessian


def gradient_prior(z: Vector, M2: Matrix, M: Matrix) -> Matrix:
    """The kernel's mixed second derivative at z′ = z, which is the covariance of the gradient."""
    a2, a = M2 @ z, M @ z
    s, t = z @ a2, z @ a
    slope = t * t * (3 * C3 + t * (4 * C4 + t * 5 * C5))
    bend = t * (6 * C3 + t * (12 * C4 + t * 20 * C5))
    return 2 * (s * M2 + a2 * a2[:, None]) + slope * M + bend * a * a[:, None]
