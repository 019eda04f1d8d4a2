"""A project to be staffed: its employees, tasks and teams."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Annotated, Self

from pydantic import Field, model_validator

from tspmp_core import graph, limits
from tspmp_core.errors import Diagnostic, Path, over_limit, refuse, suggest
from tspmp_core.model.base import Amount, Frozen, InputModel, Name, Names, Number

_MOST_SUGGESTIONS = 20
"""Finding the nearest name is slow, so a file with thousands of wrong ones gets only a few."""


class Employee(InputModel):
    """A person, paid `salary` per unit of time when working full time."""

    name: Name
    salary: Amount
    skills: Names = ()


class Task(InputModel):
    """A piece of work of `workload` person-time that starts when the tasks in `after` end."""

    name: Name
    workload: Amount
    skills: Names = ()
    after: Names = ()


class Team(InputModel):
    """People who multiply a task's duration by `factor` when all of them are on it.

    The team holds for the given `tasks`, or for every task if there are none.
    """

    members: Annotated[Names, Field(min_length=1)]
    factor: Annotated[Number, Field(ge=1 / limits.FACTOR, le=limits.FACTOR)]
    tasks: Annotated[Names, Field(min_length=1)] | None = None
    name: Name | None = None

    def __str__(self) -> str:
        text = f"{','.join(self.members)}={self.factor:g}"
        return f"{text}@{','.join(self.tasks)}" if self.tasks else text


class Instance(Frozen):
    """A project. `skills` may list the skills in order, unused ones too; it need not be given."""

    name: Name = "project"
    employees: Annotated[tuple[Employee, ...], Field(min_length=1, max_length=limits.EMPLOYEES)]
    tasks: Annotated[tuple[Task, ...], Field(min_length=1, max_length=limits.TASKS)]
    teams: Annotated[tuple[Team, ...], Field(max_length=limits.TEAMS)] = ()
    skills: Names = ()

    @property
    def employee_names(self) -> tuple[str, ...]:
        return tuple(employee.name for employee in self.employees)

    @property
    def task_names(self) -> tuple[str, ...]:
        return tuple(task.name for task in self.tasks)

    @property
    def skill_names(self) -> tuple[str, ...]:
        """Every skill: those in `skills`, then the others in order of appearance."""
        owners: tuple[Employee | Task, ...] = (*self.employees, *self.tasks)
        return tuple(dict.fromkeys([*self.skills, *(s for one in owners for s in one.skills)]))

    def predecessors(self) -> list[list[int]]:
        """For each task, the positions of the tasks that it comes after."""
        position = {name: j for j, name in enumerate(self.task_names)}
        return [[position[name] for name in task.after if name in position] for task in self.tasks]

    def with_sorted_tasks(self) -> Self:
        """The same project, with every task listed after those that it waits for."""
        order = graph.topological_order(self.predecessors())
        return self.model_copy(update={"tasks": tuple(self.tasks[j] for j in order)})

    def reference_faults(self) -> list[Diagnostic]:
        """Repeated names, unknown names and cycles. A validated instance has none."""
        return [*self._name_faults(), *self._cycle_faults(), *self.team_faults(self.teams)]

    def team_faults(self, teams: Sequence[Team]) -> Iterator[Diagnostic]:
        """The employees and tasks that `teams` name and this instance lacks."""
        if not teams:
            return
        employees, tasks = _Roll("employee", self.employee_names), _Roll("task", self.task_names)
        for t, team in enumerate(teams):
            yield from employees.strangers(team.members, ("teams", t, "members"))
            yield from tasks.strangers(team.tasks or (), ("teams", t, "tasks"))

    def skill_gaps(self) -> Iterator[Diagnostic]:
        """Required skills that nobody has. Such an instance can be scored but not solved."""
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

    @model_validator(mode="after")
    def _check(self) -> Self:
        refuse(self.size_faults())
        refuse(self.reference_faults())
        return self

    def size_faults(self) -> Iterator[Diagnostic]:
        """The limits that this instance exceeds. A validated instance exceeds none."""
        for what, size, limit in (
            ("tasks × employees", len(self.tasks) * len(self.employees), limits.CELLS),
            ("precedence arcs", sum(len(task.after) for task in self.tasks), limits.ARCS),
            ("skills", len(self.skill_names), limits.SKILLS),
        ):
            yield from over_limit(size, what, limit)

    def _name_faults(self) -> Iterator[Diagnostic]:
        for key, names in (("employees", self.employee_names), ("tasks", self.task_names)):
            yield from repeated_names(key, names)
        tasks = _Roll("task", self.task_names)
        for j, task in enumerate(self.tasks):
            yield from tasks.strangers(task.after, ("tasks", j, "after"))

    def _cycle_faults(self) -> Iterator[Diagnostic]:
        if cycle := graph.find_cycle(self.predecessors()):
            closing = self.tasks[cycle[0]].after.index(self.tasks[cycle[-1]].name)
            route = " → ".join(self.tasks[j].name for j in [*cycle, cycle[0]])
            yield Diagnostic(
                f"the tasks wait for each other in a cycle: {route}",
                "Remove one of these arcs.",
                path=("tasks", cycle[0], "after", closing),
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


class _Roll:
    """The names of one kind that a reference may use."""

    def __init__(self, kind: str, names: Sequence[str]) -> None:
        self._kind = kind
        self._names = dict.fromkeys(names)
        self._suggestions = 0

    def strangers(self, names: Iterable[str], path: Path) -> Iterator[Diagnostic]:
        for position, name in enumerate(names):
            if name not in self._names:
                self._suggestions += 1
                hint = suggest(name, self._names) if self._suggestions <= _MOST_SUGGESTIONS else ""
                yield Diagnostic(f"unknown {self._kind} {name!r}", hint, path=(*path, position))
