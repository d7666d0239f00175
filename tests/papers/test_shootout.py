"""The shootout's arithmetic on made-up records, its config, and one small real run."""

import pytest
from helpers import takes_plain_values

from optbench.bench.api import sweep
from optbench.bench.plan.config import overridden
from optbench.bench.run.runner import Progress
from optbench.bench.store.record import Record
from optbench.core.result import Status
from optbench.papers.experiments import find_experiment
from optbench.papers.shootout import goals
from optbench.papers.shootout.paired_runs import PairedRuns
from optbench.report.model import Verdict
from optbench.report.plots import picture
from optbench.solvers.registry import BUILT_IN, built_in

EXPERIMENT = find_experiment("shootout")


def runs(method, *rounds, label="cutest", procs=9, f=0.0):
    """One for each case. A negative count is a failure."""
    shared = {"n": 2, "method": method, "procs": procs, "backend": "serial", "seed": 0}
    shared |= {"label": label, "message": "", "f": f, "f0": 9.0, "settings": {"max_iter": 1000}}
    return [
        Record(problem=f"p{i}", ifun=abs(count), status=status, **shared)
        for i, count in enumerate(rounds)
        for status in [Status.CONVERGED if count > 0 else Status.STALLED]
    ]


def verdicts(records, word):
    return [c.verdict for c in goals.claims(goals.pair_up(records)) if word in c.text]


def test_a_failure_counts_against_the_method_and_the_baselines_earns_it_nothing():
    paired = PairedRuns.of(runs("a", 10, -5, -5, 1), runs("b", 80, 100, 3000, -900))
    assert paired.savings == [8, 0.1, 1]
    assert paired.saving == pytest.approx(0.8 ** (1 / 3))
    assert (paired.solved, paired.lost) == ((2, 3), 2)


def test_another_minimum_is_counted():
    paired = PairedRuns.of(runs("a", 1, -5, f=1.0) + runs("a", 1, 1, 3)[2:], runs("b", 9, 9, 9))
    assert (paired.other_minima, paired.saving_at_same_minimum) == ((0, 1), pytest.approx(3))


@pytest.mark.parametrize(
    ("ours", "expected"),
    [
        ((10, 40), [Verdict.HOLDS, Verdict.HOLDS]),
        ((10, 45), [Verdict.FAILS, Verdict.HOLDS]),
        ((1, -1), [Verdict.FAILS, Verdict.FAILS]),
    ],
)
def test_the_verdicts_follow_the_runs(ours, expected):
    assert verdicts(runs("auto", *ours) + runs("scipy-bfgs", 41, 41), "CUTEst") == expected


def test_a_case_lost_at_either_p_fails_the_claim_to_solve_them_all():
    records = runs("bfgs", 9, 9, label="phua") + runs("block-qn", 3, 3, label="phua")
    for last, verdict in (3, Verdict.HOLDS), (-3, Verdict.FAILS):
        on_32 = runs("block-qn", 3, last, label="phua", procs=32)
        assert verdicts(records + on_32, "every Phua case") == [verdict]


def test_every_local_gradient_method_runs_at_every_p():
    local = [name for name in BUILT_IN if takes_plain_values(name) and not built_in(name).is_global]
    local = [name for name in local if built_in(name).uses_gradient]
    field = [block for block in EXPERIMENT.blocks({}) if block.label == "field"]
    planned = [(name, p) for block in field for name in block.method for p in block.procs]
    assert sorted(planned) == sorted((m, p) for m in local for p in (1, 2, 4, 9, 16, 32, 64))


def test_without_cutest_runs_the_rest_is_laid_out_and_the_gap_is_named():
    standard = [b for b in EXPERIMENT.blocks({}, quick=True) if not b.label.startswith("models")]
    blocks = [overridden(block, {"problem": "beale"}) for block in standard]
    records = sweep(blocks, None, Progress())
    findings = EXPERIMENT.lay_out(records)

    untested = [claim for claim in findings.claims if claim.verdict is Verdict.UNTESTED]
    untested = [claim for claim in untested if "model" not in claim.text]
    assert len(untested) == 2 and all("cutest extra" in claim.evidence for claim in untested)
    rounds = {(r.method, r.procs): r.ifun for r in records if r.label == "field"}
    table = next(table for table in findings.tables if table.name == "rounds")
    row = dict(zip(table.columns, next(r for r in table.rows if r[0] == "pvm33"), strict=True))
    assert row["p = 9"] == f"{rounds['bfgs', 1] / rounds['pvm33', 9]:.2f}"
    assert all(b"<svg" in picture(figure) for figure in findings.figures[:2])
