"""One answer to the problem in a user's file, for `optbench solve`."""

from contextlib import closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from optbench.bench.plan.cases import Case, cases_of
from optbench.bench.plan.config import Block
from optbench.core.errors import InputError
from optbench.core.problem import Form
from optbench.core.result import Result
from optbench.driver import methods
from optbench.driver.fit import play_fit
from optbench.driver.launch import launch, prepare
from optbench.driver.referee import Referee
from optbench.driver.resources import Resources
from optbench.driver.run import Run
from optbench.evaluation.journal_file import JournalFile


def only_case(block: Block) -> Case:
    case, *others = cases_of(block)
    if others:
        names = ", ".join(each.source.name for each in (case, *others))
        raise InputError(f"solve takes one problem, and there are several: {names}. Use run.")
    return case


def plan_solve(case: Case, block: Block, journal: Path, **arguments: Any) -> Run:
    """`arguments` are those of `minimize` that a block does not have."""
    problem, (method,), (procs,) = case.build(), block.method, block.procs or (1,)
    gradient = methods.choose_gradient(problem, block.gradient)
    is_on_ranks = Resources.here().backend_for(block.backend, procs) == "mpi"
    run = prepare(
        problem,
        gradient == "exact" or gradient,
        method,
        block.options,
        tol=None,
        callback=None,
        procs=procs,
        backend="mpi" if is_on_ranks else block.backend,
        seed=block.seed,
        journal=None if problem.form in (Form.EQUATIONS, Form.CLUSTER) else journal,
        progress=True,
        **arguments,
    )
    return replace(run, recipe=case.build)


def solve(run: Run) -> Result:
    return launch(run, play_fit if run.problem.form is Form.RESIDUALS else Referee.play)


def set_aside(journal: Path) -> Path | None:
    """Its new name, if there was one."""
    if not journal.exists():
        return None
    with closing(JournalFile(journal)) as file:
        return file.set_aside()
