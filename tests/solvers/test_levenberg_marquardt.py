"""levenberg-marquardt and its parts, against formulas, known minima and SciPy's least_squares."""

import zlib

import numpy as np
import pytest
from scipy import optimize

import optbench
from optbench.evaluation.samples import Samples
from optbench.numerics.damped_step import LinearLeastSquares
from optbench.solvers.fitting.second_order import Bend, Tangent, updated_curvature

T = np.linspace(0, 4, 20)
WAVY_DECAY = 2 * np.exp(-1.3 * T) + 0.5 + 0.02 * np.cos(7 * T)
DECAY_START = [1.1, 0.9, 1.2]


def decay(x):
    return x[0] * np.exp(-x[1] * T) + x[2] - WAVY_DECAY


def decay_jacobian(x):
    return np.c_[np.exp(-x[1] * T), -x[0] * T * np.exp(-x[1] * T), np.ones(T.size)]


def fit(residuals, x0, procs, jac=None, bounds=(-np.inf, np.inf)):
    """Any call outside the bounds fails the test."""

    def guarded(x):
        assert ((bounds[0] <= x) & (x <= bounds[1])).all()
        return residuals(x)

    return optbench.least_squares(
        guarded, x0, jac, bounds, method="levenberg-marquardt", procs=procs, backend="serial"
    )


def by_scipy(residuals, x0, **more):
    return optimize.least_squares(residuals, x0, ftol=1e-14, xtol=1e-14, gtol=1e-14, **more)


@pytest.mark.parametrize("shape", [(12, 6), (4, 6)])
@pytest.mark.parametrize("radius", [0.05, 0.4])
def test_the_step_solves_the_damped_problem_in_the_box(shape, radius):
    rng = np.random.default_rng(0)
    J, r = rng.normal(size=shape), 5 * rng.normal(size=shape[0])
    lower, upper = np.resize([(0, np.inf), (-0.1, 0.1), (-np.inf, np.inf)], (6, 2)).T
    model = LinearLeastSquares(J, r, lower, upper)
    d, damping, _ = model.step(radius)
    damped = np.vstack([J, damping**0.5 * np.eye(6)]), np.append(-r, np.zeros(6))
    np.testing.assert_allclose(d, optimize.lsq_linear(*damped, (lower, upper), "bvls").x, atol=1e-9)
    assert np.linalg.norm(d) == pytest.approx(radius, rel=2e-3)
    assert model.gain(d) == pytest.approx(r @ r - np.sum((r + J @ d) ** 2))


@pytest.mark.parametrize("radius", [0.0, 1e-170])
def test_a_radius_may_underflow(radius):
    model = LinearLeastSquares(np.eye(2), np.ones(2), np.full(2, -np.inf), np.full(2, np.inf))
    assert np.abs(model.step(radius).d).max() < 1e-90


def quadratic_tangents(points):
    """Of five quadratic residuals in three variables, with their Hessians."""
    rng = np.random.default_rng(1)
    A, Q = rng.normal(size=(5, 3)), rng.normal(size=(5, 3, 3))
    Q += Q.swapaxes(1, 2)
    residuals = [1 + A @ x + Q @ x @ x / 2 for x in points]
    return [Tangent(x, r @ r, r, A + Q @ x) for x, r in zip(points, residuals, strict=True)], Q


def test_the_bend_of_quadratics_is_known_from_jacobians_and_from_samples():
    points = np.vstack([np.zeros(3), 0.05 * np.eye(3)])
    (centre, *others), Q = quadratic_tangents(points)
    samples = Samples(points[1:], np.ones(3), np.array([other.r for other in others]))
    d = np.array([0.1, -0.2, 0.3])
    by_jacobians = Bend(centre, others, samples.take(slice(0)), 0.0)
    np.testing.assert_allclose(by_jacobians(d[None])[0], Q @ d @ d / 2, rtol=1e-3)
    by_samples = Bend(centre, [], samples, 0.0)
    np.testing.assert_allclose(by_samples(2 * points[[1]])[0], 0.01 * Q[:, 0, 0] / 2, rtol=0.01)

    bend, h = Bend(centre, others[:1], samples, 0.0), 1e-6 * np.eye(3)
    np.testing.assert_allclose(bend.jacobian(d), (bend(d + h) - bend(d - h)).T / 2e-6, atol=1e-7)


def test_the_curvature_of_the_residuals_meets_its_secant_equation():
    (old, new), Q = quadratic_tangents([np.zeros(3), np.array([0.3, 0.4, 0.5])])
    S = updated_curvature(np.eye(3), old, new)
    np.testing.assert_allclose(S @ new.x, np.tensordot(new.r, Q, 1) @ new.x)
    np.testing.assert_allclose(S, S.T)


@pytest.mark.parametrize("procs", [1, 4, 32])
@pytest.mark.parametrize(
    "name", ["meyer", "gulf", "osborne-1", "osborne-2", "kowalik-osborne", "brown-dennis"]
)
def test_hard_regressions_reach_their_published_minima(name, procs):
    problem = optbench.get_problem(name)
    found = fit(problem.residuals, problem.x0, procs)
    assert found.success
    assert 2 * found.cost == pytest.approx(problem.f_min, rel=1e-6, abs=1e-12)


@pytest.mark.parametrize("procs", [1, 8])
@pytest.mark.parametrize("jac", [None, decay_jacobian])
@pytest.mark.parametrize("bounds", [(0, np.inf), (0.9, 1.2), ([1.1, 0, 0.6], [np.inf, 1, 2])])
def test_within_bounds_the_answer_is_scipys(bounds, jac, procs):
    found = fit(decay, DECAY_START, procs, jac, np.array(bounds))
    right = by_scipy(decay, DECAY_START, bounds=bounds, method="dogbox")
    assert found.success
    np.testing.assert_allclose(found.x, right.x, rtol=1e-5)
    assert found.active_mask.tolist() == right.active_mask.tolist()


@pytest.mark.parametrize(("jac", "procs"), [(decay_jacobian, 4), (None, 16)])
def test_an_iteration_costs_one_round_and_the_answer_needs_no_more(jac, procs):
    found = fit(decay, DECAY_START, procs, jac)
    assert found.success
    assert found.rounds <= found.nit + 2


@pytest.mark.parametrize("procs", [1, 8])
def test_a_model_rounded_to_six_digits_ends_promptly(procs):
    def rounded(x):
        return np.array([float(f"{y:.6g}") for y in decay(x) + WAVY_DECAY]) - WAVY_DECAY

    found = fit(rounded, DECAY_START, procs)
    assert found.success
    assert found.nfev < 100
    np.testing.assert_allclose(found.x, by_scipy(decay, DECAY_START).x, rtol=1e-3)


@pytest.mark.parametrize("procs", [1, 8, 64])
def test_one_call_in_twenty_may_fail(procs):
    problem = optbench.get_problem("osborne-2")

    def failing(x):
        fails = zlib.crc32(x.tobytes()) % 20 == 0 and (x != problem.x0).any()
        return np.nan if fails else problem.residuals(x)

    found = fit(failing, problem.x0, procs)
    assert found.success
    assert 2 * found.cost == pytest.approx(problem.f_min, rel=1e-6)


@pytest.mark.parametrize("procs", [1, 8])
@pytest.mark.parametrize("jac", [None, lambda x: np.diag(1 / x)])
def test_it_backs_away_from_where_the_model_is_undefined(jac, procs):
    right = np.array([1e-3, 1e-2])
    found = fit(lambda x: np.log(x / right), [1, 1], procs, jac)
    assert found.success
    np.testing.assert_allclose(found.x, right, rtol=1e-5)


def test_a_given_jacobian_spares_the_survey_of_many_variables():
    rng = np.random.default_rng(0)
    A = rng.normal(size=(1000, 100)) / 10
    y = np.tanh(A @ rng.normal(size=100)) + 0.01 * rng.normal(size=1000)
    residuals, jac = (lambda x: np.tanh(A @ x) - y), (lambda x: A / np.cosh(A @ x)[:, None] ** 2)
    found = fit(residuals, np.zeros(100), 1, jac, (-1, np.inf))
    right = by_scipy(residuals, np.zeros(100), jac=jac, bounds=(-1, np.inf))
    assert found.success
    assert found.cost == pytest.approx(right.cost, rel=1e-8)
    assert found.nfev < 20
