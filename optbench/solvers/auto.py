"""`auto`: which method, and which storage, suits a problem and a processor count."""

from typing import Any, NamedTuple

from optbench.core.problem import Problem
from optbench.parallel.evaluator import GradientName

SUMMARY = "Picks a method and its storage from n, the processors and the gradient, and says which."


class Pick(NamedTuple):
    method: str
    options: dict[str, Any]
    reason: str


def pick(problem: Problem, procs: int, gradient: GradientName) -> Pick:
    if procs == 1:
        return Pick("bfgs", {}, "there is one processor")
    if gradient == "exact":
        return Pick("pvm33", {}, f"there are {procs} processors and an exact gradient")
    return Pick("bfgs-speculative", {}, f"there are {procs} processors and no exact gradient")
