"""The black-box models, against values from another implementation and against SciPy."""

import csv
from pathlib import Path

import numpy as np
import pytest
from scipy.linalg import expm

from optbench import InputError, get_problem
from optbench.bench.plan.cases import suite_entries

MODELS = [entry.problem for entry in suite_entries("models")]
with (Path(__file__).parents[1] / "data" / "model_values.csv").open(encoding="utf-8") as file:
    VALUES = list(csv.DictReader(file))


@pytest.mark.parametrize("row", VALUES, ids=lambda row: row["problem"])
def test_values(row):
    noisy, exact = get_problem(row["problem"]), get_problem(row["problem"], exact=True)
    x_min = [float(number) for number in row["x_min"].split(";")]
    assert noisy.fun(noisy.x0) == pytest.approx(float(row["f_x0"]), rel=1e-9)
    assert exact.fun(exact.x0) == pytest.approx(float(row["exact_f_x0"]), rel=1e-9)
    assert noisy.fun(x_min) == pytest.approx(float(row["f_x_min"]), rel=1e-9)
    assert noisy.f_min == float(row["f_min"])
    assert exact.fun(x_min) == pytest.approx(exact.f_min, rel=2e-6)  # x_min has seven digits


@pytest.mark.parametrize("name", MODELS)
def test_a_model_is_a_noisy_black_box_with_names(name):
    noisy, exact = get_problem(name), get_problem(name, exact=True)
    assert not noisy.has_gradient
    assert len(set(noisy.names)) == noisy.n
    x = np.where(exact.x0.any(), exact.x0, 0.01)  # f may be exactly 0 at the origin
    f0 = exact.fun(x)
    assert 0 < abs(noisy.fun(x) - f0) < 1e-3 * (f0 - exact.f_min)


def test_the_integrator_follows_a_linear_system():
    from optbench.problems._dormand_prince import integrate
    from optbench.problems.theophylline import rates

    times, A = [0.5, 1, 4], np.array([[-2, 0], [2, -0.75]])
    expected = np.array([expm(t * A) @ [5, 1] for t in times])
    for rtol in (1e-4, 1e-8):
        path = integrate(rates, [2, 3, 4], [5, 1], times, rtol)
        assert path == pytest.approx(expected, rel=10 * rtol)


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    ("name", "x"),
    [
        ("sea-level", [4, 0.1, 0.5]),  # the lowest levels are outside the support
        ("garch", [0, 1e-6, 0.2, 0.1, 0.9]),  # not stationary
        ("theophylline", [10, 1e-6, 0.04]),  # too stiff for the solver's budget of steps
    ],
)
def test_a_model_fails_quietly_with_nan(name, x):
    assert np.isnan(get_problem(name).fun(x))


def test_exact_must_be_true_or_false():
    with pytest.raises(InputError, match="true or false"):
        get_problem("pinene", exact="no")
