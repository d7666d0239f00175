"""`auto`: which method, and which storage, suits a problem and a processor count."""

from typing import Any, NamedTuple

from optbench.core.problem import Kind, Problem
from optbench.parallel.evaluator import GradientName

SUMMARY = "Picks a method and its storage from n, the processors and the gradient, and says which."


class Pick(NamedTuple):
    method: str
    options: dict[str, Any]
    reason: str


def pick(problem: Problem, procs: int, gradient: GradientName) -> Pick:
    if problem.kind is Kind.EQUATIONS:
        return Pick("bordered-implicit", {}, "this is a block bordered system of equations")
    if problem.bounds is not None:
        return Pick("scipy-lbfgsb", {}, "there are bounds")
    if procs == 1:
        return Pick("bfgs", {"storage": "compact"}, "there is one processor")
    return Pick("block-qn", {}, f"there are {procs} processors")
