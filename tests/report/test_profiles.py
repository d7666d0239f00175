from math import inf, nan

import numpy as np
import pytest
from matplotlib.figure import Figure as Canvas

from optbench.bench.store.record import Record
from optbench.core.result import Status
from optbench.report import profiles
from optbench.report.plots import picture
from optbench.report.profiles import Measure

# The problems: a wins, a tie, b alone solves it, and nobody does.
COSTS = {"a": [10, 6, inf, inf], "b": [40, 6, 7, inf], "c": [20, 18, nan, inf]}


def run(f0, *steps, n=1):
    """Each step is (evaluations, f). A round is two evaluations, and takes a second."""
    history = np.array([(k / 2, k, k / 2, f) for k, f in steps]).reshape(-1, 4)
    names = {"problem": "p", "method": "m", "backend": "serial", "message": ""}
    return Record(**names, n=n, procs=2, seed=0, status=Status.STALLED, f0=f0, history=history)


def test_ratios_with_ties_and_failures():
    assert profiles.performance_ratios(COSTS) == {
        "a": [1, 1, inf, inf],
        "b": [4, 1, 1, inf],
        "c": [2, 3, inf, inf],
    }


def test_failures_stay_in_the_denominator():
    ratios = profiles.performance_ratios(COSTS)
    shares = {
        s: profiles.share_within(r, [1, 2, 3.9, 4, 1e300]).tolist() for s, r in ratios.items()
    }
    assert shares == {
        "a": [0.5, 0.5, 0.5, 0.5, 0.5],
        "b": [0.5, 0.5, 0.5, 0.75, 0.75],
        "c": [0, 0.25, 0.5, 0.5, 0.5],
    }


def test_zero_costs_tie_with_each_other_and_beat_all_others():
    ratios = profiles.performance_ratios({"a": [0, 0, 0], "b": [0, 3, inf]})
    assert ratios == {"a": [1, 1, 1], "b": [1, inf, inf]}


@pytest.mark.parametrize("shift", [0, -1000, -100, 1000])
def test_more_wild_test_ignores_the_sign_of_the_minimum(shift):
    def shifted(*steps):
        return run(100 + shift, *((k, f + shift) for k, f in steps), n=4)

    rivals = [
        shifted((1, 100), (10, 12.5), (30, 0)),
        shifted((1, 100), (5, 12.6), (20, 1)),
        shifted((1, 100), (4, 50)),
    ]
    assert profiles.costs_to_solve(rivals, Measure.EVALUATIONS, 1 / 8) == [10, 20, inf]
    assert profiles.costs_to_solve(rivals, Measure.EVALUATIONS, 1e-3) == [30, inf, inf]
    assert profiles.budgets_to_solve(rivals, Measure.EVALUATIONS, 1 / 8) == [2, 4, inf]
    assert profiles.budgets_to_solve(rivals, Measure.ROUNDS, 1 / 8) == [1, 2, inf]
    assert profiles.budgets_to_solve(rivals, Measure.SECONDS, 1 / 8) == [5, 10, inf]


def test_a_run_that_saw_no_finite_value_fails_alone():
    rivals = [run(nan), run(8, (1, 8), (6, -2))]
    assert profiles.costs_to_solve(rivals, Measure.EVALUATIONS, 0.1) == [inf, 6]
    assert profiles.costs_to_solve(rivals[:1], Measure.EVALUATIONS, 0.1) == [inf]


def test_an_infinite_start_does_not_make_every_value_a_solution():
    rivals = [run(inf, (2, 10), (9, 0)), run(inf, (3, 5))]
    assert profiles.costs_to_solve(rivals, Measure.EVALUATIONS, 0.1) == [9, inf]


def test_an_optimal_start_is_solved_at_the_first_evaluation():
    assert profiles.costs_to_solve([run(-3, (1, -3))], Measure.EVALUATIONS, 1e-5) == [1]


def test_the_figure_draws_the_worked_profile():
    canvas = Canvas()
    profiles.performance_figure("name", "caption", {"cost": COSTS}).draw(canvas)
    lines = {line.get_label(): line.get_xydata().tolist() for line in canvas.axes[0].lines}
    assert lines["c"] == [[1, 0], [2, 0.25], [3, 0.5], [4, 0.5], [6, 0.5]]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("costs", [{}, {"a": []}, {"a": [inf]}, {r"_$\bad{$": [0, 1]}])
def test_degenerate_costs_still_give_a_picture(costs):
    assert b"<svg" in picture(profiles.performance_figure("name", "caption", {"cost": costs}))
