"""The held-out models: their physics by another route, and their minima by SciPy."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, linalg, optimize, special

from optbench import get_problem
from optbench.bench.plan.cases import suite_entries
from optbench.problems import (
    absorber,
    aquifer,
    battery,
    building,
    cable,
    epidemic,
    furnace,
    orbit,
    solar_cell,
    thin_film,
)

TUNING = [entry.problem for entry in suite_entries("models-tuning")]
HELD_OUT = [entry.problem for entry in suite_entries("models") if entry.problem not in TUNING]
SIZES_WHERE_ZERO = {"cable": 0.1, "furnace": 1e4, "thin-film": [1, 1, 1e-14, 1e-2, 1]}


def minimum_by_scipy(problem, x0):
    bounds = np.tile([-np.inf, np.inf], (x0.size, 1)) if problem.bounds is None else problem.bounds
    x0 = x0.clip(*bounds.T)
    size = np.minimum(abs(x0), np.ptp(bounds, axis=1))
    size = np.where(size == 0, SIZES_WHERE_ZERO.get(problem.name, 1), size)
    box, start = optimize.Bounds(*(1 + (bounds.T - x0) / size)), np.ones(x0.size)

    def x(u):
        return x0 + size * (u - 1)

    if problem.functions.residuals:
        tight = {"ftol": 1e-13, "xtol": 1e-13, "gtol": None, "diff_step": 1e-5}
        u = optimize.least_squares(
            lambda u: problem.residuals(x(u)), start, "3-point", box, **tight
        ).x
    else:
        unit = abs(problem.fun(x0)) or 1
        u = optimize.minimize(
            lambda u: problem.fun(x(u)) / unit, start, (), "SLSQP", "3-point", bounds=box, tol=1e-13
        ).x
    return x(u)


@pytest.mark.parametrize("name", HELD_OUT)
def test_a_moved_start_leads_to_the_minimum_and_the_noise_does_not_hide_it(name):
    exact, noisy = get_problem(name, exact=True), get_problem(name)
    x = minimum_by_scipy(exact, exact.x0 * np.random.default_rng(1).uniform(0.95, 1.05, exact.n))
    assert exact.fun(x) == pytest.approx(exact.f_min, rel=1e-8)
    assert 0 < abs(noisy.fun(x) - exact.fun(x)) < 2e-5 * (exact.fun(exact.x0) - exact.f_min)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "x"),
    [
        ("aquifer", [1e-3, -1e-4]),
        ("furnace", [5000, 10, 0]),  # the loop runs away
        ("orbit", [30, 2_460_034, 1, 0.8, 45, -21_470]),
        ("solar-cell", [10, 1e-5, 1, 0.1, 50]),  # the solver gives up
    ],
)
def test_a_region_of_failure(name, x):
    assert np.isnan(get_problem(name).fun(x))


def test_the_drawdown_is_the_sum_of_the_pulses_pumped_so_far():
    T, S = 2e-3, 3e-4

    def pulse(age):
        return np.exp(-(aquifer.DISTANCE**2) * S / (4 * T * age)) / (4 * np.pi * T * age)

    expected = [aquifer.DISCHARGE * integrate.quad(pulse, 0, t)[0] for t in aquifer.SECONDS[:12]]
    assert_allclose(aquifer.drawdown([T, S])[:12], expected, rtol=1e-7)


def test_an_epidemic_without_a_lockdown_has_kermack_and_mckendricks_final_size():
    N, seeds, R0 = epidemic.POPULATION, 100, 4
    x = np.array([R0 / (N * epidemic.INFECTIOUS_DAYS), 0, seeds, 1])
    total = optimize.brentq(lambda z: N - z - (N - seeds) * np.exp(-R0 * z / N), 1, N)
    assert epidemic.weekly_cases(True, x).sum() == pytest.approx(total, rel=1e-7)


def test_the_cells_current_is_that_of_lamberts_function():
    light, dark, ideality, series, shunt = x = get_problem("solar-cell").x0
    V, knee = solar_cell.VOLTAGES, ideality * solar_cell.THERMAL_VOLTAGE
    divisor = 1 + series / shunt
    growth = np.exp((V + series * (light + dark)) / (knee * divisor))
    W = special.lambertw(series * dark / (knee * divisor) * growth).real
    expected = (light + dark - V / shunt) / divisor - knee / series * W
    assert_allclose(solar_cell.currents(1e-12, x), expected, atol=1e-10)


def test_the_films_reflectance_is_that_of_its_characteristic_matrix():
    index, substrate = 1.6 + 0.02j, thin_film.SUBSTRATE
    phase = 2 * np.pi * index * 2e-7 / thin_film.WAVELENGTHS
    E = np.cos(phase) - 1j * np.sin(phase) * substrate / index
    H = np.cos(phase) * substrate - 1j * np.sin(phase) * index
    assert_allclose(thin_film.reflectance([2e-7, 1.6, 0, 0.02, 1]), abs((E - H) / (E + H)) ** 2)


def test_the_stars_velocity_follows_newtons_law():
    period, e, argument = 31.0, 0.4, 1.1
    rate, first = 2 * np.pi / period, orbit.DATES[0]
    path = integrate.solve_ivp(
        lambda t, y: [y[1], -(rate**2) * y[0] / abs(y[0]) ** 3],
        (0, 80),
        [1 - e, 1j * rate * np.sqrt((1 + e) / (1 - e))],
        t_eval=orbit.DATES - first,
        rtol=1e-9,
        atol=1e-11,
    )
    found = orbit.velocity(True, [period, first, e, argument, rate / np.sqrt(1 - e**2), 0])
    assert_allclose(found, (path.y[1] * np.exp(1j * argument)).imag, atol=1e-6)


def test_an_arc_with_the_exponent_1_is_a_resistor_beside_a_capacitor():
    found = battery.impedance(np.array([0, 0.02, 0, 0.01, 0.01 * 5, 1, 0, 1, 1]))
    assert_allclose(found, 0.02 + 1 / (1 / 0.01 + 5 * battery.S))


def test_a_uniform_building_has_the_frequencies_of_a_chain():
    angles = np.pi * (2 * np.arange(building.MODES) + 1) / (4 * building.STOREYS + 2)
    expected = np.sqrt(8e8 / building.FLOOR_MASS) * np.sin(angles) / np.pi
    assert_allclose(building.modes(np.full(building.STOREYS, 8e8))[0], expected)


def test_the_furnaces_cost_solves_lyapunovs_equation():
    P, I, D = 500, 0.4, 6e4
    lags = np.array([[furnace.HEATER_LAG], [furnace.WALL_LAG], [furnace.SENSOR_LAG], [1]])
    # The states are the departures from the final heater, wall, sensor and summed error.
    power = np.array([0, -D / furnace.SENSOR_LAG, D / furnace.SENSOR_LAG - P, I])
    A = np.array([furnace.GAIN * power - [1, 0, 0, 0], [1, -1, 0, 0], [0, 1, -1, 0], [0, 0, -1, 0]])
    Q = np.diag([0, 0, 1, 0]) + furnace.POWER_CHARGE * np.outer(power, power)
    y0 = -furnace.STEP * np.array([1, 1, 1, 1 / (furnace.GAIN * I)])
    expected = y0 @ linalg.solve_continuous_lyapunov((A / lags).T, -Q) @ y0
    assert furnace.cost(True, np.array([P, I, D])) == pytest.approx(expected, rel=1e-5)


def test_the_absorber_reflects_as_its_transfer_matrices_say():
    x, shares = get_problem("absorber").x0, []
    panels = [absorber.panel_impedance(*x[i : i + 2]) for i in (0, 3)]
    for omega, *impedances in zip(absorber.OMEGA, *panels, strict=True):
        T = np.eye(2)
        for z, angle in zip(impedances, omega * x[2::3] / absorber.SOUND_SPEED, strict=True):
            c, s = np.cos(angle), 1j * np.sin(angle)
            T = T @ [[1, z], [0, 1]] @ [[c, s], [s, c]]
        pressure, velocity = T[:, 0]
        shares.append(abs((pressure - velocity) / (pressure + velocity)) ** 2)
    assert absorber.reflected_share(True, x) == pytest.approx(np.mean(shares))


def test_the_forces_on_the_resting_cable_balance():
    problem = get_problem("cable", exact=True)
    shift, sag = minimum_by_scipy(problem, problem.x0).reshape(2, -1)
    links = cable.SPACING + np.diff(shift + 1j * sag, prepend=0, append=0)
    tensions = cable.PRETENSION + cable.RIGIDITY * (abs(links) / cable.SPACING - 1)
    assert_allclose(np.diff(tensions * links / abs(links)), -1j * cable.LOADS, atol=0.1)
