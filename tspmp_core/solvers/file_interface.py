"""What an algorithm file must define, and the faults of one that does not."""

import inspect
import json
import re
from collections.abc import Iterator, Mapping
from typing import Any

from pydantic import BaseModel, PydanticUserError
from pydantic_core import to_jsonable_python

from tspmp_core.errors import Diagnostic, InputError, refuse
from tspmp_core.model.settings import ModelSettings
from tspmp_core.solvers.base import Solver, SolverSettings

_SIGNATURE = "Write `def search(problem, settings, seed, stop)`."
_PLAIN_DATA = "Use finite numbers, text, booleans, None, or lists and dicts of these."
_TAKEN = {"name", "algorithm", "sweep", "seconds", "memory", *ModelSettings.model_fields}


def solver_in(names: Mapping[str, Any], file: str, text: str) -> Solver:
    """The algorithm among the `names` that running a `file` with this `text` has defined."""
    solver = names.get("SOLVER")
    if not isinstance(solver, Solver):  # With one, it is the module of a plug-in.
        settings = names.get("Settings", SolverSettings)
        solver = Solver(settings, names.get("search", ""), names.get("REVISION", 1))
    refuse(
        Diagnostic(cause, remedy, file, _line_of(name, text))
        for name, cause, remedy in _faults(solver)
    )
    return solver


def unstorable(settings: BaseModel) -> Iterator[Diagnostic]:
    """A fault for each setting that would not reach a worker as it is."""
    for key, value in settings:
        try:
            json.dumps(to_jsonable_python(value), allow_nan=False)
        except ValueError:
            yield Diagnostic(f"{value!r:.60} cannot be stored", _PLAIN_DATA, path=(key,))


def _faults(solver: Solver) -> Iterator[tuple[str, str, str]]:
    """The name that each fault is about, its cause and its remedy."""
    if callable(solver.search):
        try:
            inspect.signature(solver.search).bind(*range(4))
        except TypeError:
            yield "search", "search should take four arguments", _SIGNATURE
    elif not (isinstance(solver.search, str) and ":" in solver.search):
        yield "search", "has no search function", _SIGNATURE
    if type(solver.revision) is not int or not 0 <= solver.revision <= 10**9:
        yield "REVISION", f"REVISION should be a whole number, not {solver.revision!r:.60}", ""
    if isinstance(solver.settings, type) and issubclass(solver.settings, SolverSettings):
        yield from _settings_faults(solver.settings)
    else:
        yield "Settings", "has unfit Settings", "Write `class Settings(SolverSettings)`."


def _settings_faults(settings: type[SolverSettings]) -> Iterator[tuple[str, str, str]]:
    for key in settings.model_fields:
        if key in _TAKEN:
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


def _line_of(name: str, text: str) -> str:
    """Where `name` is first defined."""
    found = re.search(rf"^[ \t]*(?:def |class )?{re.escape(name)} *[:=(]", text, re.MULTILINE)
    return f"line {len(text[: found.end()].splitlines())}" if found else ""
