"""What can be said of an instance before it is solved."""

from typing import Any

from pydantic import Field

from tspmp_core.model import graph
from tspmp_core.model.base import Frozen
from tspmp_core.model.calendar import Calendar
from tspmp_core.model.conflicts import waiting_rules
from tspmp_core.model.instance import Instance
from tspmp_core.model.time_units import TimeUnit


class Overview(Frozen):
    """An instance's sizes and bottlenecks, as `tspmp check` prints them.

    Attributes:
        employees: The number of employees.
        tasks: The number of tasks.
        skills: The number of skills.
        arcs: The number of dependencies between tasks.
        teams: The number of teams.
        workload: The sum of all tasks' workloads.
        critical_path: The chain of dependent tasks that has the most work, first task first.
        critical_workload: The sum of the workloads on that chain.
        sole_holders: Each required skill that only one employee has, with that employee.
        unused_skills: The skills that no task needs.
        unusable_employees: Those who have no skill for any task. Empty if some task needs no
            skill, as anyone can work on that one.
        time_unit: The unit of the workloads and the salaries, if the project states it.
        settings: The model's settings that the project states.
        availability: Each employee who works less than full time, with their share of a day.
        max_people: Each task that only so many people may share, with that number.
        min_people: Each task that takes several people at least, with that number.
        speed: Each employee whose speed is not 1, with that.
        rules: Each rule that needs `wait`, with the names of the people or tasks that have it.
        calendar: The project's own, if it has one.
        ranges: Each task that has a `workload_range`, with that.
    """

    employees: int
    tasks: int
    skills: int
    arcs: int
    teams: int
    workload: float
    critical_path: tuple[str, ...]
    critical_workload: float
    sole_holders: dict[str, str]
    unused_skills: tuple[str, ...]
    unusable_employees: tuple[str, ...]
    time_unit: TimeUnit | None = None
    settings: dict[str, Any] = Field(default_factory=dict)
    availability: dict[str, float] = Field(default_factory=dict)
    max_people: dict[str, int] = Field(default_factory=dict)
    min_people: dict[str, int] = Field(default_factory=dict)
    speed: dict[str, float] = Field(default_factory=dict)
    rules: dict[str, list[str]] = Field(default_factory=dict)
    calendar: Calendar | None = None
    ranges: dict[str, tuple[float, float]] = Field(default_factory=dict)


def overview(instance: Instance) -> Overview:
    """Describe an instance without solving it.

    Args:
        instance: The project.

    Returns:
        Its sizes and bottlenecks.
    """
    needed = {skill for task in instance.tasks for skill in task.skills}
    holders: dict[str, list[str]] = {skill: [] for skill in instance.skill_names}
    for person in instance.employees:
        for skill in person.skills:
            holders[skill].append(person.name)
    open_to_all = any(not (task.skills or task.max_people == 0) for task in instance.tasks)
    path = [instance.tasks[j] for j in _critical_path(instance)]
    return Overview(
        employees=len(instance.employees),
        tasks=len(instance.tasks),
        skills=len(holders),
        arcs=sum(len(task.earlier_tasks) for task in instance.tasks),
        teams=len(instance.teams),
        workload=sum(task.workload for task in instance.tasks),
        critical_path=tuple(task.name for task in path),
        critical_workload=sum(task.workload for task in path),
        sole_holders={s: who[0] for s, who in holders.items() if s in needed and len(who) == 1},
        unused_skills=tuple(skill for skill in holders if skill not in needed),
        unusable_employees=tuple(
            person.name
            for person in instance.employees
            if not open_to_all and needed.isdisjoint(person.skills)
        ),
        time_unit=instance.time_unit,
        settings=instance.settings.model_dump(exclude_unset=True) if instance.settings else {},
        availability={e.name: e.availability for e in instance.employees if e.availability < 1},
        max_people={task.name: task.max_people for task in instance.tasks if task.max_people},
        min_people={task.name: task.min_people for task in instance.tasks if task.min_people > 1},
        speed={one.name: one.speed for one in instance.employees if one.speed != 1},
        rules=waiting_rules(instance),
        calendar=instance.calendar,
        ranges={task.name: task.workload_range for task in instance.tasks if task.workload_range},
    )


def _critical_path(instance: Instance) -> list[int]:
    before = instance.predecessors()
    order = graph.topological_order(before)
    work = [task.workload for task in instance.tasks]
    for j in order:
        work[j] += max((work[earlier] for earlier in before[j]), default=0.0)
    path = [max(reversed(order), key=work.__getitem__)]
    while before[path[-1]]:
        path.append(max(before[path[-1]], key=work.__getitem__))
    return path[::-1]
