"""Every local method on the same problems, auto on black-box models, and the goals set for them."""

from collections.abc import Sequence

from optbench.bench.store.record import Record
from optbench.papers.shootout import figures, goals, models, overview
from optbench.report.model import Findings

TITLE = "The shootout: rounds saved by every local method, on 1 to 64 processors"
SOURCE = "No paper: these are optbench's own runs, of its methods and of other libraries'."
CHOICES = [
    "On the standard problems, a saving is the geometric mean, over cases, of the baseline's "
    "rounds over the method's. A failure of the method is charged a round for each iteration of "
    "its budget, or its own rounds or the baseline's if those are more. A case that the baseline "
    "fails is left out, so it earns the method nothing.",
    "There, solved means that ‖g‖ ≤ 10⁻⁵·max(1, ‖x‖) was met. Two methods may meet it at "
    "different minima, and the table of duels counts the cases where they did.",
    "The defaults of block-qn were chosen on mgh and phua1998, from standard, scaled and "
    "perturbed starts. Only the CUTEst problems are a test on problems that it was not tuned on.",
    "Several Phua cases repeat one small problem from a repeated start, so the iterates keep to "
    "a subspace that a few probes span. The duels from perturbed starts are without that help.",
    "Each has its default settings, except that nomadic, bundle and nested are sized to "
    "the processors. With exact gradients, a serial method has no use for more than one.",
    "Each run had one core, whatever its p. Times are the work done, and no speedup is measured.",
    "Counts on Watson, Broyden–Toint and the two penalty functions move with the last bit of "
    "rounding, and so differ between machines.",
]


def lay_out(records: Sequence[Record]) -> Findings:
    pairings = goals.pair_up(records)
    return Findings(
        tables=[goals.goals_table(pairings), *overview.tables(records)],
        figures=[figures.rounds_saved(records), *figures.profiles(records)],
        claims=goals.claims(pairings),
        departures=CHOICES,
    ) + models.lay_out(records)
