"""`make bench`: runs the benchmarks named, or all of them, and prints a Markdown table."""

import pkgutil
import sys
from importlib import import_module
from pathlib import Path

from threadpoolctl import threadpool_limits

from optbench.bench.store.record import environment
from optbench.core.errors import InputError
from optbench.core.names import match


def main(asked: list[str]) -> None:
    found = (module.name for module in pkgutil.iter_modules([str(Path(__file__).parent)]))
    known = [name for name in found if name not in ("__main__", "timing")]
    names = [match(name, known, "benchmark") for name in asked] or known
    print(", ".join(f"{key} {value}" for key, value in environment().items()), end="\n\n")
    print("| Benchmark | Figure | From | Target | |\n|---|--:|---|---|---|")
    for name in names:
        module = import_module(f"scripts.bench.{name}")
        with threadpool_limits(1):  # after the import, which may load another BLAS
            for figure in module.measure():
                value = f"{figure.value:.0f}" if figure.value >= 100 else f"{figure.value:.2f}"
                cells = figure.what, value, figure.sides, figure.target, figure.verdict
                print(f"| {' | '.join(cells)} |", flush=True)


if __name__ == "__main__":
    try:
        main(sys.argv[1:])
    except InputError as error:
        sys.exit(str(error))
