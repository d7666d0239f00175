"""One row of what `optbench check` prints."""

from dataclasses import dataclass
from enum import StrEnum


class Grade(StrEnum):
    PASSED = "ok"
    DOUBTFUL = "warning"
    FAILED = "FAILED"


@dataclass(frozen=True)
class Check:
    name: str
    grade: Grade
    finding: str
    explanation: str = ""
