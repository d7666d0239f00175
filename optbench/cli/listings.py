"""What is there to run, as tables."""

import inspect

from optbench.bench.plan.cases import suite_summaries
from optbench.bench.plan.catalogue import built_in_families
from optbench.bench.store.record import spelt
from optbench.core.settings import Settings
from optbench.driver import auto
from optbench.driver.methods import entry_points
from optbench.driver.stopping import Stopping
from optbench.papers.experiments import experiments
from optbench.report.model import Cell, Table
from optbench.solvers.registry import BUILT_IN, built_in


def problems_table() -> Table:
    rows: list[list[Cell]] = []
    for name, family in sorted(built_in_families().items()):
        _, *parameters = inspect.signature(family.build).parameters.values()
        defaults = " ".join(f"{p.name}={p.default}" for p in parameters)
        rows.append([name, family.default, family.dimensions, defaults, family.summary])
    return Table("problems", "Problems", ["name", "n", "allows", "parameters", "summary"], rows)


def suites_table() -> Table:
    return Table("suites", "Suites", ["name", "summary"], list(suite_summaries().items()))


def methods_table() -> Table:
    rows = [["auto", auto.SUMMARY, ""]]
    for name in BUILT_IN:
        method = built_in(name)
        rows.append([name, method.summary, ", ".join(method.settings.model_fields)])
    rows += [[name, f"Installed: {entry.value}", ""] for name, entry in entry_points().items()]
    return Table("methods", "Methods", ["name", "summary", "settings"], rows)


def settings_table() -> Table:
    owners: dict[str, type[Settings]] = {name: built_in(name).settings for name in BUILT_IN}
    rows = [
        [owner, f"{key}={spelt(field.default)}", _meaning(settings, key)]
        for owner, settings in (owners | {"every method": Stopping}).items()
        for key, field in settings.model_fields.items()
    ]
    title = "Settings, for --option NAME=VALUE"
    return Table("settings", title, ["method", "default", "meaning"], rows, is_grouped=True)


def _meaning(settings: type[Settings], key: str) -> str:
    choices = settings.choices(key)
    description = " ".join((settings.model_fields[key].description or "").split())
    return f"{description} ({'|'.join(choices)})" if choices else description


def tables_table() -> Table:
    rows = [[name, experiment.layout.TITLE] for name, experiment in experiments().items()]
    return Table("tables", "Tables", ["name", "summary"], rows)


LISTINGS = {
    "problems": problems_table,
    "suites": suites_table,
    "methods": methods_table,
    "tables": tables_table,
}
