"""A whole sweep in one call, for the command line and for `optbench.run`."""

import sys
from collections.abc import Mapping, Sequence
from contextlib import closing, redirect_stdout
from pathlib import Path
from typing import TYPE_CHECKING, Any

from optbench.bench.plan.config import Block, read_blocks
from optbench.bench.plan.job import Job
from optbench.bench.plan.planner import plan
from optbench.bench.run.runner import Progress, Runner
from optbench.bench.run.sandbox import Sandbox
from optbench.bench.store.database import Store, every_run
from optbench.bench.store.record import COLUMNS, Record
from optbench.core.errors import InputError, WorkerLost
from optbench.core.limits import MAX_LOCAL_WORKERS
from optbench.driver.resources import Resources
from optbench.driver.user_file import forget_files
from optbench.execution.mpi.agreement import ranks_agree
from optbench.execution.mpi.backend import with_ranks

if TYPE_CHECKING:
    import pandas as pd


def requested_blocks(config: Path | None, given: Mapping[str, Any]) -> list[Block]:
    """Arguments override a config's keys."""
    changes = {key: value for key, value in given.items() if value is not None}
    if config is None:
        return [Block.parse(changes, "option")]
    return read_blocks(config, flags=changes)


def sweep(
    blocks: Sequence[Block],
    out: Path | None,
    progress: Progress,
    *,
    jobs: int | None = 1,
    fresh: bool = False,
) -> list[Record]:
    """`jobs=None` runs as many at once as there are cores, or ranks."""
    resources = Resources.here()
    jobs = (resources.ranks or resources.cores) if jobs is None else jobs
    most = max(MAX_LOCAL_WORKERS, resources.ranks, resources.cores)
    if not isinstance(jobs, int) or not 1 <= jobs <= most:
        raise InputError(f"jobs must be a whole number from 1 to {most}, not {jobs!r}.")
    with closing(Sandbox()) as sandbox:
        planned = _plan(blocks, resources, sandbox)
        with Store(out) as store:
            return Runner(store, resources, jobs, sandbox, out).run(planned, progress, fresh=fresh)


def _plan(blocks: Sequence[Block], resources: Resources, sandbox: Sandbox) -> list[Job]:
    """Users' files are imported in the sandbox, since an import too may print, crash or hang."""
    files = dict.fromkeys(file for block in blocks for file in block.files)
    if not files:
        return plan(blocks, resources)
    if resources.ranks:  # the file may itself use MPI, which only a rank can
        forget_files()
        with redirect_stdout(sys.stderr):
            return plan(blocks, resources)
    try:
        return sandbox.call(0, lambda _: plan(blocks, resources))
    except WorkerLost as loss:
        may_be_late = loss.code == 1 and any(block.timeout for block in blocks)
        cause = "It outlasted the timeout, or exited with status 1." if may_be_late else loss
        raise InputError(f"Cannot load {' or '.join(files)}. {cause}") from None


def run(
    *,
    suite: Any = None,
    problem: Any = None,
    dim: Any = None,
    method: Any = None,
    procs: Any = None,
    backend: Any = None,
    gradient: str | None = None,
    options: Mapping[str, Any] | None = None,
    parameters: Mapping[str, Any] | None = None,
    seed: int | None = None,
    repeats: int | None = None,
    timeout: float | None = None,
    config: str | Path | None = None,
    jobs: int = 1,
    fresh: bool = False,
    out: str | Path | None = "results",
) -> "pd.DataFrame":
    """`optbench run` as a function: one row for each run.

    The first five arguments take one value or a list. A problem may also be a `Problem`, and a
    method a `solve` function; their runs are stored but never reused. `out=None` stores nothing.
    """
    given = {
        **{"suite": suite, "problem": problem, "dim": dim, "method": method, "procs": procs},
        **{"backend": backend, "gradient": gradient, "options": options, "parameters": parameters},
        **{"seed": seed, "repeats": repeats, "timeout": timeout},
    }

    def work() -> list[Record]:
        blocks = requested_blocks(None if config is None else Path(config), given)
        return sweep(blocks, None if out is None else Path(out), Progress(), jobs=jobs, fresh=fresh)

    named = str(backend or "auto").lower()
    is_shared = named == "mpi" or (named == "auto" and ranks_agree(given, config, jobs, fresh, out))
    return _frame(with_ranks(work) if is_shared else work())


def load(out: str | Path = "results") -> "pd.DataFrame":
    """Every run stored in the folder `out`, oldest first, with the columns of `run`.

    That includes the runs of earlier releases, and those that later runs replaced.
    """
    return _frame(every_run(Path(out)))


def _frame(records: Sequence[Record]) -> "pd.DataFrame":
    import pandas as pd

    rows = [[getattr(record, column) for column in COLUMNS] for record in records]
    return pd.DataFrame(rows, columns=COLUMNS).assign(status=[str(r.status) for r in records])
