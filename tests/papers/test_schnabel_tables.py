"""The arithmetic of Tables 3 to 7, on records made up for the purpose."""

import pytest
from helpers import first_row, record

from optbench.core.result import Status
from optbench.papers.schnabel1994.bordered import claims, tables
from optbench.papers.schnabel1994.global_search import idle, schedulers, success
from optbench.report.model import Verdict


def timed(procs, explicit, implicit, **changes):
    both = {"procs": procs, "settings": {"inner": 3}, **changes}
    return [
        record(**both, method="bordered-explicit", wall_s=explicit),
        record(**both, method="bordered-implicit", wall_s=implicit),
    ]


def test_table_4_shows_a_speedup_only_for_solved_runs_with_their_own_cores():
    runs = timed(1, 10, 8) + timed(2, 5, 5) + timed(4, 1, 1, own_cores=False)
    runs += timed(8, 1, 1, status=Status.STALLED)
    assert [row[4:] for row in tables.in_time([runs]).rows] == [
        ["10", "8", "20%", None, None],
        ["5", "5", "0%", "2.00", "1.60"],
        ["not measurable", None, None, None, None],
        ["F", None, None, None, None],
    ]
    assert claims.saves_time({"c": runs}).verdict is Verdict.HOLDS
    assert claims.saves_time({"c": timed(1, 10, 11)}).verdict is Verdict.FAILS


def searches(method, count, label="box", misses=0, cut_short=0):
    return [
        record(
            label=label,
            method=method,
            nfev=100,
            f_min=0.0,
            f=float(seed < misses),
            status=Status.MAX_ITER if seed >= 10 - cut_short else Status.CONVERGED,
            details={
                "searches": count,
                "minimizers": 2,
                "lows": [(seed + 1, float(seed < misses))],
            },
        )
        for seed in range(10)
    ]


@pytest.mark.parametrize(
    ("mlsl", "rate", "verdict"),
    [
        (searches("mlsl", 10, misses=1), "9/10", Verdict.HOLDS),
        (searches("mlsl", 10, misses=1, cut_short=1), "8/10", Verdict.FAILS),
        (searches("mlsl", 30), "10/10", Verdict.FAILS),
    ],
)
def test_table_5_asks_for_the_rate_under_the_own_rule_and_for_fewer_searches(mlsl, rate, verdict):
    others = searches("mlsl-adaptive", 10) + searches("mlsl", 10, "box, unadapted")
    findings = success.lay_out(searches("multistart", 30) + mlsl + others)
    assert first_row(findings.tables[0])["hindsight"] == 9
    assert (findings.tables[0].rows[1][2], findings.claims[0].verdict) == (rate, verdict)


def test_table_6_counts_the_unused_places_in_the_rounds():
    both = {"label": "box, idle", "method": "mlsl", "nfev": 60}
    findings = idle.lay_out([record(**both, procs=8, ifun=10), record(**both, procs=32, ifun=5)])
    assert findings.tables[0].rows[0][2:] == ["25%", "62%"]
    assert findings.claims[0].verdict is Verdict.IN_PART


def test_table_7_is_labelled_as_modelled():
    trace = [[[[k], [0], 1.0] for k in range(16)]]
    (table,) = schedulers.lay_out([record(label="box, traced", details={"trace": trace})]).tables
    row = first_row(table)
    assert [float(row[f"p={p} modelled"]) for p in (8, 32)] == pytest.approx([1, 0.5], abs=0.04)
