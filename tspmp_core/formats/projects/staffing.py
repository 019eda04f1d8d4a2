"""The employees of an imported plan, and who among them can do each task.

The model says who can do a task through skills, and a task needs all of its skills between its
people. So a task needs each role that is assigned to it. Its assignees without a role share one
skill, such as `Ann or Bob`, so that any of them will do.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from tspmp_core import limits
from tspmp_core.formats.projects.project_file import Activity, ProjectFile, Resource, short
from tspmp_core.formats.tables.breakdown import Change
from tspmp_core.formats.tables.people import People
from tspmp_core.formats.text.names import NameIndex, fold
from tspmp_core.model.time_units import HOURS

_LARGEST_POOL = 50
_MOST_NAMED = 4


@dataclass(eq=False)
class Person:
    """An employee in the making. `line` is that of their resource, or 0."""

    name: str
    salary: float
    availability: float
    line: int = 0
    skills: dict[str, None] = field(default_factory=dict)


class Staff:
    """The file's own people, or those of a table in their place.

    Attributes:
        people: The employees. `skills_for` gives them more skills.
        changes: What the model cannot express of the resources, and what was made of it.
    """

    def __init__(self, project: ProjectFile, table: People | None) -> None:
        self.people: list[Person] = []
        self.changes: list[Change] = []
        self._skills = NameIndex([])
        self._holders: dict[str, dict[Person, None]] = {}
        self._shared: dict[frozenset[Person], str] = {}
        self._members: dict[Resource, list[Person]] = {}
        if table:
            self._take_table(project, table)
        else:
            self._take_resources(project.resources)
        for resource, members in self._members.items():
            self._give([resource.role, *resource.skills], members)
            if members:
                self.changes += ((resource.name, change) for change in resource.changes)
        assigned = (one for activity in project.activities for one in activity.assignments)
        for resource, role in dict.fromkeys((one.resource, one.role) for one in assigned):
            self._give([role], self._members[resource])

    def skills_for(self, activity: Activity) -> list[str]:
        """The skills that say who can do a task. Assignees whom nobody replaces add none."""
        if activity.skills:
            return list(dict.fromkeys(map(self._skills.find_or_add, activity.skills)))
        roles, others = [], []
        for resource, _, role in activity.assignments:
            if (known := self._skills.find(role)) and known in self._holders:
                roles.append(known)
            else:
                others.append(resource)
        return list(dict.fromkeys([*roles, *self._any_of(others)]))

    def absent(self) -> list[str]:
        """The names of the resources that a table of people has nobody for."""
        return [resource.name for resource, members in self._members.items() if not members]

    def skill_for_any(self, activity: Activity) -> list[str]:
        """One skill that each of an activity's assignees has, or none if there is nobody."""
        return self._any_of([one.resource for one in activity.assignments])

    def enough_for(self, skills: Iterable[str]) -> int:
        """A number of people who have `skills` between them, as far as anybody has them."""
        missing = dict.fromkeys(skill for skill in skills if skill in self._holders)
        number = 0
        while missing:
            holders = self._holders[next(iter(missing))]
            best = max(holders, key=lambda person: len(missing.keys() & person.skills.keys()))
            missing = {skill: None for skill in missing if skill not in best.skills}
            number += 1
        return number

    def _take_resources(self, resources: Sequence[Resource]) -> None:
        taken = {fold(resource.name) for resource in resources}
        pools = sum(resource.capacity > 1 for resource in resources) or 1
        largest = min(_LARGEST_POOL, 1 + (limits.EMPLOYEES - len(resources)) // pools)
        for resource in resources:
            capacity = min(resource.capacity or 1, largest)
            size = math.ceil(capacity)
            numbered = (f"{resource.name:.190} {n}" for n in itertools.count(1))
            free = (name for name in numbered if fold(name) not in taken)
            names = [next(free) for _ in range(size)] if size > 1 else [resource.name]
            taken.update(map(fold, names))
            self._members[resource] = [
                Person(name, resource.rate, float(f"{min(1, capacity - n):.9g}"), resource.line)
                for n, name in enumerate(names)
            ]
            self.people += self._members[resource]
            if not 0 < resource.capacity <= 1:
                made = f"{size} people" if size > 1 else "one person at full time"
                resource.changes.append(f"the capacity of {resource.capacity:.0%} became {made}")

    def _take_table(self, project: ProjectFile, table: People) -> None:
        """A resource is the person of the same name, or else those with its name as a skill."""
        per_day = 1.0
        if table.time_unit:
            hours = project.hours_per_day if table.time_unit == "hour" else HOURS["day"]
            per_day = hours / HOURS[table.time_unit]
        has_rates = any(employee.salary for employee in table.employees)
        own = {fold(resource.name): resource for resource in project.resources}
        by_name = {}
        for employee in table.employees:
            person = Person(employee.name, employee.salary * per_day, employee.availability)
            if resource := own.get(fold(employee.name)):
                person.salary = person.salary if has_rates else resource.rate
                if "availability" not in employee.model_fields_set:
                    person.availability = min(resource.capacity or 1, 1)
            self._give(employee.skills, [person])
            self.people.append(person)
            by_name[fold(employee.name)] = [person]
        for resource in project.resources:
            holders = self._holders.get(self._skills.find(resource.name) or "", {})
            self._members[resource] = by_name.get(fold(resource.name)) or list(holders)

    def _give(self, skills: Iterable[str], people: Iterable[Person]) -> None:
        for skill in map(self._skills.find_or_add, filter(None, skills)):
            for person in people:
                person.skills[skill] = None
                self._holders.setdefault(skill, {})[person] = None

    def _any_of(self, resources: Sequence[Resource]) -> list[str]:
        """The skill that just the people behind `resources` have, which is made if need be."""
        people = frozenset(person for one in resources for person in self._members[one])
        if people and people not in self._shared:
            names = sorted({one.name for one in resources if self._members[one]})
            if len(names) > _MOST_NAMED:
                names[_MOST_NAMED - 1 :] = [f"{len(names) - _MOST_NAMED + 1} others"]
            wanted = short(" or ".join(names))
            numbered = (f"{wanted:.190} ({n})" for n in itertools.count(len(self._shared) + 1))
            for name in itertools.chain([wanted], numbered):
                known = self._skills.find(name)
                if not known or self._holders.get(known, {}).keys() == people:
                    break
            self._shared[people] = self._skills.find_or_add(name)
            self._give([name], people)
        return [self._shared[people]] if people else []
