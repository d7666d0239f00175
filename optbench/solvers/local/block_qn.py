"""Block quasi-Newton: each round tries step lengths, and measures curvature beside them.

A line search can use only a few processors. The others evaluate the gradient a tiny distance
from the trial point, which gives products with the Hessian there before it is known whether the
point will be taken. With enough processors for n of them, this is Newton's method.
"""

import math
from contextlib import suppress

import numpy as np

from optbench.core.arrays import Point
from optbench.core.errors import Stalled
from optbench.core.settings import Settings
from optbench.evaluation.differences import FORWARD
from optbench.evaluation.gate import Gate
from optbench.numerics.block_bfgs import BlockInverse
from optbench.numerics.compact import CompactSymmetric, OutOfRoom, Storage, compact_bytes
from optbench.numerics.symmetric import DenseSymmetric
from optbench.numerics.vectors import norm
from optbench.solvers.local import bfgs
from optbench.solvers.local.block_qn_round import Reach, Round, most_probes, width
from optbench.solvers.local.ray import NO_DESCENT
from optbench.solvers.method import Method, dense_bytes

_SHORTEST = 1e-18


class BlockSettings(Settings):
    storage: Storage = "compact"
    """As for bfgs."""


def solve(gate: Gate, point: Point, settings: BlockSettings) -> None:
    if gate.procs < max(2, gate.points_per_gradient):  # a serial search wastes less
        bfgs.solve(gate, point, bfgs.BfgsSettings(storage=settings.storage), speculate=True)
    store = CompactSymmetric if settings.storage == "compact" else DenseSymmetric
    reach = Reach()
    while point.g.any():
        H = BlockInverse(store(gate.n), 1 / norm(point.g), width(gate))
        with suppress(OutOfRoom):
            while found := search(gate, point, H, reach):
                old, point = point, found.point()
                gate.advance(point)
                # The referee may have refined point.g, and both ends of a step must be alike.
                if not H.absorb_step(point.x - old.x, old.g, found.point().g):
                    H.scale *= max(2.0, found.steps[found.best])
                if (Y := found.products()) is not None:
                    H.absorb_probes(found.probes, Y)
                reach = found.next_reach()
        if not H.updates:
            break
        del H  # the search failed or H is full: start again from the identity
    raise Stalled(NO_DESCENT)


def search(gate: Gate, point: Point, H: BlockInverse, reach: Reach) -> Round | None:
    """Rounds along −Hg, each with shorter steps, until one lowers f. Nearly always it is one."""
    d, length = -H.times(point.g), reach.length
    if not -math.inf < point.g @ d < 0:
        return None
    probes = H.probes(point.g, most_probes(width(gate)))
    while length > _SHORTEST and not np.array_equal(point.x + length * d, point.x):
        trials = Round(gate, point, d, probes, reach._replace(length=length))
        if gate.differences is FORWARD and trials.contradicts_gradient():
            gate.resolve(point, math.inf)  # central differences from here on
            if gate.differences is not FORWARD:
                return search(gate, point, H, reach)
        if trials.succeeded:
            return trials
        length = trials.shorter_length()
    return None


def memory(settings: BlockSettings, n: int) -> float:
    return compact_bytes(n) if settings.storage == "compact" else dense_bytes(n)


BLOCK_QN = Method(
    summary="BFGS whose spare processors try step lengths and probe the Hessian, in one round.",
    solve=solve,
    settings=BlockSettings,
    width=lambda settings, n: 9,
    memory=memory,
)
