"""What a check of an algorithm has found."""

from dataclasses import dataclass, field
from typing import Any

from tspmp_core.errors import Diagnostic

FULL_BUDGET = 700
"""The evaluations of a run, unless the algorithm is too slow for that many."""


@dataclass
class AlgorithmCheck:
    """The result of `check_algorithm`.

    Attributes:
        algorithm: Its file or name.
        revision: Its revision, or None if it does not load.
        code_digest: The SHA-256 digest of its code, or None if it is built in or does not load.
        settings: Its own settings, as they were tried.
        runs: How many runs were made.
        evaluations: The budget of most runs. A slow algorithm gets less, and fewer projects.
        problems: A `Diagnostic` for each promise that it breaks.
        notes: Sentences on limits that spoil no result, such as needing 11 levels.
        is_model: Whether the file is a model. Each of its `runs` then scores `evaluations` plans.
        measures: The names of a model's measures.
    """

    algorithm: str
    revision: int | None = None
    code_digest: str | None = None
    settings: dict[str, Any] = field(default_factory=dict)
    runs: int = 0
    evaluations: int = FULL_BUDGET
    problems: list[Diagnostic] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)
    is_model: bool = False
    measures: list[str] = field(default_factory=list)


@dataclass
class Progress:
    """What the process that runs an algorithm tells the one that watches it.

    Attributes:
        check: The findings so far.
        file: Where the search's code is, as Python names it in a traceback.
        doing: The step that it is at, in words. Empty once it has finished.
        working: The numbers of the `cases` on which the search works.
        fingerprints: For each of those, a digest of its run.
    """

    check: AlgorithmCheck
    file: str = ""
    doing: str = "its start"
    working: list[int] = field(default_factory=list)
    fingerprints: dict[int, str] = field(default_factory=dict)
