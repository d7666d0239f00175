"""The config of the cluster tables, and their arithmetic on records made up for the purpose."""

import numpy as np
import pytest

import optbench
from optbench.bench.api import sweep
from optbench.bench.plan.config import overridden, read_blocks
from optbench.bench.run.runner import Progress
from optbench.bench.store.record import Record
from optbench.core.bundled import bundled
from optbench.core.result import Status
from optbench.papers.schnabel1994 import clusters
from optbench.papers.schnabel1994.clusters import lennard_jones, levels, water
from optbench.report.model import Verdict

CONFIG = bundled("configs") / "schnabel1994" / "clusters.toml"


def record(label, **changes):
    fields = {"problem": label, "n": 39, "method": "cluster", "procs": 64, "backend": "serial"}
    fields |= {"seed": 0, "status": Status.CONVERGED, "message": "", "f": -100.0, "f_min": -100.0}
    return Record(**fields | {"label": label, "settings": {"effort": 1}} | changes)


def test_every_size_is_run_with_the_defaults():
    (block,) = (block for block in read_blocks(CONFIG) if block.label == "lennard-jones")
    assert block.dim == tuple(range(6, 229, 3)) and not block.options


def test_the_targets_are_the_published_minima():
    targets = {(b.dim[0], b.options["target"]) for b in read_blocks(CONFIG) if b.label == "levels"}
    assert len(targets) == 2
    for n, target in targets:
        known = optbench.get_problem("lennard-jones", n).f_min
        assert target == pytest.approx(known + 1e-4, abs=1e-9)


def test_the_config_fills_the_tables():
    brief = {"options": {"max_eval": 1000}}
    blocks = [overridden(block, brief) for block in read_blocks(CONFIG, quick=True)]
    tables = clusters.lay_out(sweep(blocks, None, Progress())).tables
    assert {t.name: len(t.rows) for t in tables} == {"table8": 4, "table9": 5, "table10": 3}
    assert all(len(row) == len(table.columns) for table in tables for row in table.rows)


@pytest.mark.parametrize(
    ("misses", "verdict"), [(0, Verdict.HOLDS), (1, Verdict.IN_PART), (2, Verdict.FAILS)]
)
def test_the_claim_for_atoms_rests_on_the_papers_method_alone(misses, verdict):
    runs = [
        record("lennard-jones", n=6 + 3 * i, method=method, f=f)
        for i in range(10)
        for method, f in [("cluster", -99.999 if i < misses else -100.0), ("cluster-hybrid", -90.0)]
    ]
    findings = lennard_jones.lay_out(runs)
    assert findings.claims[0].verdict is verdict
    assert sum(row[2].endswith("M") for row in findings.tables[0].rows) == misses


def test_the_cost_of_a_minimum_leaves_out_its_polishing():
    history = np.array([[1, 10, 0, -90.0], [2, 70, 0, -99.99999], [3, 900, 0, -100.0]])
    assert lennard_jones.lay_out([record("lennard-jones", history=history)]).tables[0].rows == [
        [13, "-100.000000", "-100.000000", 70]
    ]


def test_the_distance_is_shown_only_from_a_published_energy():
    def runs(model, f_min):
        both = {"n": 180, "definition": {"parameters": {"model": model}}, "f_min": f_min}
        hybrid = record("water", **both, method="cluster-hybrid", f=-99.9998)
        return [hybrid, record("water", **both, f=-98.0)]

    findings = water.lay_out([*runs("tip4p", -100.0), *runs("coker-watts", None)])
    assert [row[3:] for row in findings.tables[0].rows] == [
        ["-100.000", "-98.000", "2.00 (2.0%)", "-100.000", "found"],
        [None, "-98.000", None, "-100.000", None],
    ]
    assert len(findings.comparisons) == 2


@pytest.mark.parametrize(("rounds", "verdict"), [(90, Verdict.HOLDS), (110, Verdict.IN_PART)])
def test_rounds_per_hit_include_the_misses(rounds, verdict):
    def run(groups, ifun, f):
        settings = {"groups": groups, "members": 64 // groups}
        return record("levels", settings=settings, ifun=ifun, nfev=16 * ifun, f=f)

    runs = [run(64, 200, -100.0), run(16, rounds, -100.0), run(16, rounds, -99.0), run(1, 5, -99.0)]
    findings = levels.lay_out(runs)
    assert [row[3:] for row in findings.tables[0].rows] == [
        ["1/1", "200", "25%"],
        ["1/2", str(2 * rounds), "25%"],
        ["0/1", "no hit", "25%"],
    ]
    assert findings.claims[0].verdict is verdict
