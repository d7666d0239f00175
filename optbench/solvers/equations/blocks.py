"""All the blocks of a system, spread over the workers.

A block's matrices and factors never leave its worker. Only vectors and its term of the Schur
complement travel, and the terms are added in order, so every back end takes the same steps.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from optbench.core.arrays import Matrix, Point, Vector
from optbench.core.errors import Stalled
from optbench.evaluation.gate import Gate
from optbench.evaluation.tasks import makespan
from optbench.execution import stopwatch
from optbench.execution.backend import Backend, Task, Workspace
from optbench.solvers.equations.block import Block, residual

_SECONDS_PER_VARIABLE = 2e-6
"""A low guess at the cost of elimination, until one has been timed."""
_SMALLEST_THREADED = 2e-3
"""Seconds of a block's elimination that are Python's, and so do not overlap on threads."""


class Reduced(NamedTuple):
    """The linking equations with the blocks eliminated: schur·Δy = −residual."""

    schur: Matrix
    residual: Vector
    slope: float
    """Of ½‖F‖² along the corrected direction."""


def _residual_rows(workspace: Workspace, x: Vector, lo: int, out: Matrix) -> None:
    for i, row in enumerate(out, lo):
        _put(row, residual(workspace.problem, i, *workspace.problem._split(i, x)))


def _elimination_rows(
    workspace: Workspace, x_and_F: Matrix, lo: int, out: Matrix, inner: int
) -> None:
    x, F = x_and_F
    for i, row in enumerate(out, lo):
        block = workspace.state[f"block {i}"] = Block(workspace.problem, i, x)
        try:
            block.linearise()
        except Stalled as stall:  # raised only once every block's evaluations are counted
            workspace.state.setdefault("stall", stall)
            _put(row, np.array([block.evaluations, np.nan]))
            continue
        change, slope = block.iterate(workspace.problem._split(i, F)[0], inner)
        _put(row, np.concatenate([[block.evaluations, slope], change, block.schur_term().ravel()]))


def _take_stall(workspace: Workspace) -> Stalled | None:
    return workspace.state.pop("stall", None)


def _step_rows(workspace: Workspace, dy: Vector, lo: int, out: Matrix, is_corrected: bool) -> None:
    for i, row in enumerate(out, lo):
        links = workspace.problem._places[i].links
        _put(row, workspace.state.pop(f"block {i}").step(dy[links], is_corrected))


def _put(row: Vector, values: Vector) -> None:
    """Rows are as wide as the largest block needs."""
    row[: values.size], row[values.size :] = values, 0.0


class Blocks:
    """One evaluation is one call of the system's `residual`, on one block."""

    def __init__(self, gate: Gate) -> None:
        self._gate = gate
        self._system = gate.problem
        self._places = gate.problem._places
        self._most_own = max(place.size for place in self._places)
        self._most_links = max(place.links.size for place in self._places)
        self._team: Backend = gate.processors.inline
        self._seconds_each = max(
            _SECONDS_PER_VARIABLE * self._most_own,
            (gate.seconds_per_point or 0.0) / len(self._places),
        )
        # The start was entered as one evaluation, but took one of each block, in turn.
        self._charge([len(self._places) - 1])

    def evaluate(self, x: Vector) -> Point:
        """The point x, with ½‖F‖² as its f and F as its g."""
        if np.isfinite(x).all():
            self._gate.ledger.charge(len(self._places))
            rows = self._rows(_residual_rows, x, self._most_own + self._most_links)
            F = self._system._assembled(
                [
                    (row[: place.size], row[place.size : place.size + place.links.size])
                    for place, row in zip(self._places, rows, strict=True)
                ]
            )
            if math.isfinite(f := 0.5 * float(F.dot(F))):
                self._gate.ledger.offer(x, f, F)
                return Point(x, f, F)
        return Point(x, math.inf, np.full(x.size, np.nan))

    def eliminate(self, point: Point, inner: int) -> Reduced:
        """Factor every block at `point`, take its inner iterations, and form (4.3)."""
        self._gate.ledger.check_budget(self._most_evaluations(inner))
        count, began = len(self._places), stopwatch.now()
        worth = max(0.0, self._seconds_each - _SMALLEST_THREADED)
        self._team = self._gate.processors.team(count, worth)
        width = 2 + self._most_links + self._most_links**2
        rows = self._rows(_elimination_rows, np.stack([point.x, point.g]), width, inner)
        self._seconds_each = (stopwatch.now() - began) / -(-count // self._team.size)
        self._charge(rows[:, 0].tolist())
        if np.isnan(rows[:, 1]).any():
            for stall in filter(None, self._team.each(_take_stall)):
                raise stall

        f_y = point.g[self._system._border]
        schur, linearised = np.zeros((f_y.size, f_y.size)), f_y.copy()
        for (_, links), row in zip(self._places, rows[:, 2:], strict=True):
            k = links.size
            linearised[links] += row[:k]
            schur[links[:, None], links] += row[k : k + k * k].reshape(k, k)
        return Reduced(schur, linearised, float(rows[:, 1].sum() - f_y @ f_y))

    def direction(self, dy: Vector, is_corrected: bool) -> Vector:
        """The step in all the variables that goes with Δy, after `eliminate`."""
        rows = self._rows(_step_rows, dy, self._most_own, is_corrected)
        steps = [row[: place.size] for place, row in zip(self._places, rows, strict=True)]
        return np.concatenate([*steps, dy])

    def _most_evaluations(self, inner: int) -> int:
        for_differences = sum(1 + place.size + place.links.size for place in self._places)
        return (inner - 1) * len(self._places) + (0 if self._system._jacobian else for_differences)

    def _charge(self, evaluations_by_block: list[float]) -> None:
        self._gate.ledger.nfev += int(sum(evaluations_by_block))
        self._gate.ledger.rounds += int(makespan(evaluations_by_block, self._gate.procs))

    def _rows(self, task: Task, data: Matrix, width: int, *args: Any) -> Matrix:
        began = stopwatch.now()
        rows = self._team.rows(task, data, len(self._places), width, *args)
        self._gate.ledger.eval_seconds += stopwatch.now() - began
        return rows
