"""The values that a tuning may give each setting."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Any, Self

from pydantic import Field, TypeAdapter, model_validator
from pydantic_core import to_jsonable_python

from tspmp_core.campaigns.configuration import known_keys
from tspmp_core.errors import Diagnostic, InputError, suggest
from tspmp_core.model.base import InputModel, Number
from tspmp_core.model.settings import ModelSettings
from tspmp_core.solvers.base import Solver

PENALTY_KEYS = ("penalty", "undt_weight", "reqsk_weight", "overwork_weight")
_STEERING_KEYS = ("levels", *PENALTY_KEYS)
"""The model's settings that steer a search, and leave a feasible plan's objective as it is."""
_TIME_KEYS = ("time_limit", "job_timeout")
_DIGITS = 4


class Range(InputModel):
    """The numbers from `low` to `high`, both included.

    Attributes:
        low: The least value.
        high: The greatest value.
        log: Search on a logarithmic scale.
        step: Only `low`, `low` + `step` and so on.
        whole: Only whole numbers. By default, the setting's type decides.
    """

    low: Number
    high: Number
    log: Annotated[bool, Field(strict=True)] = False
    step: Annotated[Number, Field(gt=0)] | None = None
    whole: Annotated[bool, Field(strict=True)] = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        if not self.low < self.high:
            raise ValueError(f"low should be below high, not {self.low:g} and {self.high:g}")
        if self.log and self.low <= 0:
            raise ValueError("a range with log = true should start above 0")
        if self.log and self.step:
            raise ValueError("a range takes log or step, not both")
        if self.step and self.step > self.high - self.low:
            raise ValueError("step is larger than the range")
        if self.whole and any(number % 1 for number in (self.low, self.high, self.step or 1)):
            raise ValueError("this setting is a whole number, so low, high and step must be too")
        return self

    def rounded(self, number: float) -> float:
        """`number` in the few digits that are worth writing down."""
        if self.whole:
            return round(number)
        narrowness = len(str(int(max(-self.low, self.high) / (self.high - self.low)))) - 1
        digits = 12 if self.step else _DIGITS + narrowness
        return min(max(float(f"{number:.{digits}g}"), self.low), self.high)


Dimension = Range | tuple[Any, ...]
"""One setting's values: a range, or a list of choices."""


def parse_dimension(key: str, given: Any, solver: Solver) -> Dimension:
    """Check one entry of a space. Whether the algorithm accepts its values is left open.

    Raises:
        InputError: With paths that start below the entry.
    """
    for fault in _key_faults(key, solver):
        raise InputError(fault)
    if isinstance(given, Range):
        given = given.model_dump(exclude_unset=True)
    if isinstance(given, Mapping):
        return Range.parse({"whole": _takes_whole_numbers(key, solver), **given})
    if not isinstance(given, list | tuple | range) or len(given) < 2:
        raise InputError(
            Diagnostic(
                "should be a range, or a list of at least two choices",
                "Write { low = 0.1, high = 0.5 } or [8, 16, 32]. A fixed value belongs under "
                "[defaults].",
            )
        )
    for position, choice in enumerate(given):
        if choice in given[:position]:
            raise InputError(Diagnostic(f"{choice!r:.60} is listed twice", path=(position,)))
    return tuple(to_jsonable_python(list(given)))


def is_ordered(choices: tuple[Any, ...]) -> bool:
    return all(type(choice) in (int, float) for choice in choices)


def holds(dimension: Dimension, value: Any) -> bool:
    """Whether the tuning could choose `value`."""
    if not isinstance(dimension, Range):
        return value in dimension
    if type(value) not in (int, float) or not dimension.low <= value <= dimension.high:
        return False
    steps = (value - dimension.low) / dimension.step if dimension.step else 0
    return abs(steps - round(steps)) < 1e-9 and not (dimension.whole and value % 1)


def _key_faults(key: str, solver: Solver) -> Iterator[Diagnostic]:
    own = solver.settings.model_fields
    fixed = "Give it one value under [defaults]."
    if key == "algorithm":
        yield Diagnostic("a tuning is of one algorithm", "Name it under [defaults].")
    elif key in solver.settings._budget_keys or (key in _TIME_KEYS and key not in own):
        yield Diagnostic(f"{key} is a budget, so its largest value would win", fixed)
    elif key not in known_keys(solver):
        tunable = [one for one in own if one not in solver.settings._budget_keys]
        yield Diagnostic(f"unknown key {key!r}", suggest(key, [*tunable, *_STEERING_KEYS]))
    elif key not in (*own, *_STEERING_KEYS):
        problem = "changes what a plan is worth, so the easiest problem would win"
        cause = problem if key in ModelSettings.model_fields else "does not steer the search"
        yield Diagnostic(f"{key} {cause}", fixed)


def _takes_whole_numbers(key: str, solver: Solver) -> bool:
    kind = solver.settings if key in solver.settings.model_fields else ModelSettings
    annotation: Any = kind.model_fields[key].annotation
    schema = TypeAdapter(annotation).json_schema()
    types = {form.get("type") for form in schema.get("anyOf", [schema])}
    return "integer" in types and "number" not in types
