"""The rows of a file in configs/published/. What they mean is for the caller to know."""

import csv

from optbench.core.bundled import bundled


def published(name: str) -> list[dict[str, str]]:
    """The lines of a file that start with # give the credit."""
    lines = (bundled("configs") / "published" / f"{name}.csv").read_text("utf-8").splitlines()
    return list(csv.DictReader(line for line in lines if not line.startswith("#")))
