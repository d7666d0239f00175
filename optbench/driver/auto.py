"""`auto`: which method, and which storage, suits a problem and a processor count."""

from typing import Any, NamedTuple

from optbench.core.problem import Form, Problem
from optbench.evaluation.gate import GradientName

SUMMARY = "Picks a method and its storage from the problem, processors and gradient; says which."


class Pick(NamedTuple):
    method: str
    options: dict[str, Any]
    reason: str


def pick(problem: Problem, procs: int, gradient: GradientName) -> Pick:
    """It aims at the fewest rounds. Compact storage suits every n, as it turns dense by itself."""
    if problem.form is Form.EQUATIONS:
        return Pick("bordered-implicit", {}, f"this is {problem.kind}")
    if problem.form is Form.CLUSTER:
        return Pick("cluster-hybrid", {}, f"this is {problem.kind}, which has many local minima")
    if problem.bounds is not None:
        options = {"together": True} if gradient != "exact" and procs > 1 else {}
        return Pick("scipy-lbfgsb", options, "it is the local method that takes bounds")

    compact = {"storage": "compact"}
    if procs == 1:
        return Pick("bfgs", compact, "there is one processor")
    points = {"exact": 1, "forward": 1 + problem.n, "central": 1 + 2 * problem.n}[gradient]
    if procs < points:
        reason = (
            f"{procs} processors cannot take the {points} points of a difference gradient at once"
        )
        return Pick("bfgs-speculative", compact, reason)
    gradients = "one gradient" if procs < 2 * points else f"{procs // points} gradients"
    reason = f"{procs} processors can evaluate {gradients} at once"
    return Pick("block-qn", compact, reason)
