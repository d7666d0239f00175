"""Block quasi-Newton: each round tries several step lengths."""

import numpy as np

from optbench.core.arrays import Point
from optbench.core.errors import Stalled
from optbench.core.settings import Settings
from optbench.numerics.bfgs_forms import Inverse
from optbench.numerics.compact import CompactSymmetric, OutOfRoom, Storage, compact_bytes
from optbench.parallel.evaluator import Evaluator
from optbench.solvers.local import bfgs
from optbench.solvers.local.parallel_line_search import parallel_line_search
from optbench.solvers.local.ray import NO_DESCENT
from optbench.solvers.method import Method, dense_bytes
from optbench.solvers.stopping import norm


class BlockSettings(Settings):
    storage: Storage = "compact"
    """As for bfgs."""


def solve(gate: Evaluator, point: Point, settings: BlockSettings) -> None:
    width = gate.procs // gate.points_per_gradient
    if width < 2:
        bfgs.solve(gate, point, bfgs.BfgsSettings(storage=settings.storage), speculate=True)
    steps = (1.0, 2.0, 0.5, 3.0, 0.25)[:width]
    while True:
        stored = CompactSymmetric(gate.n) if settings.storage == "compact" else None
        H, d = Inverse(point.g, "grow", stored), -point.g / norm(point.g)
        while -np.inf < d @ point.g < 0 and (new := parallel_line_search(gate, point, [d], steps)):
            old, point = point, new
            gate.advance(point)
            try:
                H.absorb(point.x - old.x, point.g - old.g, point.g)
            except OutOfRoom:
                break
            d = -H.Hg
        if not H.updates:
            raise Stalled(NO_DESCENT)


BLOCK_QN = Method(
    summary="BFGS with several step lengths in each round.",
    solve=solve,
    settings=BlockSettings,
    width=lambda settings, n: 9,
    memory=lambda s, n: compact_bytes(n) if s.storage == "compact" else dense_bytes(n),
)
