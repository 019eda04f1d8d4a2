"""A project to be staffed: its employees, tasks and teams."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from functools import cache
from typing import Annotated, Any, Self

from pydantic import Field, field_serializer, field_validator, model_validator

from tspmp_core import limits
from tspmp_core.errors import Diagnostic, InputError, Path, over_limit, refuse, suggest
from tspmp_core.model import graph
from tspmp_core.model.base import Frozen, Name, Names, later_field
from tspmp_core.model.calendar import Calendar
from tspmp_core.model.conflicts import own_conflicts
from tspmp_core.model.cover import Undecided, cover
from tspmp_core.model.employee import Employee as Employee
from tspmp_core.model.settings import ModelSettings
from tspmp_core.model.task import LABELS
from tspmp_core.model.task import Task as Task
from tspmp_core.model.team import Team as Team
from tspmp_core.model.time_units import TimeUnit

_MOST_SUGGESTIONS = 20
"""Finding the nearest name is slow, so a file with thousands of wrong ones gets only a few."""


class Instance(Frozen):
    """A project to be staffed.

    Attributes:
        name: The project's name in results.
        employees: The people, in the order of a plan's rows.
        tasks: The tasks, in the order of a plan's columns. No cycle is allowed among them.
        teams: The teams, unless the settings replace them.
        skills: Optionally the skills in order, unused ones too.
        time_unit: The unit of the workloads and the salaries, if it is known.
        settings: The project's own defaults for the model's settings.
        calendar: The start and the working days. Plans then have dates, and so may the rules.
    """

    name: Name = "project"
    employees: Annotated[tuple[Employee, ...], Field(min_length=1, max_length=limits.EMPLOYEES)]
    tasks: Annotated[tuple[Task, ...], Field(min_length=1, max_length=limits.TASKS)]
    teams: Annotated[tuple[Team, ...], Field(max_length=limits.TEAMS)] = ()
    skills: Names = ()
    time_unit: TimeUnit | None = later_field(None)
    settings: ModelSettings | None = later_field(None)
    calendar: Calendar | None = later_field(None)

    @field_validator("settings")
    @classmethod
    def _check_settings(cls, settings: ModelSettings | None) -> ModelSettings | None:
        if settings and settings.teams is not None:
            remedy = "List them beside the employees and the tasks."
            raise InputError(Diagnostic("teams are no setting here", remedy, path=("teams",)))
        if settings and settings.model:
            cause = "a project cannot name a model, as reading it must run no code"
            remedy = "Name it in the campaign, or with --model."
            raise InputError(Diagnostic(cause, remedy, path=("model",)))
        return settings if settings and settings.model_fields_set else None

    @field_serializer("settings")
    def _stated_settings(self, settings: ModelSettings | None) -> dict[str, Any] | None:
        return settings.model_dump(exclude_unset=True) if settings else None

    @property
    def employee_names(self) -> tuple[str, ...]:
        """The employees' names, in order."""
        return tuple(employee.name for employee in self.employees)

    @property
    def task_names(self) -> tuple[str, ...]:
        """The tasks' names, in order."""
        return tuple(task.name for task in self.tasks)

    @property
    def skill_names(self) -> tuple[str, ...]:
        """Every skill: those in `skills`, then the others in order of appearance."""
        owners: tuple[Employee | Task, ...] = (*self.employees, *self.tasks)
        return tuple(dict.fromkeys([*self.skills, *(s for one in owners for s in one.skills)]))

    @property
    def labels(self) -> tuple[str, ...]:
        """Those of `id` and `group` that some task has."""
        return tuple(key for key in LABELS if any(getattr(task, key) for task in self.tasks))

    @property
    def has_ranges(self) -> bool:
        """Whether a task has a `workload_range`, or its own settings have an `uncertainty`."""
        own = self.settings and self.settings.uncertainty
        return bool(own) or any(task.workload_range for task in self.tasks)

    def predecessors(self) -> list[list[int]]:
        """The precedence graph.

        Returns:
            For each task, the positions of the tasks that it has in `after` or `links`.
        """
        position = {name: j for j, name in enumerate(self.task_names)}
        earlier = (task.earlier_tasks for task in self.tasks)
        return [[position[name] for name in names if name in position] for names in earlier]

    def with_calendar(self, calendar: Calendar | None) -> Self:
        """Move the project to another calendar, by which the dates in its rules are then read.

        Args:
            calendar: The new one. None keeps its own.

        Returns:
            The same project on that calendar.

        Raises:
            InputError: If its rules then contradict each other.
        """
        if calendar in (None, self.calendar):
            return self
        moved = self.model_copy(update={"calendar": calendar})
        refuse(own_conflicts(moved))
        return moved

    def without_labels(self) -> Self:
        """Take the IDs and the groups off the tasks.

        Returns:
            The same project to plan.
        """
        tasks = tuple(task.model_copy(update=dict.fromkeys(LABELS)) for task in self.tasks)
        return self.model_copy(update={"tasks": tasks})

    def digest(self) -> str:
        """Identify the content, whatever its `name` and its tasks' labels.

        Returns:
            The SHA-256 of all else, in hexadecimal.
        """
        return Frozen.digest(self.without_labels() if self.labels else self)

    def with_sorted_tasks(self) -> Self:
        """Sort the tasks topologically.

        Returns:
            The same project, with every task listed after those that it waits for.
        """
        order = graph.topological_order(self.predecessors())
        return self.model_copy(update={"tasks": tuple(self.tasks[j] for j in order)})

    def reference_faults(self) -> list[Diagnostic]:
        """Look for repeated names, unknown names and cycles. A validated instance has none.

        Returns:
            A diagnostic for each.
        """
        return [*self._name_faults(), *self._cycle_faults(), *self.team_faults(self.teams)]

    def team_faults(self, teams: Sequence[Team]) -> Iterator[Diagnostic]:
        """Check teams against this instance.

        Args:
            teams: The teams to check.

        Yields:
            A diagnostic for each employee or task that they name and this instance lacks.
        """
        if not teams:
            return
        employees, tasks = (
            _KnownNames("employee", self.employee_names),
            _KnownNames("task", self.task_names),
        )
        for t, team in enumerate(teams):
            yield from employees.unknown(team.members, ("teams", t, "members"))
            yield from tasks.unknown(team.tasks or (), ("teams", t, "tasks"))

    def skill_gaps(self) -> Iterator[Diagnostic]:
        """Look for tasks that cannot get their skills. Such an instance can be scored, not solved.

        Yields:
            A diagnostic for each required skill that nobody has, for each task whose skills take
                more than its `max_people`, and for each whose `min_people` is above the staff.
        """
        held = dict.fromkeys(skill for employee in self.employees for skill in employee.skills)
        suggestions = iter(range(_MOST_SUGGESTIONS))
        for j, task in enumerate(self.tasks):
            for s, skill in enumerate(task.skills):
                if skill not in held:
                    near = next(suggestions, None) is not None and _misspelt(skill, held)
                    yield Diagnostic(
                        f"task {task.name!r} needs the skill {skill!r}, which nobody has",
                        near or "Give the skill to an employee, or take it off the task.",
                        path=("tasks", j, "skills", s),
                    )
        yield from self._too_few_people()
        yield from self.shortages(skilled_only=False)

    def shortages(self, skilled_only: bool) -> Iterator[Diagnostic]:
        """Look for tasks that cannot get their `min_people`.

        Args:
            skilled_only: Count only the people who have one of a task's skills.

        Yields:
            A diagnostic for each.
        """
        for j, task in enumerate(self.tasks):
            if task.min_people > 1:
                needed = set(task.skills if skilled_only else ())
                able = sum(not needed or not needed.isdisjoint(e.skills) for e in self.employees)
                if able < task.min_people:
                    yield Diagnostic(
                        f"task {task.name!r} has min_people {task.min_people}, but only {able} "
                        "can work on it",
                        "Lower min_people, or add people with one of its skills.",
                        path=("tasks", j, "min_people"),
                    )

    def _too_few_people(self) -> Iterator[Diagnostic]:
        holders: dict[str, list[int]] = {}
        for i, employee in enumerate(self.employees):
            for skill in employee.skills:
                holders.setdefault(skill, []).append(i)

        @cache
        def is_too_few(skills: tuple[str, ...], most: int) -> bool:
            with suppress(Undecided, KeyError):  # A skill that nobody has is reported apart.
                return cover([holders[skill] for skill in skills], most) is None
            return False

        for j, task in enumerate(self.tasks):
            most = task.max_people
            if most and most < len(task.skills) and is_too_few(task.skills, most):
                nobody = "no one person has" if most == 1 else f"no {most} people together have"
                yield Diagnostic(
                    f"task {task.name!r} has max_people {most}, but {nobody} all of its skills",
                    "Raise max_people, split the task, or give somebody another of these skills.",
                    path=("tasks", j, "max_people"),
                )

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse(self.size_faults())
        refuse(self.reference_faults())
        refuse(own_conflicts(self))
        return self

    def size_faults(self) -> Iterator[Diagnostic]:
        """Check the sizes against the limits. A validated instance exceeds none.

        Yields:
            A diagnostic for each limit that is exceeded.
        """
        for what, size, limit in (
            ("tasks × employees", len(self.tasks) * len(self.employees), limits.CELLS),
            ("dependencies", sum(len(t.after) + len(t.links) for t in self.tasks), limits.ARCS),
            ("skills", len(self.skill_names), limits.SKILLS),
        ):
            yield from over_limit(size, what, limit)

    def _name_faults(self) -> Iterator[Diagnostic]:
        for key, names in (("employees", self.employee_names), ("tasks", self.task_names)):
            yield from repeated_names(key, names)
        tasks = _KnownNames("task", self.task_names)
        employees = _KnownNames("employee", self.employee_names)
        for j, task in enumerate(self.tasks):
            yield from tasks.unknown(task.after, ("tasks", j, "after"))
            yield from tasks.unknown([link.task for link in task.links], ("tasks", j, "links"))
            unknown = employees.unknown(task.staff or (), ("tasks", j, "staff"))
            yield from (fault._replace(path=fault.path[:-1]) for fault in unknown)

    def _cycle_faults(self) -> Iterator[Diagnostic]:
        if cycle := graph.find_cycle(self.predecessors()):
            after, last = self.tasks[cycle[0]].after, self.tasks[cycle[-1]].name
            closing: Path = ("after", after.index(last)) if last in after else ("links",)
            route = " → ".join(self.tasks[j].name for j in [*cycle, cycle[0]])
            yield Diagnostic(
                f"the tasks wait for each other in a cycle: {route}",
                "Remove one of these dependencies.",
                path=("tasks", cycle[0], *closing),
            )


def repeated_names(key: str, names: Sequence[str]) -> Iterator[Diagnostic]:
    """A diagnostic for each entry of the list `key` that has the name of an earlier one."""
    seen = set()
    for position, name in enumerate(names):
        if name in seen:
            yield Diagnostic(
                f"two {key} are named {name!r}", "Rename one.", path=(key, position, "name")
            )
        seen.add(name)


def _misspelt(skill: str, held: Iterable[str]) -> str:
    """A suggestion, unless the skill is a mere number such as s7, which is near any other."""
    return "" if skill[1:].isdigit() else suggest(skill, held, choices=False)


class _KnownNames:
    """The names of one kind that a reference may use."""

    def __init__(self, kind: str, names: Sequence[str]) -> None:
        self._kind = kind
        self._names = dict.fromkeys(names)
        self._suggestions = 0

    def unknown(self, names: Iterable[str], path: Path) -> Iterator[Diagnostic]:
        for position, name in enumerate(names):
            if name not in self._names:
                self._suggestions += 1
                hint = suggest(name, self._names) if self._suggestions <= _MOST_SUGGESTIONS else ""
                yield Diagnostic(f"unknown {self._kind} {name!r}", hint, path=(*path, position))
