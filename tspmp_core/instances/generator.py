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


class _Parameters(InputModel):
    """The validated arguments of `generate`."""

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
            + over_limit(self.arcs, "dependencies", limits.ARCS)
            + over_limit(mentions, "skills of employees and tasks", limits.ARCS)
        )
        return self


class _Sampler:
    """Random draws that use only `Random.random()`.

    Python guarantees that method's sequence across its versions, but not those of `randrange`,
    `sample` or `gauss`. So a seed gives the same instance everywhere.
    """

    def __init__(self, seed: int) -> None:
        self._random = random.Random(seed).random

    def below(self, end: int) -> int:
        return int(self._random() * end)

    def normal(self, distribution: NormalDist) -> float:
        return distribution.inv_cdf(self._random() or 0.5)

    def sample(self, items: Sequence[T], least: int, most: int) -> list[T]:
        """Between `least` and `most` of `items` (all, if there are fewer), in their order."""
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
    """Make a random instance. The same arguments always give the same one.

    Workloads are normal with mean 10 and standard deviation 5, rounded and at least 1. Salaries
    are normal with mean 10,000 and standard deviation 1,000. Tasks need only skills that
    somebody has.

    Args:
        tasks: The number of tasks, named `k1`, `k2` and so on.
        employees: The number of employees, named `e1`, `e2` and so on.
        skills: The number of skills, named `s1`, `s2` and so on.
        seed: The seed of the random draws.
        arc_density: Dependencies per task. There is at most one for each pair of tasks.
        employee_skills: The fewest and the most skills that an employee has.
        task_skills: The fewest and the most skills that a task needs.
        teams: The number of random teams, each of two or three people with a factor from 0.5 to
            1.5. Adding teams changes nothing else.

    Returns:
        The instance, named like `inst10-5-10-seed0`.

    Raises:
        InputError: An argument is out of range, or the instance would exceed a size limit.
    """
    parameters = _Parameters.parse(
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
    draw = _Sampler(parameters.seed)
    pool = tuple(f"s{s + 1}" for s in range(parameters.skills))
    people = tuple(
        Employee(
            name=f"e{i + 1}",
            salary=round(draw.normal(_SALARY), 2),
            skills=tuple(draw.sample(pool, *parameters.employee_skills)),
        )
        for i in range(parameters.employees)
    )
    held = {skill for person in people for skill in person.skills}
    return Instance(
        name=generated_name(
            parameters.tasks, parameters.employees, parameters.skills, parameters.seed
        ),
        employees=people,
        tasks=tuple(_tasks(parameters, draw, [skill for skill in pool if skill in held])),
        teams=tuple(
            _team(draw, [person.name for person in people]) for _ in range(parameters.teams)
        ),
        skills=pool,
    )


def generated_name(tasks: int, employees: int, skills: int, seed: int) -> str:
    """What `generate` calls an instance. Its other arguments do not show in the name."""
    return f"inst{tasks}-{employees}-{skills}-seed{seed}"


def _tasks(parameters: _Parameters, draw: _Sampler, skills: list[str]) -> Iterator[Task]:
    after: list[list[str]] = [[] for _ in range(parameters.tasks)]
    for pair in draw.sample(range(parameters.pairs), parameters.arcs, parameters.arcs):
        # The arc from i to j > i is pair number j (j − 1) / 2 + i.
        later = (1 + math.isqrt(1 + 8 * pair)) // 2
        after[later].append(f"k{pair - math.comb(later, 2) + 1}")
    for j, earlier in enumerate(after):
        yield Task(
            name=f"k{j + 1}",
            workload=max(1, round(draw.normal(_WORKLOAD))),
            skills=tuple(draw.sample(skills, *parameters.task_skills)),
            after=tuple(earlier),
        )


def _team(draw: _Sampler, people: list[str]) -> Team:
    members = tuple(draw.sample(people, *_TEAM_SIZES))
    return Team(members=members, factor=_FACTORS[draw.below(len(_FACTORS))])
