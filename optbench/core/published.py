"""The numbers that the papers print, from configs/published/."""

import csv

from optbench.core.bundled import bundled


def published(name: str) -> list[dict[str, str]]:
    """The lines of a file that start with # give the credit."""
    lines = (bundled("configs") / "published" / f"{name}.csv").read_text("utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))


def number(text: str) -> float | None:
    return float(text) if text else None
