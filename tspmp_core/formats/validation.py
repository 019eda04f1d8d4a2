"""The last step of every instance reader: from raw data to an `Instance`, or to all its faults."""

from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any

from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.formats.read_options import AS_IT_IS, ReadOptions
from tspmp_core.formats.text.documents import strings_under, tables_under
from tspmp_core.formats.text.names import NameIndex
from tspmp_core.model.calendar import Calendar
from tspmp_core.model.instance import Employee, Instance, Task, Team
from tspmp_core.model.task import Link

ErrorBuilder = Callable[[Iterable[Diagnostic]], InputError]
"""A reader's function that adds the file and the line or cell to faults, and makes the error."""


class UnsolvableError(InputError):
    """The file holds a valid `instance`, but nobody has a skill that it requires."""

    instance: Instance


@contextmanager
def faults_in(file: str) -> Iterator[None]:
    """Name the file in each fault of the block that names none."""
    try:
        yield
    except UnsolvableError:  # Its faults have their places, and it must keep its instance.
        raise
    except InputError as error:
        raise error.within(file) from None


def build_instance(
    data: dict[str, Any],
    to_error: ErrorBuilder,
    solvable: bool,
    known: Iterable[Diagnostic] = (),
    options: ReadOptions = AS_IT_IS,
) -> Instance:
    """Validate `data`, and raise what `to_error` makes of the faults if there are any.

    `known` are faults that the reader has already found. Each one hides any other fault at the
    same path, which would only be its consequence. With `solvable`, a required skill that nobody
    has is a fault too.
    """
    faults, data = list(known), _with_calendar(data, options)
    # `Instance` checks references only once every field is valid, and after it has dropped
    # repeated list entries. Checking them on an outline instead reports bad fields and bad
    # references in one go, at the positions that they have in the file.
    outline = _outline(data)
    if too_large := list(outline.size_faults()):
        raise to_error(too_large)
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
        raise to_error(faults + gaps)
    if gaps:
        unsolvable = UnsolvableError(*to_error(gaps).diagnostics)
        unsolvable.instance = instance
        raise unsolvable
    return instance


def _with_calendar(data: dict[str, Any], options: ReadOptions) -> dict[str, Any]:
    try:
        own = None if data.get("calendar") is None else Calendar.parse(data["calendar"])
    except InputError:
        return data  # It is reported with the other faults.
    return data | {"calendar": options.calendar_for(own)}


def unify_spelling(data: dict[str, Any]) -> None:
    """Rewrite each reference in an instance's raw `data` to match the name that it refers to.

    `after = ["DESIGN "]` becomes `["design"]`. A skill takes its spelling from the list `skills`,
    or else from its first use.
    """
    employees, tasks, teams = (tables_under(data, key) for key in ("employees", "tasks", "teams"))
    people, work = (
        NameIndex(name for entry in owners if isinstance(name := entry.get("name"), str))
        for owners in (employees, tasks)
    )
    skills = NameIndex(strings_under(data, "skills"))
    for owners, key, resolve in (
        (employees + tasks, "skills", skills.find_or_add),
        (tasks, "after", work.find),
        (teams, "tasks", work.find),
        (teams, "members", people.find),
    ):
        for entry in owners:
            if written := strings_under(entry, key):
                entry[key] = [resolve(name) or name for name in written]
    for task in tasks:
        for link in _links(task):
            link["task"] = work.find(link["task"]) or link["task"]
        if isinstance(staff := task.get("staff"), dict):
            task["staff"] = {people.find(name) or name: share for name, share in staff.items()}


def _links(task: dict[str, Any]) -> list[dict[str, Any]]:
    """None unless each names a task."""
    links = tables_under(task, "links")
    return links if all(isinstance(link.get("task"), str) for link in links) else []


def _outline(data: dict[str, Any]) -> Instance:
    """An unvalidated `Instance` with only the names, references and `max_people` in `data`."""
    return Instance.model_construct(
        employees=tuple(
            Employee.model_construct(name=name, salary=0, skills=strings_under(entry, "skills"))
            for name, entry in _named(data, "employees")
        ),
        tasks=tuple(
            Task.model_construct(
                name=name,
                workload=0,
                skills=strings_under(entry, "skills"),
                after=strings_under(entry, "after"),
                links=tuple(Link.model_construct(task=link["task"]) for link in _links(entry)),
                max_people=most
                if type(most := entry.get("max_people")) is int and most > 0
                else None,
            )
            for name, entry in _named(data, "tasks")
        ),
        teams=tuple(
            Team.model_construct(
                members=strings_under(entry, "members"),
                factor=1,
                tasks=strings_under(entry, "tasks"),
            )
            for entry in tables_under(data, "teams")
        ),
        skills=strings_under(data, "skills"),
    )


def _named(data: dict[str, Any], key: str) -> Iterator[tuple[str, dict[str, Any]]]:
    for number, entry in enumerate(tables_under(data, key), 1):
        name = entry.get("name")
        yield name if isinstance(name, str) and name else f"#{number}", entry
