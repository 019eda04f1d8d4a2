"""Invented projects shaped like backlogs: features that pass through a few roles."""

import random

from tspmp_core import Employee, Instance, ModelSettings, Task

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


def quarter(tasks: int, people: int, seed: int) -> Instance:
    """A project in days with every rule of the calendar, and six tasks to a feature."""
    rng, days = random.Random(seed), round(8 * tasks / people)
    employees = [
        Employee(
            name=f"p{i + 1}",
            salary=rng.randrange(38, 76) * 10,
            skills=(_ROLES[i % 8], *rng.sample(_ROLES, rng.randrange(2))),
            availability=rng.choice([1, 1, 1, 0.8]) if i != 2 else 1,
            speed=rng.choice([1, 1, 0.7, 1.2]),
            joins=days // 6 if i % 8 == 4 else None,
            leaves=days // 2 if i % 8 == 7 else None,
            away=[
                {"from": (first := rng.randrange(7, days)), "to": first + rng.choice([3, 5, 10])}
                for _ in range(rng.randint(0, 1 + days // 60))
            ],
        )
        for i in range(people)
    ]
    work = [task for number in range(tasks // 6) for task in _dated_feature(rng, number, days)]
    work[0] = work[0].model_copy(update={"staff": {"p3": 1.0}, "start": 0.0, "not_before": None})
    name, settings = f"quarter{tasks}-{people}-{seed}", ModelSettings(overwork="wait")
    return Instance(name=name, employees=employees, tasks=work, time_unit="day", settings=settings)


def _dated_feature(rng: random.Random, number: int, days: int) -> list[Task]:
    group = f"f{number}"
    design, api, ui, test, review = (
        f"{group}-{s}" for s in ("design", "api", "ui", "test", "review")
    )
    overlapping = [{"task": design, "type": "SS", "lag": 2}, {"task": api, "type": "FF"}]
    steps = {
        design: ("design", 6, {}),
        api: (
            "backend",
            12,
            {"after": [design], "not_before": rng.choice([None, None, days // 4])},
        ),
        ui: ("frontend", 8, rng.choice([{"after": [design]}, {"links": overlapping}])),
        test: ("qa", 5, {"after": [ui], "links": [{"task": api, "lag": rng.choice([0, 0, 3])}]}),
        f"{group}-ship": (
            "ops",
            2,
            {
                "after": [review],
                "delay_cost": 800 * (number % 4 == 3),
                "due": max(0.75 * days, 45) if number % 10 == 5 else None,
            },
        ),
    }
    wait = Task(name=review, workload=0, after=[test], max_people=0, min_duration=4, group=group)
    return [
        *(
            Task(
                name=name,
                workload=rng.randint(most // 3 + 1, most),
                skills=[skill],
                max_people=rng.randint(1, 3),
                group=group,
                **rules,
            )
            for name, (skill, most, rules) in steps.items()
        ),
        wait,
    ]
