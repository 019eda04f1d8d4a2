"""What the `Settings` class of an algorithm file or a model file must be."""

import json
from collections.abc import Collection, Iterator

from pydantic import BaseModel, PydanticUserError
from pydantic_core import to_jsonable_python

from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.model.base import InputModel

_PLAIN_DATA = "Use finite numbers, text, booleans, None, or lists and dicts of these."


def unstorable(settings: BaseModel) -> Iterator[Diagnostic]:
    """A fault for each setting that would not reach a worker as it is."""
    for key, value in settings:
        try:
            json.dumps(to_jsonable_python(value), allow_nan=False)
        except ValueError:
            yield Diagnostic(f"{value!r:.60} cannot be stored", _PLAIN_DATA, path=(key,))


def settings_faults(
    settings: object, base: type[InputModel], taken: Collection[str]
) -> Iterator[tuple[str, str, str]]:
    """The name that each fault is about, its cause and its remedy."""
    if not (isinstance(settings, type) and issubclass(settings, base)):
        yield "Settings", "has unfit Settings", f"Write `class Settings({base.__name__})`."
        return
    for key in settings.model_fields:
        if key in taken:
            yield key, f"tspmp has its own use for the name {key!r}", "Rename this setting."
    defaults = {
        key: field.get_default(call_default_factory=True)
        for key, field in settings.model_fields.items()
        if not field.is_required()
    }
    try:
        settings.parse(defaults)
    except PydanticUserError:
        yield "Settings", "a setting's type is unknown or no plain data", _PLAIN_DATA
    except InputError as error:
        for fault in error.diagnostics:
            if fault.path and (key := str(fault.path[0])) in defaults:
                yield key, f"the default of {key} {fault.cause}", "Change it, or its type."
