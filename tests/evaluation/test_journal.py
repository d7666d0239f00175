"""A run with a journal resumes where it stopped, and never on the values of another model."""

import errno
import fcntl
import json
import math
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.optimize import rosen, rosen_der

import optbench
from optbench import InputError, least_squares, minimize, read_journal
from optbench.evaluation.journal_format import Entry, entry_line, parse_entry
from optbench.evaluation.outcome import Ending, Outcome, Want

SAMPLE = Path(__file__).parents[1] / "data" / "journal_format_1.journal"
T = np.linspace(0, 4, 9)
Y = 3 * np.exp(-0.7 * T) + 0.01 * np.cos(7 * T)
START = [-1.2, 1.0]


def decay(x):
    return x[0] * np.exp(-x[1] * T) - Y


def decay_jacobian(x):
    return np.array([np.exp(-x[1] * T), -x[0] * T * np.exp(-x[1] * T)]).T  # in Fortran's order


class Counted:
    def __init__(self, function, dies_at=math.inf):
        self.function, self.dies_at, self.points = function, dies_at, []

    def __call__(self, x):
        if len(self.points) == self.dies_at:
            raise KeyboardInterrupt
        self.points.append(x.copy())
        return self.function(x)


@pytest.fixture
def journal(tmp_path):
    return tmp_path / "fit.journal"


BOX = [(-2, 2)] * 2
RUNS = {
    "values": (minimize, rosen, START, {}),
    "gradient": (minimize, rosen, START, {"jac": rosen_der, "method": "bfgs"}),
    "speculative": (minimize, rosen, START, {"jac": rosen_der, "method": "bfgs-speculative"}),
    "residuals": (least_squares, decay, [1, 1], {}),
    "jacobian": (least_squares, decay, [1, 1], {"jac": decay_jacobian}),
    "tasks": (minimize, rosen, START, {"bounds": BOX, "method": "multistart"}),
    "tree": (minimize, rosen, START, {"bounds": BOX, "method": "mlsl-adaptive"}),
}


@pytest.mark.parametrize("kind", RUNS)
def test_a_stopped_run_resumes_to_the_same_bits_and_pays_only_for_the_rest(kind, journal):
    solve, function, x0, more = RUNS[kind]
    more = {"procs": 3, "backend": "serial", **more}
    whole = Counted(function)
    expected = solve(whole, x0, **more)
    half = len(whole.points) // 2
    with pytest.raises(KeyboardInterrupt):
        solve(Counted(function, dies_at=half), x0, journal=journal, **more)
    rest = Counted(function)
    resumed = solve(rest, x0, journal=journal, **more)
    assert resumed.x.tobytes() == expected.x.tobytes()
    assert (resumed.nfev, resumed.rounds) == (expected.nfev, expected.rounds)
    assert len(rest.points) == len(whole.points) - half + 1  # one call checks the model
    assert resumed.replayed >= half


def test_a_larger_budget_goes_on_from_the_smaller(journal):
    short = minimize(rosen, START, journal=journal, options={"max_eval": 40})
    model = Counted(rosen)
    longer = minimize(model, START, journal=journal)
    assert not short.success
    assert longer.success
    assert len(model.points) == longer.nfev - short.nfev + 1


def test_the_difference_points_of_a_compiled_model_are_recorded(journal):
    model = optbench.compiled(lambda x: (x[0] - 1) ** 2 + (x[1] - x[0]) ** 4)
    result = minimize(model, START, method="bfgs", journal=journal)
    assert len(read_journal(journal)) == result.nfev


def test_a_write_torn_at_any_place_is_harmless(journal):
    expected = least_squares(decay, [1, 1], journal=journal)
    whole = journal.read_bytes()
    header = whole.index(b"\n")
    for cut in 0, 5, header, header + 1, header + 30, len(whole) // 2, len(whole) - 1:
        for padding in b"", b"\0" * 50 * (cut > header):  # as NFS may leave after a crash
            journal.write_bytes(whole[:cut] + padding)
            assert least_squares(decay, [1, 1], journal=journal).x.tolist() == expected.x.tolist()
            assert least_squares(decay, [1, 1], journal=journal).replayed == expected.nfev


@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1), st.floats())
def test_numbers_come_back_exactly_and_every_line_is_strict_json(x, f):
    x = np.array(x)
    outcome = Outcome(Want.VALUE_AND_GRADIENT, x, (f, np.full(x.size, f)), Ending.RETURNED, 0.0)
    line = entry_line(Entry(outcome, 0))
    json.loads(line, parse_constant=pytest.fail)
    back = parse_entry(line, x.size).outcome
    assert back.x.tobytes() == x.tobytes()
    assert repr(back.returned[0]) == repr(f)
    assert back.returned[1].tobytes() == outcome.returned[1].tobytes()


@pytest.mark.parametrize(
    "changes",
    [
        {"residuals": lambda x: decay(x) + 1e-7},
        {"residuals": lambda x: decay(x)[1:], "jac": lambda x: decay_jacobian(x)[1:]},
        {"jac": lambda x: 1.001 * decay_jacobian(x)},
        {"residuals": lambda x: decay(x[:2]) + x[2], "x0": [1, 1, 1], "jac": None},
        {"bounds": (10, 20)},
    ],
    ids=["data", "length", "jacobian", "variables", "bounds"],
)
def test_another_model_starts_anew_and_the_old_file_is_kept(changes, journal):
    first = {"residuals": decay, "x0": [1, 1], "jac": decay_jacobian, "method": "bfgs"}
    least_squares(**first, journal=journal)
    before = journal.read_bytes()
    with pytest.warns(RuntimeWarning, match=r"kept as .*fit\.journal\.1"):
        result = least_squares(**first | changes, journal=journal)
    assert result.replayed == 0
    assert result.x.tolist() == least_squares(**first | changes).x.tolist()
    assert Path(f"{journal}.1").read_bytes() == before


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("changes", [{"x0": [2, 1]}, {"procs": 8}, {"bounds": (0, 2)}])
def test_another_run_of_the_same_model_adds_to_the_file(changes, journal):
    first = {"x0": [1, 1], "backend": "serial"}
    least_squares(decay, **first, journal=journal)
    before, model = journal.read_bytes(), Counted(decay)
    result = least_squares(model, **first | changes, journal=journal)
    assert result.x.tolist() == least_squares(decay, **first | changes).x.tolist()
    assert journal.read_bytes().startswith(before)
    assert "bounds" not in changes or np.max(model.points) <= 2


@pytest.mark.filterwarnings("ignore:The model is noisy")
@pytest.mark.parametrize("step", [0, 1e-3], ids=["smooth", "in steps"])
def test_a_noisy_model_keeps_its_journal_until_it_really_changes(step, journal):
    rng = np.random.default_rng(0)

    def noisy(x, shift=0.0):
        noise = step * rng.integers(3) if step else 1e-3 * rng.normal()
        return (x[0] - 1) ** 2 + 3 * (x[1] - 2) ** 2 + noise + shift

    first = minimize(noisy, START, journal=journal)
    for _ in range(15):
        again = minimize(noisy, START, journal=journal)
        assert (again.replayed, again.x.tolist()) == (first.nfev, first.x.tolist())
    with pytest.warns(RuntimeWarning, match="no longer gives"):
        assert minimize(noisy, START, args=0.05, journal=journal).replayed == 0


@pytest.mark.parametrize("on_error", ["raise", "skip"])
def test_a_model_that_is_out_of_order_leaves_the_journal_alone(on_error, journal):
    minimize(rosen, START, journal=journal)
    before = journal.read_bytes()
    with pytest.raises(ZeroDivisionError):
        minimize(lambda x: 1 // 0, START, backend="serial", on_error=on_error, journal=journal)
    assert journal.read_bytes() == before


def test_a_call_that_ended_the_run_is_made_again(journal):
    model = Counted(lambda x: rosen(x) if len(model.points) < 30 else 1 // 0)
    with pytest.raises(ZeroDivisionError):
        minimize(model, START, journal=journal)
    mended = minimize(rosen, START, journal=journal)
    assert mended.success
    assert mended.replayed == 29


def test_a_file_that_cannot_serve_is_refused_before_any_call_and_left_alone(tmp_path):
    data, newer = tmp_path / "data.csv", tmp_path / "newer"
    data.write_text("t,y")
    newer.write_text('{"format": "optbench journal", "version": 2}\n')
    for path, cause in {
        data: "not an optbench journal",
        newer: "has format 2",
        tmp_path: "Is a directory",
        data / "inside": "its folder is a file",
        True: "name of a file",
        "": "name of a file",
    }.items():
        with pytest.raises(InputError, match=cause):
            minimize(pytest.fail, START, journal=path)
    assert data.read_text() == "t,y"


def test_two_runs_cannot_share_a_journal(journal):
    with pytest.raises(InputError, match="Another run"):
        minimize(lambda x: minimize(rosen, x, journal=journal).fun, START, journal=journal)
    hold = "import fcntl, sys; fcntl.lockf(f := open(sys.argv[1], 'a'), 2); print(); input()"
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    with subprocess.Popen([sys.executable, "-uc", hold, journal], **pipes) as other:
        other.stdout.readline()
        with pytest.raises(InputError, match="Another run"):
            minimize(rosen, START, journal=journal)
        other.kill()
    assert minimize(rosen, START, journal=journal).success


def test_a_file_system_without_locks_and_a_disk_that_fills_for_a_while(journal, monkeypatch):
    def no_locks(*_):
        raise OSError(errno.ENOLCK, "No locks available")

    def write(descriptor, data, real=os.write):
        if 10 < len(model.points) < 20:
            raise OSError(errno.ENOSPC, "No space left on device")
        return real(descriptor, data[:50])

    model = Counted(rosen)
    monkeypatch.setattr(fcntl, "lockf", no_locks)
    monkeypatch.setattr(os, "write", write)
    with pytest.warns(RuntimeWarning, match="No space left") as caught:
        result = minimize(model, START, journal=journal)
    assert len(caught) == 1
    assert len(read_journal(journal)) == result.nfev


def test_the_table_has_what_the_model_was_asked_and_gave(journal):
    model = Counted(decay)
    least_squares(model, [1, 1], journal=journal)
    frame = read_journal(journal)
    assert np.array_equal(frame[["x[0]", "x[1]"]], model.points)
    assert np.array_equal(np.stack(frame.residuals), [decay(x) for x in model.points])
    assert frame.f.tolist() == pytest.approx([decay(x) @ decay(x) for x in model.points])


def test_a_journal_of_format_1_still_opens(journal):
    """It has each kind of call and of ending, for the residuals (a − 1, 2b), and a torn end."""
    frame = read_journal(SAMPLE)
    assert frame.ending.tolist() == [
        *["returned"] * 6,
        "undefined",
        "raised",
        "crashed",
        "timed_out",
    ]
    assert frame[["a", "b", "f"]].iloc[0].tolist() == [3, 0.5, 5]
    assert frame.gradient[1].tolist() == [4, 4]
    assert frame.jacobian[4].tolist() == [[1, 0], [0, 2]]
    assert frame.f[5] == math.inf
    assert frame.error[7].startswith("RuntimeError: no licence")
    shutil.copy(SAMPLE, journal)
    assert least_squares(lambda x: [x[0] - 1, 2 * x[1]], [3, 0.5], journal=journal).replayed == 1


@pytest.mark.skipif(sys.platform != "linux", reason="the script forks")
def test_seeded_kills_on_the_serial_and_process_back_ends():
    script = Path(__file__).parents[2] / "scripts" / "kill_and_resume.py"
    done = subprocess.run([sys.executable, script, "--kills", "3"], capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    assert done.stdout.count("the same x after 3 of 3 kills") == 2
