"""What-ifs: people and tasks that a configuration adds to a project, alters or takes out."""

import json
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Annotated, Any

from pydantic import BeforeValidator, Field, JsonValue

from tspmp_core import limits
from tspmp_core.errors import Diagnostic, InputError, Path, refuse, suggest
from tspmp_core.model import graph
from tspmp_core.model.base import InputModel, Name, Names, later_field
from tspmp_core.model.instance import Employee, Instance, Task, Team, repeated_names
from tspmp_core.model.task import Link
from tspmp_core.text import and_list

_KINDS = "employees", "tasks"


def _as_entry(entry: Any) -> Any:
    """Plain data with a name. Its other fields can be judged only beside the project's."""
    if isinstance(entry, Employee | Task):
        return entry.model_dump(mode="json", exclude_unset=True)
    if not (isinstance(entry, dict) and isinstance(entry.get("name"), str)):
        raise ValueError('should be a table with a name, such as { name = "Ana", … }')
    return json.loads(json.dumps(entry, default=str))  # Dates become text.


Entry = Annotated[dict[str, JsonValue], BeforeValidator(_as_entry)]


class Changes(InputModel):
    """A configuration's `changes`, which alter each instance before it is solved.

    Attributes:
        name: What a sweep calls them.
        employees: People to add. Where the name is known, the given fields replace that person's.
        tasks: The same for tasks. A new `workload` scales the task's range with it.
        remove_employees: People to take out, with their teams and the pins that name them.
        remove_tasks: Tasks or whole groups to take out. What waited for one of them then waits
            for its predecessors.
    """

    name: Name | None = later_field(None)
    employees: Annotated[tuple[Entry, ...], Field(max_length=limits.EMPLOYEES)] = later_field(())
    tasks: Annotated[tuple[Entry, ...], Field(max_length=limits.TASKS)] = later_field(())
    remove_employees: Names = later_field(())
    remove_tasks: Names = later_field(())

    def __hash__(self) -> int:
        return hash(self.digest())

    def __bool__(self) -> bool:
        return any((self.employees, self.tasks, self.remove_employees, self.remove_tasks))

    def apply(self, instance: Instance) -> Instance:
        """Make the changes.

        Args:
            instance: The project as it is.

        Returns:
            The changed project, under the same name.

        Raises:
            InputError: If a name to remove is unknown, or the result is no valid project.
        """
        return self._spelt_as_in(instance)._applied(instance)

    def _applied(self, instance: Instance) -> Instance:
        refuse(self._name_faults(instance))
        gone, cut = set(self.remove_employees), set(self.remove_tasks)
        cut = {task.name for task in instance.tasks if cut & {task.name, *task.groups}}
        people = [one for one in instance.employees if one.name not in gone]
        tasks = [_unpinned(task, gone) for task in _without(instance, cut)]
        data = dict(instance) | {
            "employees": _merged(people, self.employees),
            "tasks": _merged(tasks, self.tasks),
            "teams": list(_remaining(instance.teams, gone, cut)),
        }
        try:
            changed = Instance.parse(data)
        except InputError as error:
            placed = (self._placed(fault, data, instance) for fault in error.diagnostics)
            raise InputError(*placed) from None
        refuse(self._idle_hires(instance, changed))
        return changed

    def _spelt_as_in(self, instance: Instance) -> "Changes":
        """As in a project's file, a name may differ from the known one in case and spacing."""
        groups = [group for task in instance.tasks for group in task.groups]
        person, task = _speller(instance.employee_names), _speller([*instance.task_names, *groups])
        skill = _speller(instance.skill_names)

        def spelt(entry: dict[str, Any], name: Callable[[Any], Any]) -> dict[str, Any]:
            lists = {"skills": skill, "after": task}
            return (
                entry
                | {"name": name(entry["name"])}
                | {
                    key: list(map(spell, entry[key]))
                    for key, spell in lists.items()
                    if isinstance(entry.get(key), list)
                }
            )

        return self.model_copy(
            update={
                "employees": [spelt(entry, person) for entry in self.employees],
                "tasks": [spelt(entry, _speller(instance.task_names)) for entry in self.tasks],
                "remove_employees": list(map(person, self.remove_employees)),
                "remove_tasks": list(map(task, self.remove_tasks)),
            }
        )

    def _idle_hires(self, before: Instance, after: Instance) -> Iterator[Diagnostic]:
        """A misspelt skill would otherwise make it seem that hiring does not help."""
        needed, known = {s for task in after.tasks for s in task.skills}, {*before.skill_names}
        skills = {one.name: one.skills for one in after.employees}
        for at, entry in enumerate(self.employees):
            if (own := skills[str(entry["name"])]) and (needed | known).isdisjoint(own):
                cause = f"the project has none of the skills of {entry['name']!r}"
                yield Diagnostic(cause, suggest(own[0], needed), path=("employees", at, "skills"))

    def describe(self, instance: Instance | None = None) -> str:
        """Put the changes into words.

        Args:
            instance: The project as it is, which tells additions from alterations.

        Returns:
            Such as `adds tester 2; removes Reporting`.
        """
        known = {*instance.employee_names, *instance.task_names} if instance else set()
        own = self._spelt_as_in(instance) if instance else self
        named = [str(entry["name"]) for entry in (*own.employees, *own.tasks)]
        verbs = {
            "adds" if instance else "sets": [name for name in named if name not in known],
            "alters": [name for name in named if name in known],
            "removes": [*self.remove_employees, *self.remove_tasks],
        }
        return "; ".join(f"{verb} {and_list(names)}" for verb, names in verbs.items() if names)

    def _name_faults(self, instance: Instance) -> Iterator[Diagnostic]:
        groups = [group for task in instance.tasks for group in task.groups]
        for key, what, names in (
            ("employees", "employee", instance.employee_names),
            ("tasks", "task or group", (*instance.task_names, *groups)),
        ):
            known, stated = dict.fromkeys(names), [entry["name"] for entry in getattr(self, key)]
            yield from repeated_names(key, stated)
            for at, name in enumerate(getattr(self, f"remove_{key}")):
                path = f"remove_{key}", at
                if name not in known:
                    remedy = suggest(name, known) if at < 20 else ""
                    yield Diagnostic(f"unknown {what} {name!r}", remedy, path=path)
                elif name in stated:
                    yield Diagnostic(f"{name!r} is both altered and removed", path=path)

    def _placed(self, fault: Diagnostic, data: Mapping[str, Any], before: Instance) -> Diagnostic:
        """A fault of the changed project, pointing at the change that has caused it."""
        match fault.path:
            case (str(key), int(at), *rest) if key in _KINDS:
                name = dict(data[key][at])["name"]
                stated = [entry["name"] for entry in getattr(self, key)]
                if name not in stated:
                    return fault._replace(path=())
                known = [one.name for one in getattr(before, key)]
                if name not in known and fault.cause == "is missing":
                    hint = suggest(name, known, choices=False)
                    fault = fault._replace(remedy=f"{name!r} is new to the project. {hint}".strip())
                path: Path = (key, stated.index(name), *rest)
                return fault._replace(path=path)
            case (str(key),) if key in _KINDS and not data[key]:
                return Diagnostic(f"no {key} are left", path=(f"remove_{key}",))
        return fault._replace(path=())


def _speller(names: Sequence[str]) -> Callable[[Any], Any]:
    def key(name: str) -> str:
        return " ".join(name.casefold().split())

    exact, alike = set(names), {key(name): name for name in names}
    return lambda x: x if not isinstance(x, str) or x in exact else alike.get(key(x), x)


def label_of(value: object) -> str | None:
    """What a sweep calls a setting's value, if that is a `Changes` or its table."""
    with suppress(InputError):
        changes = Changes.parse(value) if isinstance(value, dict) else value
        if isinstance(changes, Changes):
            return changes.name or changes.describe() or "none"
    return None


def _merged(owners: Sequence[Employee | Task], entries: Sequence[Mapping[str, Any]]) -> list[Any]:
    merged: dict[str, Any] = {one.name: one for one in owners}
    for entry in entries:
        old = merged.get(entry["name"])
        fields = old.model_dump(exclude_defaults=True) if old else {}
        new: Any = entry.get("workload")
        if isinstance(old, Task) and old.workload_range and type(new) in (int, float):
            fields["workload_range"] = [factor * new for factor in old.range_factors(0)]
        merged[entry["name"]] = fields | dict(entry)
    return list(merged.values())


def _without(instance: Instance, cut: set[str]) -> list[Task]:
    """The other tasks. Their links lead through those that are `cut` as if these took no time."""
    tasks = {task.name: task for task in instance.tasks}
    for j in graph.topological_order(instance.predecessors()) if cut else ():
        task, lags = instance.tasks[j], dict[tuple[str, str], float]()
        if cut.isdisjoint(task.earlier_tasks):
            continue
        for link in task.all_links:
            stay = Link(task=link.task, type=link.type)
            for first in tasks[link.task].all_links if link.task in cut else [stay]:
                key, lag = (first.task, first.type[0] + link.type[1]), first.lag + link.lag
                lags[key] = max(lags.get(key, lag), lag)
        after = [name for (name, kind), lag in lags.items() if (kind, lag) == ("FS", 0)]
        links = [
            Link.parse({"task": name, "type": kind, "lag": lag})
            for (name, kind), lag in lags.items()
            if (kind, lag) != ("FS", 0)
        ]
        tasks[task.name] = task.model_copy(update={"after": tuple(after), "links": tuple(links)})
    return [task for task in tasks.values() if task.name not in cut]


def _unpinned(task: Task, gone: set[str]) -> Task:
    return task if gone.isdisjoint(task.staff or ()) else task.model_copy(update={"staff": None})


def _remaining(teams: Sequence[Team], gone: set[str], cut: set[str]) -> Iterator[Team]:
    for team in teams:
        tasks = team.tasks and tuple(name for name in team.tasks if name not in cut)
        if gone.isdisjoint(team.members) and (tasks or not team.tasks):
            yield team.model_copy(update={"tasks": tasks})
