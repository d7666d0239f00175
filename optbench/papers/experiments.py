"""The experiments of `optbench table`: a config in configs/, and a layout of the same name."""

import pkgutil
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from importlib import import_module
from types import ModuleType
from typing import Any

from optbench import papers
from optbench.bench.plan import cutest
from optbench.bench.plan.config import Block, overridden, read_blocks
from optbench.bench.store.record import Record
from optbench.core.bundled import bundled
from optbench.core.errors import InputError
from optbench.core.names import fold, match
from optbench.report.model import Findings


@dataclass(frozen=True)
class Experiment:
    stem: str

    @property
    def name(self) -> str:
        is_paper = self.stem[-4:].isdigit()
        return f"reproduce-{self.stem}" if is_paper else self.stem

    @property
    def layout(self) -> ModuleType:
        return import_module(f"{papers.__name__}.{self.stem}")

    def lay_out(self, records: Sequence[Record]) -> Findings:
        return self.layout.lay_out(records)

    def blocks(self, changes: Mapping[str, Any], *, quick: bool = False) -> list[Block]:
        """`procs`, `dim` and `repeats` change only the blocks that vary them."""
        configs = bundled("configs")
        files = [*configs.glob(f"{self.stem}.toml"), *sorted(configs.glob(f"{self.stem}/*.toml"))]
        blocks = [block for path in files for block in read_blocks(path, quick=quick)]
        if not cutest.is_installed():  # the layout says what is missing
            blocks = [b for b in blocks if not any(s.startswith("cutest") for s in b.suite or ())]
        for key in changes:
            if not any(_is_open(block, key) for block in blocks):
                raise InputError(f"{self.name} does not vary {key}, so --{key} cannot apply.")
        return [_changed(block, changes) for block in blocks]


def _is_open(block: Block, key: str) -> bool:
    if key == "repeats":
        return block.repeats > 1
    return key not in ("procs", "dim") or len(getattr(block, key) or ()) > 1


def _changed(block: Block, changes: Mapping[str, Any]) -> Block:
    changed = overridden(block, {key: v for key, v in changes.items() if _is_open(block, key)})
    if block.procs and changed.procs and 1 in block.procs and 1 not in changed.procs:
        return overridden(changed, {"procs": (1, *changed.procs)})  # the baseline of any speedup
    return changed


def experiments() -> dict[str, Experiment]:
    modules = pkgutil.iter_modules(papers.__path__)
    found = (Experiment(module.name) for module in modules if module.ispkg)
    return {experiment.name: experiment for experiment in found}


def find_experiment(name: str) -> Experiment:
    known = experiments()
    by_stem = {fold(experiment.stem): experiment for experiment in known.values()}
    return by_stem.get(fold(name)) or known[match(name, known, "table")]
