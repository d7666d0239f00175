"""The surrogate's kernels, against formulas in plain NumPy and against SciPy."""

import math

import numpy as np
import pytest
from scipy import optimize

from optbench.numerics.greedy_design import most_uncertain
from optbench.numerics.taylor_kernel import (
    basis,
    basis_derivatives,
    gradient_prior,
    kernel_and_slope,
)
from optbench.numerics.trust_step import trust_step


def kernel(s, t):
    return s**2 + sum(t**j / math.sqrt(math.factorial(j)) for j in (3, 4, 5))


def positive_definite(rng, n):
    A = rng.standard_normal((n, n))
    return A @ A.T / n + 0.1 * np.eye(n)


def slopes(function, z, h=1e-5):
    return np.array([(function(z + e) - function(z - e)) / (2 * h) for e in h * np.eye(z.size)]).T


def test_the_kernel_and_its_slope():
    S, T = np.random.default_rng(0).standard_normal((2, 3, 4))
    K, slope = kernel_and_slope(S, T)
    np.testing.assert_allclose(K, kernel(S, T))
    np.testing.assert_allclose(slope, kernel(S, T + 1e-20j).imag / 1e-20)


def test_the_basis_and_its_derivatives():
    rng = np.random.default_rng(1)
    (A2, A), z, weights = rng.standard_normal((2, 7, 3)), rng.random(3), rng.random(10)
    np.testing.assert_allclose(basis(z, A2, A), np.append(z, kernel(A2 @ z, A @ z)))
    jacobian, hessian = basis_derivatives(z, A2, A, weights)
    np.testing.assert_allclose(jacobian, slopes(lambda v: basis(v, A2, A), z), atol=1e-7)
    second = slopes(lambda v: weights @ basis_derivatives(v, A2, A, weights)[0], z)
    np.testing.assert_allclose(hessian, second, rtol=1e-6)


def test_the_prior_of_the_gradient_is_the_mixed_derivative_of_the_kernel():
    rng = np.random.default_rng(2)
    M2, M, z = positive_definite(rng, 3), positive_definite(rng, 3), rng.random(3)
    mixed = slopes(lambda u: slopes(lambda v: kernel(u @ M2 @ v, u @ M @ v), z, 1e-4), z, 1e-4)
    np.testing.assert_allclose(gradient_prior(z, M2, M), mixed, rtol=1e-5)


@pytest.mark.parametrize("seed", range(10))
@pytest.mark.parametrize("radius", [0.3, 100.0])
def test_a_step_in_an_ellipsoid_is_as_low_as_scipys(seed, radius):
    rng = np.random.default_rng(seed)
    g, H, M = rng.standard_normal(4), positive_definite(rng, 4), positive_definite(rng, 4)
    H -= (seed % 2 and radius < 1) * np.eye(4)
    far = np.full(4, np.inf)

    def quadratic(v):
        return g @ v + v @ H @ v / 2

    inside = {"type": "ineq", "fun": lambda v: radius**2 - v @ M @ v}
    lowest = optimize.minimize(quadratic, np.zeros(4), constraints=inside).fun
    v = trust_step(g, H, np.zeros(4), M, radius, -far, far)
    assert v @ M @ v <= 1.001 * radius**2
    assert quadratic(v) <= 0.995 * lowest


def test_a_step_holds_a_variable_at_its_bound_and_goes_on():
    g, H, far = np.array([-4.0, -1.0]), np.array([[2.0, 1.0], [1.0, 2.0]]), np.full(2, np.inf)
    v = trust_step(g, H, np.zeros(2), np.eye(2), 10.0, -far, np.array([0.5, np.inf]))
    assert v[0] == 0.5
    assert v[1] == pytest.approx(0.25)


def test_each_pick_has_the_most_variance_left_in_its_group():
    C, group = positive_definite(np.random.default_rng(3), 12), np.repeat([0, 1], 6)
    wanted = np.array([1, 1, 0, 1, 0])
    picks = most_uncertain(C, group, wanted)
    for k, pick in enumerate(picks):
        known = picks[:k]
        left = np.diag(C - C[:, known] @ np.linalg.solve(C[np.ix_(known, known)], C[known]))
        assert pick == np.where(group == wanted[k], left, -1).argmax()
