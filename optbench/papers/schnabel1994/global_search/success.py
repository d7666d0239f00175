"""How often the global minimum is found, and at what cost."""

import math
from collections.abc import Sequence
from statistics import fmean

from optbench.bench.store.record import Record
from optbench.report.model import Cell, Claim, Findings, Table, Verdict
from optbench.report.summaries import geometric_mean, grouped, labelled, ratio

_UNADAPTED = "mlsl, large sample"
_TOLERANCE = 1e-6
_RATE = 0.9

ByMethod = dict[str, list[Record]]


def lay_out(records: Sequence[Record]) -> Findings:
    runs = labelled(records, "box") + labelled(records, "box, unadapted")
    problems = {
        name: grouped(found, lambda run: run.method if run.label == "box" else _UNADAPTED)
        for name, found in grouped(runs, lambda run: run.problem).items()
    }
    return Findings(
        tables=[_table(problems)], claims=[_fewer_searches(problems), _adaptation_pays(problems)]
    )


def _is_global(run: Record, f: float) -> bool:
    return run.f_min is not None and f - run.f_min <= _TOLERANCE * max(1.0, abs(run.f_min))


def _successes(runs: Sequence[Record]) -> int:
    return sum(run.converged and _is_global(run, run.f) for run in runs)


def _mean_detail(runs: Sequence[Record], name: str) -> float:
    return fmean(run.details.get(name, math.nan) for run in runs)


def _evaluations(runs: Sequence[Record]) -> float:
    return fmean(run.nfev for run in runs)


def _searches_in_hindsight(runs: Sequence[Record]) -> float:
    """The fewest searches after which nine tenths of the runs had the global minimum."""
    firsts = sorted(
        min((k for k, f in run.details.get("lows", ()) if _is_global(run, f)), default=math.inf)
        for run in runs
    )
    return firsts[math.ceil(_RATE * len(runs)) - 1]


def _table(problems: dict[str, ByMethod]) -> Table:
    def row(method: str, runs: list[Record]) -> list[Cell]:
        hindsight = _searches_in_hindsight(runs)
        return [
            *(runs[0].problem, method, f"{_successes(runs)}/{len(runs)}"),
            round(_evaluations(runs)),
            *(f"{_mean_detail(runs, name):.1f}" for name in ("searches", "minimizers")),
            hindsight if hindsight < math.inf else None,
        ]

    rows = [row(*entry) for methods in problems.values() for entry in methods.items()]
    columns = ["problem", "method", "success", "evaluations", "searches", "minimizers", "hindsight"]
    notes = [
        "Means over seeds. Each run ends by the method's own stopping rule, and succeeds if f is "
        f"then within {_TOLERANCE:g}·max(1, |f*|) of the known minimum f*. A point with its exact "
        "gradient is one evaluation.",
        f"Hindsight: the searches after which {_RATE:.0%} of the runs had reached f*. No method "
        "can know when that is.",
        f"{_UNADAPTED}: with the sample size and the share of low points of mlsl-adaptive.",
    ]
    title = "Table 5. Global search on the Dixon–Szegő problems"
    return Table("table5", title, columns, rows, notes, is_grouped=True)


def _fewer_searches(problems: dict[str, ByMethod]) -> Claim:
    def wins(method: str) -> int:
        return sum(
            _successes(runs[method]) >= _RATE * len(runs[method])
            and _mean_detail(runs[method], "searches")
            < _mean_detail(runs["multistart"], "searches")
            for runs in problems.values()
        )

    plain, adaptive = wins("mlsl"), wins("mlsl-adaptive")
    cost = geometric_mean(
        ratio(_evaluations(runs["mlsl"]), _evaluations(runs["multistart"]))
        for runs in problems.values()
    )
    hindsight = max(_searches_in_hindsight(runs["multistart"]) for runs in problems.values())
    return Claim(
        "Choosing start points by the critical distance spares most of multistart's searches.",
        Verdict.of(plain == adaptive == len(problems), 2 * plain > len(problems)),
        f"Under one stopping rule, mlsl succeeds in {_RATE:.0%} of its runs, with fewer searches "
        f"than multistart, on {plain} of {len(problems)} problems, and mlsl-adaptive on "
        f"{adaptive}. But mlsl's sample brings its evaluations to {cost:.1f} times multistart's "
        f"(geometric mean), and in hindsight {hindsight:g} searches give multistart that rate on "
        "every problem.",
    )


def _adaptation_pays(problems: dict[str, ByMethod]) -> Claim:
    def gains(rival: str) -> list[float]:
        return [
            ratio(_evaluations(runs[rival]), _evaluations(runs["mlsl-adaptive"]))
            for runs in problems.values()
        ]

    def span(values: list[float]) -> str:
        return f"{min(values):.1f} to {max(values):.1f}"

    same, own = gains(_UNADAPTED), gains("mlsl")
    return Claim(
        "Adaptive sampling can be much more efficient, where the minimizers are unevenly spread.",
        Verdict.of(min(max(same), max(own)) >= 2, max(same) >= 2),
        f"Over the problems, mlsl takes {span(same)} times the evaluations of mlsl-adaptive with "
        f"the same settings, and {span(own)} times with its own defaults. Twice on some problem "
        "counts as holding if both reach it, and as holding in part if the first does.",
    )
