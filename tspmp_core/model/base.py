"""The base class and field types of every model."""

import hashlib
from collections.abc import Iterator
from itertools import islice
from typing import Annotated, Any, Self, get_args

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, ValidationError, model_validator

from tspmp_core import limits
from tspmp_core.errors import Diagnostic, InputError, Path, suggest
from tspmp_core.text import CONTROL

_MOST_FAULTS = 10_000


def _check_name(name: str) -> str:
    if not name.strip():
        raise ValueError("a name cannot be empty")
    if CONTROL.search(name):
        raise ValueError(f"the name {name!r} holds a control character")
    return name


def _without_repeats(names: tuple[str, ...]) -> tuple[str, ...]:
    return tuple(dict.fromkeys(names))


Name = Annotated[str, Field(max_length=limits.NAME_LENGTH), AfterValidator(_check_name)]
Names = Annotated[tuple[Name, ...], Field(fail_fast=True), AfterValidator(_without_repeats)]
# Strict, so that `true` and `"3"` are not read as numbers.
Number = Annotated[float, Field(strict=True, allow_inf_nan=False)]
Amount = Annotated[Number, Field(ge=0, le=limits.MAGNITUDE)]
Rate = Annotated[Number, Field(ge=0, le=1)]
Count = Annotated[int, Field(strict=True, ge=1)]


def later_field(default: Any) -> Any:
    """A field that release 0.1 did not have.

    At its default it is left out of the JSON, so that stored models keep their digests.
    """
    return Field(default, exclude_if=lambda value: value == default)


class Frozen(BaseModel):
    """An immutable model that rejects unknown keys."""

    model_config = ConfigDict(frozen=True, extra="forbid", defer_build=True)

    @classmethod
    def parse(cls, data: object, source: str = "") -> Self:
        """Build a model from plain data.

        Args:
            data: The fields, as a dict.
            source: The file to name in errors.

        Returns:
            The validated model.

        Raises:
            InputError: With every fault in `data`.
        """
        try:
            return cls.model_validate(data)
        except ValidationError as error:
            faults = islice(_diagnose(cls, error), _MOST_FAULTS)
            raise InputError(*faults).within(source) from None

    def __setstate__(self, state: dict[Any, Any]) -> None:
        """A pickle of an earlier release lacks the fields that came later."""
        later = {key: one.default for key, one in type(self).model_fields.items() if one.exclude_if}
        super().__setstate__(state | {"__dict__": later | state["__dict__"]})

    def digest(self) -> str:
        """Identify the content, whatever its `name`.

        Returns:
            The SHA-256 of all other fields, in hexadecimal.
        """
        return hashlib.sha256(self.model_dump_json(exclude={"name"}).encode()).hexdigest()


class InputModel(Frozen):
    """A model that users fill in. NumPy's numbers and arrays count as Python's."""

    @model_validator(mode="before")
    @classmethod
    def _without_numpy(cls, data: Any) -> Any:
        return plain(data)


def plain(value: Any) -> Any:
    """`value` with each NumPy scalar in it as Python's own, and each array as a list."""
    kind = type(value)
    if kind is dict:
        return {key: plain(item) for key, item in value.items()}
    if kind is list or kind is tuple:
        return kind(map(plain, value))
    if kind in (str, int, float) or not hasattr(kind, "tolist"):
        return value
    return value.tolist()


def checked_seed(seed: object) -> int:
    """`seed` as a Python number, if it is a seed."""
    seed = plain(seed)
    if type(seed) is not int or not 0 <= seed <= limits.SEED:
        raise InputError(f"a seed is a whole number from 0 to 2^63 − 1, not {seed!r:.60}")
    return seed


_WORDING = {
    "missing": "is missing",
    "tuple_type": "should be a list",
    "list_type": "should be a list",
    "string_too_long": "is longer than the limit of {max_length:,} characters",
    "finite_number": "should be a finite number",
    "model_type": "should be a table",
    "dict_type": "should be a table",
    "int_type": "should be a whole number",
    "float_type": "should be a number",
    "string_type": "should be text",
    "too_short": "should have at least {min_length:,} entry",
    "too_long": "has more entries than the limit of {max_length:,}",
    "greater_than": "should be above {gt:,.16g}",
    "greater_than_equal": "should be at least {ge:,.16g}",
    "less_than_equal": "should be at most {le:,.19g}",
}


def _diagnose(model: type[BaseModel], error: ValidationError) -> Iterator[Diagnostic]:
    for number, item in enumerate(error.errors(include_url=False)):
        path, context, kind = item["loc"], item.get("ctx", {}), item["type"]
        inner = context.get("error")
        if isinstance(inner, InputError):
            yield from (d._replace(path=path + d.path) for d in inner.diagnostics)
        elif kind == "extra_forbidden":
            remedy = suggest(str(path[-1]), _keys_at(model, path[:-1])) if number < 100 else ""
            yield Diagnostic(f"unknown key {path[-1]!r:.100}", remedy, path=path)
        elif inner is not None:
            yield Diagnostic(str(inner), path=path)
        elif kind != "too_short" or not item["input"]:  # Else its entries were wrong, not few.
            cause = _WORDING.get(kind, "").format(**context) or item["msg"].removeprefix("Input ")
            if kind != "missing" and isinstance(item["input"], str | int | float):
                cause += f", not {item['input']!r:.60}"
            yield Diagnostic(cause, path=path)


def _keys_at(model: type[BaseModel], path: Path) -> list[str]:
    """The fields of the model that `path` leads to."""
    for step in path:
        if isinstance(step, str) and step in model.model_fields:
            model = next(_models_in(model.model_fields[step].annotation), model)
    return [field.alias or name for name, field in model.model_fields.items()]


def _models_in(annotation: object) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        yield annotation
    for argument in get_args(annotation):
        yield from _models_in(argument)
