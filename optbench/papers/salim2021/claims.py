"""What the paper claims, put to the runs. Only measured speedups count."""

import math
from collections.abc import Sequence

from optbench.papers.salim2021.rows import Row
from optbench.report.model import Claim, Verdict
from optbench.report.summaries import geometric_mean

_NEAR = 0.95
"""A measured efficiency bears out a published one if it reaches this share of it."""


def claims(exact: Sequence[Row], central: Sequence[Row], together: Sequence[Row]) -> list[Claim]:
    return [
        _always_faster(exact),
        _grows_with_size(exact),
        _nearly_ideal(central, procs=2, efficiency=0.973),
        _nearly_ideal(central, procs=3, efficiency=0.988),
        _together_helps(exact, together),
    ]


def _speedups(rows: Sequence[Row], procs: int) -> dict[int, float]:
    return {row.n: row.speedup(procs) for row in rows if not math.isnan(row.speedup(procs))}


def _untested(text: str, procs: int) -> Claim:
    return Claim(text, Verdict.UNTESTED, f"Too few runs had {procs} cores to themselves.")


def _always_faster(rows: Sequence[Row]) -> Claim:
    text = "With an exact gradient, 2 processors are faster than 1 at every size."
    if not (found := _speedups(rows, 2)):
        return _untested(text, 2)
    faster = [n for n, speedup in found.items() if speedup > 1]
    return Claim(
        text,
        Verdict.of(len(faster) == len(found), bool(faster)),
        f"They are at {len(faster)} of {len(found)} sizes, with S2 from "
        f"{min(found.values()):.2f} to {max(found.values()):.2f}.",
    )


def _grows_with_size(rows: Sequence[Row]) -> Claim:
    text = "That speedup grows with n, to 1.54."
    if len(found := _speedups(rows, 2)) < 2:
        return _untested(text, 2)
    small, large = min(found), max(found)
    grows = found[large] > found[small]
    return Claim(
        text,
        Verdict.of(grows and found[large] >= _NEAR * 1.544, grows),
        f"S2 is {found[small]:.2f} at n = {small} and {found[large]:.2f} at n = {large}; "
        f"{_NEAR:.0%} of the printed figure counts as holding.",
    )


def _nearly_ideal(rows: Sequence[Row], procs: int, efficiency: float) -> Claim:
    text = f"With central differences, {procs} processors reach an efficiency of {efficiency}."
    if not (found := _speedups(rows, procs)):
        return _untested(text, procs)
    measured = found[max(found)] / procs
    return Claim(
        text,
        Verdict.of(measured >= _NEAR * efficiency, measured >= 0.75 * efficiency),
        f"It is {measured:.3f} at n = {max(found)}; {_NEAR:.0%} of the printed figure counts as "
        "holding.",
    )


def _together_helps(exact: Sequence[Row], together: Sequence[Row]) -> Claim:
    text = "Evaluating f and g at the same time would raise the speedup with an exact gradient."
    before, after = _speedups(exact, 2), _speedups(together, 2)
    gains = [after[n] / before[n] for n in before if n in after]
    if not gains:
        return _untested(text, 2)
    gain = geometric_mean(gains)
    return Claim(
        text,
        Verdict.of(gain > 1.05, max(gains) > 1.05),
        f"It multiplies S2 by {gain:.2f}, as a geometric mean over the sizes, and by "
        f"{max(gains):.2f} at best. A gain of more than 5% counts. The paper did not try it.",
    )
