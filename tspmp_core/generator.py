"""Random instances, distributed like the public ones of Alba and Chicano."""

import math
import random
from collections.abc import Iterator, Sequence
from statistics import NormalDist
from typing import Annotated, Self, TypeVar

from pydantic import Field, model_validator

from tspmp_core import limits
from tspmp_core.errors import over_limit, refuse
from tspmp_core.model.base import Amount, Count, InputModel
from tspmp_core.model.instance import Employee, Instance, Task, Team

_WORKLOAD = NormalDist(10, 5)
_SALARY = NormalDist(10_000, 1_000)
_TEAM_SIZES = (2, 3)
_FACTORS = (0.5, 0.6, 0.7, 0.8, 0.9, 1.1, 1.2, 1.3, 1.4, 1.5)

T = TypeVar("T")
_Size = Annotated[int, Field(strict=True, ge=0)]


class _Recipe(InputModel):
    tasks: Annotated[Count, Field(le=limits.TASKS)]
    employees: Annotated[Count, Field(le=limits.EMPLOYEES)]
    skills: Annotated[Count, Field(le=limits.SKILLS)]
    seed: Annotated[_Size, Field(le=limits.SEED)]
    arc_density: Amount
    employee_skills: tuple[Count, Count]
    task_skills: tuple[_Size, _Size]
    teams: Annotated[_Size, Field(le=limits.TEAMS)]

    @property
    def pairs(self) -> int:
        return math.comb(self.tasks, 2)

    @property
    def arcs(self) -> int:
        return min(round(self.arc_density * self.tasks), self.pairs)

    @model_validator(mode="after")
    def _check(self) -> Self:
        mentions = 0
        for owners, (least, most) in (
            (self.employees, self.employee_skills),
            (self.tasks, self.task_skills),
        ):
            if least > most:
                raise ValueError(f"a range of skills runs upwards, not from {least} to {most}")
            mentions += owners * min(most, self.skills)
        refuse(
            over_limit(self.tasks * self.employees, "tasks × employees", limits.CELLS)
            + over_limit(self.arcs, "precedence arcs", limits.ARCS)
            + over_limit(mentions, "skills of employees and tasks", limits.ARCS)
        )
        return self


class _Draws:
    """Draws built on `random()` alone, the one stream that Python keeps across its versions."""

    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed).random

    def below(self, end: int) -> int:
        return int(self._random() * end)

    def normal(self, distribution: NormalDist) -> float:
        return distribution.inv_cdf(self._random() or 0.5)

    def some(self, items: Sequence[T], least: int, most: int) -> list[T]:
        """From `least` to `most` of `items`, as far as they last, in their order."""
        size = min(least + self.below(most - least + 1), len(items))
        chosen: set[int] = set()
        for end in range(len(items) - size, len(items)):  # Floyd's sampling
            drawn = self.below(end + 1)
            chosen.add(end if drawn in chosen else drawn)
        return [items[position] for position in sorted(chosen)]


def generate(
    tasks: int = 10,
    employees: int = 5,
    skills: int = 10,
    *,
    seed: int = 0,
    arc_density: float = 1.6,
    employee_skills: tuple[int, int] = (4, 5),
    task_skills: tuple[int, int] = (2, 3),
    teams: int = 0,
) -> Instance:
    """A random instance, the same for the same arguments. Somebody has every required skill.

    `arc_density` is the number of precedence arcs per task, as far as the tasks have pairs.
    `employee_skills` and `task_skills` give the fewest and the most skills of each.
    Adding `teams` changes nothing else.
    """
    recipe = _Recipe.parse(
        {
            "tasks": tasks,
            "employees": employees,
            "skills": skills,
            "seed": seed,
            "arc_density": arc_density,
            "employee_skills": employee_skills,
            "task_skills": task_skills,
            "teams": teams,
        }
    )
    draw = _Draws(recipe.seed)
    pool = tuple(f"s{s + 1}" for s in range(recipe.skills))
    people = tuple(
        Employee(
            name=f"e{i + 1}",
            salary=round(draw.normal(_SALARY), 2),
            skills=tuple(draw.some(pool, *recipe.employee_skills)),
        )
        for i in range(recipe.employees)
    )
    held = {skill for person in people for skill in person.skills}
    return Instance(
        name=generated_name(recipe.tasks, recipe.employees, recipe.skills, recipe.seed),
        employees=people,
        tasks=tuple(_tasks(recipe, draw, [skill for skill in pool if skill in held])),
        teams=tuple(_team(draw, [person.name for person in people]) for _ in range(recipe.teams)),
        skills=pool,
    )


def generated_name(tasks: int, employees: int, skills: int, seed: int) -> str:
    """What `generate` calls an instance. Its other arguments do not show in the name."""
    return f"inst{tasks}-{employees}-{skills}-seed{seed}"


def _tasks(recipe: _Recipe, draw: _Draws, skills: list[str]) -> Iterator[Task]:
    after: list[list[str]] = [[] for _ in range(recipe.tasks)]
    for pair in draw.some(range(recipe.pairs), recipe.arcs, recipe.arcs):
        # The arc from i to j > i is pair number j (j − 1) / 2 + i.
        later = (1 + math.isqrt(1 + 8 * pair)) // 2
        after[later].append(f"k{pair - math.comb(later, 2) + 1}")
    for j, earlier in enumerate(after):
        yield Task(
            name=f"k{j + 1}",
            workload=max(1, round(draw.normal(_WORKLOAD))),
            skills=tuple(draw.some(skills, *recipe.task_skills)),
            after=tuple(earlier),
        )


def _team(draw: _Draws, people: list[str]) -> Team:
    members = tuple(draw.some(people, *_TEAM_SIZES))
    return Team(members=members, factor=_FACTORS[draw.below(len(_FACTORS))])
