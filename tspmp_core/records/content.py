"""Identifying a project by its numbers and its structure, whatever its names and their order."""

import hashlib
import json
import math
from collections import Counter
from typing import Any, NamedTuple

from tspmp_core.model.instance import Employee, Instance, Task
from tspmp_core.model.task import LABELS


class Content(NamedTuple):
    """A project's digest, with the positions of its employees and tasks in the digest's order."""

    digest: str
    employees: list[int]
    tasks: list[int]


def content_of(instance: Instance) -> Content:
    """Sort the employees and the tasks by what they are, and digest them in that order.

    Equal digests mean the same project. Entries that the sort cannot tell apart keep their order,
    which at worst gives a reordered copy another digest. Teams and settings are left out.
    """
    people = [_numbers(employee) for employee in instance.employees]
    employees = sorted(range(len(people)), key=people.__getitem__)
    holders = {
        skill: [at for at, i in enumerate(employees) if skill in instance.employees[i].skills]
        for owner in (instance.employees, instance.tasks)
        for one in owner
        for skill in one.skills
    }
    predecessors = instance.predecessors()
    successors = Counter(j for before in predecessors for j in before)
    traits = [
        (_numbers(task), sorted(holders[s] for s in task.skills), len(task.after), successors[j])
        for j, task in enumerate(instance.tasks)
    ]
    tasks = sorted(range(len(traits)), key=traits.__getitem__)
    place = {j: at for at, j in enumerate(tasks)}
    skills = [
        (held, [at for at, j in enumerate(tasks) if skill in instance.tasks[j].skills])
        for skill, held in holders.items()
    ]
    content = {
        "employees": [people[i] for i in employees],
        "tasks": [(traits[j][0], sorted(place[k] for k in predecessors[j])) for j in tasks],
        "skills": sorted(skills),
    }
    return Content(hashlib.sha256(json.dumps(content).encode()).hexdigest(), employees, tasks)


def payroll(instance: Instance) -> int:
    """The rounded sum of the salaries. It rules most projects out, much faster than a digest."""
    return round(math.fsum(employee.salary for employee in instance.employees))


def _numbers(one: Employee | Task) -> str:
    """Every stated field but the names. Spreadsheets keep 15 digits, so only 12 count."""
    fields: dict[str, Any] = one.model_dump(
        exclude={"name", "skills", "after", "workload_range", *LABELS}, exclude_defaults=True
    )
    return " ".join(
        f"{key}={value:{'.12g' if isinstance(value, int | float) else ''}}"
        for key, value in sorted(fields.items())
    )
