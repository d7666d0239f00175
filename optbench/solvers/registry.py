"""The built-in methods by name, and a method made ready for one problem."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cache, cached_property
from importlib import import_module
from typing import Any

from optbench.core.errors import InputError
from optbench.core.names import match
from optbench.core.problem import Kind
from optbench.core.settings import Settings
from optbench.solvers.method import Method
from optbench.solvers.stopping import Stopping

# Each is imported only when it is asked for.
BUILT_IN = {
    "block-qn": "local.block_qn:BLOCK_QN",
    "pvm33": "local.pvm33:PVM33",
    "conmin": "local.conmin:CONMIN",
    "lmqn": "local.lmqn:LMQN",
    "bfgs": "local.bfgs:BFGS",
    "bfgs-speculative": "local.bfgs:BFGS_SPECULATIVE",
    "bfgs-pls": "local.bfgs_pls:BFGS_PLS",
    "salim": "local.salim:SALIM",
    "pjo": "local.pjo:PJO",
    "pjo-modified": "local.pjo:PJO_MODIFIED",
    "jo": "local.jo:JO",
    "straeter-pvm": "local.straeter_pvm:STRAETER_PVM",
    "dfp": "local.dfp:DFP",
    "nomadic": "local.voglis:NOMADIC",
    "bundle": "local.voglis:BUNDLE",
    "nested": "local.voglis:NESTED",
    "sr1": "local.sr1:SR1",
    "bordered-explicit": "equations.bordered:EXPLICIT",
    "bordered-implicit": "equations.bordered:IMPLICIT",
    "multistart": "global_search.multistart:MULTISTART",
    "mlsl": "global_search.mlsl:MLSL",
    "mlsl-adaptive": "global_search.mlsl_adaptive:MLSL_ADAPTIVE",
    "cluster": "global_search.cluster:CLUSTER",
    "cluster-hybrid": "global_search.cluster_hybrid:CLUSTER_HYBRID",
    "scipy-bfgs": "local.scipy_peers:SCIPY_BFGS",
    "scipy-lbfgsb": "local.scipy_peers:SCIPY_LBFGSB",
    "scipy-cg": "local.scipy_peers:SCIPY_CG",
    "scipy-de": "global_search.scipy_peers:SCIPY_DE",
    "scipy-basinhopping": "global_search.scipy_peers:SCIPY_BASINHOPPING",
}


@cache
def built_in(name: str) -> Method:
    module, _, attribute = BUILT_IN[name].partition(":")
    return getattr(import_module(f"optbench.solvers.{module}"), attribute)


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

    def refusal(self, kind: Kind) -> str | None:
        """Why it cannot take a problem of this kind, if it cannot."""
        if kind in self.method.solves:
            return None
        needs = " or ".join(sorted(self.method.solves, key=list(Kind).index))
        return f"{self.picked} needs {needs}, and this is {kind}."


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
