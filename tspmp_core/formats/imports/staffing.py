"""The employees of an imported plan, and who among them can do each task.

The model says who can do a task through skills, and a task needs all of its skills between its
people. So a task needs each role that is assigned to it. Its assignees without a role share one
skill, such as `Ann or Bob`, so that any of them will do.
"""

import itertools
import math
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field
from typing import Any

from tspmp_core import limits
from tspmp_core.formats.imports.breakdown import Change
from tspmp_core.formats.imports.record import Activity, Assignment, Resource, short
from tspmp_core.formats.text.names import NameIndex, fold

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
    presence: dict[str, Any] = field(default_factory=dict)


class Staff:
    """A file's `resources` as people, or else `people` from a table in their place.

    Attributes:
        people: The employees. `skills_for` gives them more skills.
        changes: What the model cannot express of the resources, and what was made of it.
    """

    def __init__(
        self,
        activities: Sequence[Activity],
        resources: Sequence[Resource],
        people: Sequence[Person] | None,
    ) -> None:
        self.people: list[Person] = []
        self.changes: list[Change] = []
        self._skills = NameIndex([])
        self._holders: dict[str, dict[Person, None]] = {}
        self._shared: dict[frozenset[Person], str] = {}
        self._members: dict[Resource, list[Person]] = {}
        if people is None:
            self._take_resources(resources)
        else:
            self._take_people(resources, people)
        for resource, members in self._members.items():
            self._give([resource.role, *resource.skills], members)
            for person in members:
                person.presence = resource.presence | person.presence
            if members:
                self.changes += ((resource.name, change) for change in resource.changes)
        assigned = (one for activity in activities for one in activity.assignments)
        for resource, role in dict.fromkeys((one.resource, one.role) for one in assigned):
            self._give([role], self._members[resource])

    def skills_for(self, stated: Sequence[str], assignments: Sequence[Assignment]) -> list[str]:
        """The skills that say who can do a task. Assignees whom nobody replaces add none."""
        if stated:
            return list(dict.fromkeys(map(self._skills.find_or_add, stated)))
        roles, others = [], []
        for resource, _, role, _ in assignments:
            if (known := self._skills.find(role)) and known in self._holders:
                roles.append(known)
            else:
                others.append(resource)
        return list(dict.fromkeys([*roles, *self._any_of(others)]))

    def members(self, resource: Resource) -> list[Person]:
        """The people that a resource stands for."""
        return self._members[resource]

    def absent(self) -> list[str]:
        """The names of the resources that a table of people has nobody for."""
        return [resource.name for resource, members in self._members.items() if not members]

    def skill_for_any(self, assignments: Sequence[Assignment]) -> list[str]:
        """One skill that each of the assignees has, or none if there is nobody."""
        return self._any_of([one.resource for one in assignments])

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

    def _take_people(self, resources: Sequence[Resource], people: Sequence[Person]) -> None:
        """A resource is the person of the same name, or else those with its name as a skill."""
        self.people += people
        by_name = {fold(person.name): [person] for person in people}
        for person in people:
            own, person.skills = person.skills, {}
            self._give(own, [person])
        for resource in resources:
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
