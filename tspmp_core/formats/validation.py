"""From what a reader found to an instance, or to every fault at its place in the file."""

from collections.abc import Callable, Iterable, Iterator
from typing import Any

from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.formats.text.names import entries, texts
from tspmp_core.model.instance import Employee, Instance, Task, Team

Blame = Callable[[Iterable[Diagnostic]], InputError]
"""Gives each of a validator's faults its file and its line or cell."""


class Unsolvable(InputError):
    """The file holds a valid `instance`, but nobody has a skill that it requires."""

    instance: Instance


def build(
    data: dict[str, Any], blame: Blame, solvable: bool, known: Iterable[Diagnostic] = ()
) -> Instance:
    """Validate `data`. A fault that the reader has `known` hides any other at the same path."""
    faults = list(known)
    # The model checks references only once every field is valid, and without repeats. The
    # outline lets one pass report both kinds of fault, at their positions in the file.
    outline = _outline(data)
    if too_large := list(outline.size_faults()):
        raise blame(too_large)
    explained = {fault.path for fault in faults if fault.path}
    references = outline.reference_faults() if outline.employees and outline.tasks else []
    repeated = {fault.cause for fault in references}
    try:
        instance = Instance.parse(data)
    except InputError as error:
        found = [fault for fault in error.diagnostics if fault.cause not in repeated] + references
        faults += [fault for fault in found if fault.path not in explained]
    gaps = list(outline.skill_gaps()) if solvable and outline.employees else []
    if faults:
        raise blame(faults + gaps)
    if gaps:
        unsolvable = Unsolvable(*blame(gaps).diagnostics)
        unsolvable.instance = instance
        raise unsolvable
    return instance


def _outline(data: dict[str, Any]) -> Instance:
    """The names in `data`, unchecked."""
    return Instance.model_construct(
        employees=tuple(
            Employee.model_construct(name=name, salary=0, skills=texts(entry, "skills"))
            for name, entry in _named(data, "employees")
        ),
        tasks=tuple(
            Task.model_construct(
                name=name, workload=0, skills=texts(entry, "skills"), after=texts(entry, "after")
            )
            for name, entry in _named(data, "tasks")
        ),
        teams=tuple(
            Team.model_construct(
                members=texts(entry, "members"), factor=1, tasks=texts(entry, "tasks")
            )
            for entry in entries(data, "teams")
        ),
        skills=texts(data, "skills"),
    )


def _named(data: dict[str, Any], key: str) -> Iterator[tuple[str, dict[str, Any]]]:
    for number, entry in enumerate(entries(data, key), 1):
        name = entry.get("name")
        yield name if isinstance(name, str) and name else f"#{number}", entry
