"""Block bordered equations on two processors against one, where the blocks take the time."""

from collections.abc import Iterator

from optbench.bench.api import sweep
from optbench.bench.config import Block
from optbench.bench.runner import Progress
from optbench.parallel.processors import BackendName
from optbench.report.summaries import median
from scripts.bench.timing import Figure, speedup

_BACKENDS: list[BackendName] = ["threads", "mpi"]
_DENSE, _SPARSE = ("circuit-4", 5000), ("bratu", 40_000)


def _on_two(problem: str, n: int, backend: BackendName) -> Figure:
    what = f"bordered-implicit, {problem}, n = {n}, {backend}"
    block = Block(
        problem=(problem,),
        dim=(n,),
        method=("bordered-implicit",),
        procs=(1, 2),
        backend=backend,
        repeats=3,
    )
    records = sweep([block], None, Progress())
    if not all(record.converged for record in records):
        raise RuntimeError(f"{what}: {[record.message for record in records]}")
    one, two = (median(r.wall_s for r in records if r.procs == p) for p in (1, 2))
    return speedup(f"S₂, {what}", one, two, at_least=1.6)


def measure() -> Iterator[Figure]:
    for problem, n in _DENSE, _SPARSE:
        for backend in _BACKENDS:
            yield _on_two(problem, n, backend)
