"""Invented projects shaped like backlogs: features that pass through a few roles."""

import random

from tspmp_core import Employee, Instance, Task

# Each step of a feature: its skill, its range of workloads, and the steps that it comes after.
_FEATURES = (
    {
        "design": ("design", (0.1, 0.6), ()),
        "api": ("backend", (0.3, 1.5), ("design",)),
        "ui": ("frontend", (0.3, 1.1), ("design",)),
        "test": ("qa", (0.1, 0.5), ("api", "ui")),
    },
    {
        "schema": ("backend", (0.2, 0.8), ()),
        "service": ("backend", (0.4, 1.6), ("schema",)),
        "deploy": ("ops", (0.1, 0.4), ("service",)),
    },
    {
        "sketch": ("design", (0.2, 0.7), ()),
        "page": ("frontend", (0.3, 1.4), ("sketch",)),
        "review": ("qa", (0.1, 0.3), ("page",)),
    },
)
_ROLES = ("backend", "frontend", "design", "qa", "backend", "ops", "frontend", "backend")


def backlog(tasks: int, people: int, seed: int, limited: bool = False) -> Instance:
    """A project of at least five people. If `limited`, it has part-timers and `max_people`."""
    rng = random.Random(seed)
    employees = [
        Employee(
            name=f"p{i + 1}",
            salary=rng.randrange(60, 115) * 100,
            skills=(_ROLES[i % 8], *rng.sample(_ROLES, rng.randrange(2)), *["ops"] * (i == 0)),
            availability=rng.choice([1, 1, 1, 0.8, 0.5]) if limited else 1,
        )
        for i in range(people)
    ]
    work, last_steps = [Task(name="kickoff", workload=0.25)], list[str]()
    while len(work) < tasks - 1:
        feature = f"f{len(last_steps)}"
        first = rng.choice(last_steps) if last_steps and rng.random() < 0.15 else "kickoff"
        steps = list(rng.choice([_FEATURES[0], *_FEATURES]).items())[: tasks - 1 - len(work)]
        for step, (skill, workloads, after) in steps:
            task = Task(
                name=f"{feature}-{step}",
                workload=round(rng.uniform(*workloads), 2),
                skills=(skill,),
                after=[f"{feature}-{one}" for one in after] or [first],
                max_people=rng.randint(1, 3) if limited else None,
            )
            work.append(task)
        last_steps.append(work[-1].name)
    work.append(Task(name="release", workload=0.3, skills=("ops",), after=last_steps))
    return Instance(name=f"backlog{tasks}-{people}-{seed}", employees=employees, tasks=work)
