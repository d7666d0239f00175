"""Finding things by a name typed by a person."""

import difflib
import unicodedata
from collections.abc import Iterable
from functools import lru_cache

from optbench.core.errors import InputError


@lru_cache(maxsize=1024)
def fold(name: str) -> str:
    """The form in which names are compared: case, `-` and `_` do not matter."""
    return unicodedata.normalize("NFKC", name).strip().casefold().replace("_", "").replace("-", "")


def match(name: str, known: Iterable[str], what: str) -> str:
    """The known name that `name` spells, or an error that offers the nearest ones."""
    candidates = list(known)
    if name in candidates:
        return name
    spellings = {fold(candidate): candidate for candidate in candidates}
    wanted = fold(name)
    if wanted in spellings:
        return spellings[wanted]
    nearest = difflib.get_close_matches(wanted, spellings, n=3, cutoff=0.6)
    nearest = nearest or [key for key in spellings if wanted and wanted in key][:3]
    if nearest:
        hint = f"Did you mean {' or '.join(spellings[key] for key in nearest)}?"
    else:
        hint = f"Choose from: {', '.join(sorted(spellings.values()))}."
    raise InputError(f"Unknown {what} {name!r}. {hint}")
