"""The tables and goals for users with a black-box model."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from optbench.bench.plan.cases import suite_entries
from optbench.bench.store.record import Record
from optbench.papers.shootout.contest import AUTO, Contest, Entrant
from optbench.report.model import Cell, Claim, Findings, Table, Verdict
from optbench.report.summaries import geometric_mean, grouped, labelled


class Form(NamedTuple):
    """What the methods are told of a model."""

    name: str
    methods: Sequence[str]
    """The rivals. The goals are set against the first, which takes differences."""
    goals: Mapping[int, float]
    """The least saving at each p."""

    @property
    def rivals(self) -> list[Entrant]:
        return [
            *(Entrant(method, [method]) for method in self.methods),
            Entrant("best rival", self.methods),
            Entrant(f"{self.methods[0]}, default step", self.methods[:1], has_hindsight=False),
        ]


FORMS = [
    Form("residuals", ["scipy-trf", "dfo-ls"], {8: 2.8, 32: 3.2}),
    Form("f alone", ["scipy-lbfgsb", "scipy-cobyqa", "scipy-nelder-mead"], {8: 2.0, 32: 2.5}),
]
_DETAILED_PROCS = 8
_GROUPS = (
    "A case is a model from a start moved by up to 5%. tuning: the models on which defaults were "
    "chosen. held out: those on which none was, although epidemic showed up a fault in the test of "
    "success, which was mended."
)
CHOICES = [
    "On the black-box models, a case is solved if the returned f is within 10⁻⁴(f₀ − f*) of the "
    "known minimum f*, whatever the method says. Rounds are counted until the call returns, so "
    "those of auto include its survey of the start and its confirmation of the answer.",
    "There, a rival has scaled variables and ends by its own default tolerances. It runs once, and "
    "its rounds at each p follow from the batches that it asked for: trf shares the points of a "
    "Jacobian among the processors, L-BFGS-B shares f with its difference points, and the others "
    "are serial. Where a variable starts at 0 and has no box, a rival is given its size.",
    "A rival also has hindsight. On each case it gets its quickest run that solved it, or else its "
    "lowest: among seven forward difference steps, with and without x_scale='jac' for trf, with "
    "and without f divided by |f₀| for L-BFGS-B, and with and without adaptive coefficients for "
    "Nelder–Mead. The best rival is chosen case by case too. No user could choose so, and the rows "
    "marked default step show a rival with scaled variables and no hindsight.",
]


def lay_out(records: Sequence[Record]) -> Findings:
    findings = Findings(departures=list(CHOICES))
    for form in FORMS:
        contest = Contest(labelled(records, f"models, {form.name}"))
        if contest.processor_counts:
            findings.tables += [_savings(form, contest), _answers(form, contest)]
        if _DETAILED_PROCS in contest.processor_counts:
            findings.tables.append(_by_model(form, contest))
        findings.claims += [_saves(form, contest, procs) for procs in form.goals]
        findings.claims.append(_solves_all(form, contest))
    return findings


def _groups(contest: Contest) -> dict[str, Contest]:
    tuning = {entry.problem for entry in suite_entries("models-tuning")}
    held_out = {run.problem for run in contest.runs} - tuning
    return {"tuning": contest.on(tuning), "held out": contest.on(held_out), "all": contest}


def _rows(
    contest: Contest, entrants: Sequence[Entrant], cell: Callable[[Contest, Entrant, int], Cell]
) -> Iterator[list[Cell]]:
    counts = contest.processor_counts
    for name, group in _groups(contest).items():
        for entrant in entrants:
            if cases := len(group.answers(entrant, counts[0])):
                yield [name, entrant.name, cases, *(cell(group, entrant, p) for p in counts)]


def _table(
    name: str, title: str, form: Form, columns: list[str], rows: list[list[Cell]], *notes: str
) -> Table:
    stem = f"models-{form.name.replace(' ', '-')}-{name}"
    return Table(stem, f"Models with {form.name}: {title}", columns, rows, notes, is_grouped=True)


def _absentees(form: Form, contest: Contest) -> list[str]:
    ran = {run.method for run in contest.runs if run.nfev}
    skipped = {run.method: run.message for run in contest.runs if run.method not in ran}
    return [f"Missing: {skipped[method]}" for method in form.methods if method in skipped]


def _savings(form: Form, contest: Contest) -> Table:
    def cell(group: Contest, rival: Entrant, procs: int) -> Cell:
        factor, cases = group.saving(rival, procs)
        return f"{factor:.2f} ({cases})" if cases else None

    columns = ["models", "rival", "cases", *(f"p = {p}" for p in contest.processor_counts)]
    rows = list(_rows(contest, form.rivals, cell))
    note = "Geometric means over the cases that both solve, whose number is in brackets."
    title = "the rival's rounds over those of auto"
    return _table("rounds", title, form, columns, rows, note, _GROUPS, *_absentees(form, contest))


def _answers(form: Form, contest: Contest) -> Table:
    def cell(group: Contest, entrant: Entrant, procs: int) -> Cell:
        return "/".join(map(str, group.tally(entrant, procs)))

    columns = ["models", "method", "cases", *(f"p = {p}" for p in contest.processor_counts)]
    rows = list(_rows(contest, [AUTO, *form.rivals], cell))
    note = (
        "A cell counts the cases solved to 10⁻⁴ of f₀ − f*, those of them that the method called a "
        "failure, and the unsolved cases that it called a success. The last include runs that "
        "ended at a true local minimum above f*."
    )
    title = "solved/called a failure/false successes"
    return _table("answers", title, form, columns, rows, note, _GROUPS)


def _by_model(form: Form, contest: Contest) -> Table:
    def cell(model: str, entrant: Entrant) -> Cell:
        answers = contest.on([model]).answers(entrant, _DETAILED_PROCS).values()
        rounds = [answer.rounds for answer in answers if answer.is_right]
        if not rounds:
            return "unsolved" if answers else None
        share = f" ({len(rounds)} of {len(answers)})" if len(rounds) < len(answers) else ""
        return f"{geometric_mean(rounds):.0f}{share}"

    entrants = [AUTO, *form.rivals[: len(form.methods)]]
    rows: list[list[Cell]] = [
        [name, model, runs[0].n, *(cell(model, entrant) for entrant in entrants)]
        for name, group in _groups(contest).items()
        for model, runs in grouped(group.runs, lambda run: run.problem).items()
        if group is not contest
    ]
    columns = ["models", "model", "n", *(entrant.name for entrant in entrants)]
    note = "Geometric means over the starts from which the method solves the model."
    return _table("cases", f"rounds at p = {_DETAILED_PROCS}", form, columns, rows, note)


def _saves(form: Form, contest: Contest, procs: int) -> Claim:
    rival, needed = form.rivals[0], form.goals[procs]
    text = (
        f"On the models with {form.name}, auto at p = {procs} needs at least {needed:g} times "
        f"fewer rounds than {rival.name} with its best settings in hindsight."
    )
    savings = {name: group.saving(rival, procs) for name, group in _groups(contest).items()}
    factor, cases = savings.pop("all")
    if not cases:
        return Claim(text, Verdict.UNTESTED, "No case was solved by both.")
    parts = ", ".join(f"{name}: {s.factor:.2f}" for name, s in savings.items() if s.cases)
    evidence = f"The factor is {factor:.2f} on the {cases} cases that both solve ({parts})."
    return Claim(text, Verdict.of(factor >= needed), evidence)


def _solves_all(form: Form, contest: Contest) -> Claim:
    text = f"With {form.name}, auto solves every model at every p, and reports success."
    if not (counts := contest.processor_counts):
        return Claim(text, Verdict.UNTESTED, "No runs.")
    runs = sum(len(contest.answers(AUTO, p)) for p in counts)
    solved, denied, false = map(sum, zip(*(contest.tally(AUTO, p) for p in counts), strict=True))
    evidence = (
        f"Of {runs} runs it solves {solved}, and calls {denied} of those a failure. It claims "
        f"success in {false} that end above f*, which may be at other local minima."
    )
    return Claim(text, Verdict.of(solved == runs and not denied), evidence)
