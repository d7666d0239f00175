"""A method made ready to run, with its settings checked."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from optbench.core.errors import InputError
from optbench.core.names import match
from optbench.core.problem import Problem
from optbench.core.settings import Settings
from optbench.driver.stopping import Stopping
from optbench.solvers.method import Method


@dataclass(frozen=True)
class Solver:
    """A method with its settings checked."""

    picked: str
    method: Method
    settings: Settings
    stopping: Stopping
    choice: str = ""
    """What `auto` picked and why, as a sentence."""

    @cached_property
    def options(self) -> dict[str, Any]:
        """Every setting, defaults included."""
        return {**self.settings.model_dump(mode="json"), **self.stopping.model_dump(mode="json")}

    def refusal(self, problem: Problem) -> str | None:
        """Why it cannot take this problem, if it cannot."""
        need = self.method.unmet_need(problem)
        return need and f"{self.picked} needs {need}, and this is {problem.kind}."


def setting_names(method: Method) -> list[str]:
    return [*method.settings.model_fields, *Stopping.model_fields]


def configure(name: str, method: Method, options: Mapping[str, Any], choice: str = "") -> Solver:
    what = f"setting of {name}"
    given = {match(str(key), setting_names(method), what): v for key, v in options.items()}
    if len(given) < len(options):
        raise InputError(f"A {what} is given twice, in two spellings.")
    own = {key: given.pop(key) for key in list(given) if key in method.settings.model_fields}
    stopping = Stopping.parse({**method.stopping, **given}, what)
    return Solver(name, method, method.settings.parse(own, what), stopping, choice)
