"""Tasks handed out as workers come free, of which some hang or take their worker down."""

import os
import signal
import subprocess
import sys
import time
from contextlib import closing

import psutil
import pytest

from optbench import Problem
from optbench.core.errors import TimedOut, WorkerLost
from optbench.execution.backend import Serial
from optbench.execution.processes import Processes
from optbench.execution.threads import Threads


def has_ended(pid, patience=5.0):
    deadline = time.monotonic() + patience
    while time.monotonic() < deadline:
        try:
            if psutil.Process(pid).status() == psutil.STATUS_ZOMBIE:
                return True
        except psutil.NoSuchProcess:
            return True
        time.sleep(0.01)
    return False


@pytest.mark.parametrize("make", [Serial, lambda: Threads(3)])
def test_an_error_is_one_answer_among_the_others(make):
    with closing(make()) as team:
        answers = dict(team.as_completed(lambda _, k: 6 // k, [(1,), (0,), (2,), (3,)]))
        assert [answers[k].value for k in range(4)] == [6, None, 3, 2]
        assert isinstance(answers[1].error, ZeroDivisionError)
        assert not team.busy


def test_a_slow_task_holds_up_no_other(tmp_path):
    def task(_, k):
        while k == 0 and not (tmp_path / "5").exists():
            time.sleep(0.001)
        return k

    with closing(Threads(2)) as team:
        order = []
        for index, _ in team.as_completed(task, [(k,) for k in range(6)]):
            order.append(index)
            (tmp_path / str(index)).touch()
    assert order == [1, 2, 3, 4, 5, 0]


def test_a_hung_or_dead_worker_is_replaced_and_its_programs_are_ended(tmp_path):
    def task(workspace, fate):
        if fate != "live":
            (tmp_path / fate).write_text(str(subprocess.Popen(["sleep", "60"]).pid))
            time.sleep(60) if fate == "hang" else os.kill(os.getpid(), signal.SIGKILL)
        return workspace.problem.name

    with closing(Processes(1)) as team:
        team.load(lambda: Problem(name="loaded", x0=[0.0], fun=sum))
        fates = [("hang",), ("crash",), ("live",)]
        answers = dict(team.as_completed(task, fates, timeout=0.5))
        assert isinstance(answers[0].error, TimedOut)
        assert isinstance(answers[1].error, WorkerLost)
        assert answers[2].value == "loaded"
        assert all(has_ended(int(file.read_text())) for file in tmp_path.iterdir())


def test_a_killed_parent_leaves_neither_worker_nor_program():
    script = """if True:
        import os, subprocess, time
        from optbench.execution.processes import Processes
        def task(_):
            print(os.getpid(), subprocess.Popen(["sleep", "60"]).pid, flush=True)
            time.sleep(60)
        Processes(1).each(task)"""
    with subprocess.Popen([sys.executable, "-c", script], stdout=subprocess.PIPE) as parent:
        worker, program = map(int, parent.stdout.readline().split())
        parent.kill()
    assert has_ended(worker)
    assert has_ended(program)
