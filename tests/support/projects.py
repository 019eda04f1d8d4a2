"""Random projects and settings, each fixed by a `random.Random`."""

from contextlib import suppress

from tspmp_core import Employee, InputError, Instance, ModelSettings, Problem, Task, Team
from tspmp_core.evaluator.kernels import new_scratch


def random_instance(rng, tasks=6, employees=3, skills=4, density=0.3):
    """A project with its tasks in shuffled order, whose every required skill somebody has."""
    pool = [f"s{s + 1}" for s in range(skills)]
    people = [
        Employee(
            name=f"e{i + 1}",
            salary=rng.randint(8, 12) * 1000,
            skills=rng.sample(pool, rng.randint(1, skills)),
        )
        for i in range(employees)
    ]
    held = sorted({skill for person in people for skill in person.skills})
    work = [
        Task(
            name=f"k{j + 1}",
            workload=rng.choice([0, 1, 2, 3, 4, 6, 10, 12]),
            skills=rng.sample(held, rng.randint(0, min(3, len(held)))),
            after=[f"k{k + 1}" for k in range(j) if rng.random() < density],
        )
        for j in range(tasks)
    ]
    rng.shuffle(work)
    return Instance(employees=people, tasks=work)


def with_limits(rng, instance, min_people=True):
    """`instance` with some part-timers, and some limits on crews that can be kept."""
    shares = [1, 1, 0.8, 0.75, 0.5, 0.5, 0.05]
    people = [
        one.model_copy(update={"availability": rng.choice(shares)}) for one in instance.employees
    ]
    tasks = [
        one.model_copy(update={"max_people": rng.choice([None, 1, 2])}) for one in instance.tasks
    ]
    limited = Instance(employees=people, tasks=tasks)
    for gap in limited.skill_gaps():
        tasks[gap.path[1]] = instance.tasks[gap.path[1]]
    for j, task in enumerate(tasks if min_people else ()):
        able = sum(not task.skills or bool({*task.skills} & {*one.skills}) for one in people)
        least = min(rng.choice([1, 1, 2, 3]), able, task.max_people or able)
        tasks[j] = task.model_copy(update={"min_people": max(least, 1)})
    return Instance(employees=people, tasks=tasks)


def with_speeds(rng, instance):
    people = [dict(one) | {"speed": rng.choice([1, 0.5, 0.7, 1.25])} for one in instance.employees]
    return Instance(employees=people, tasks=instance.tasks)


def with_calendar_rules(rng, instance):
    """`instance` under `wait`, with a mix of the calendar's rules that do not contradict."""
    instance, wait = with_speeds(rng, instance), ModelSettings(overwork="wait")

    def sometimes(**chances):
        return {key: value for key, (chance, value) in chances.items() if rng.random() < chance}

    def time():
        return rng.randint(0, 40) / 2

    def person(one):
        away = [{"from": t, "to": t + rng.choice([0.5, 2, 5])} for t in (time(), time())]
        own = sometimes(joins=(0.2, time() / 2), leaves=(0.2, 10 + 2 * time()), away=(0.6, away))
        return dict(one) | own

    def task(one):
        kept = [name for name in one.after if rng.random() < 0.5]
        links = [
            {"task": name, "type": kind, "lag": rng.choice([0, 0, 1.5, 3, -2])}
            for name in one.after
            for kind in rng.sample(["FS", "SS", "FF", "SF"], rng.randint(name not in kept, 2))
        ]
        able = [p for p in instance.employees if not one.skills or {*one.skills} & {*p.skills}]
        staff = {p.name: min(rng.choice([1, 0.35]), p.availability) for p in able[:2]}
        own = sometimes(
            not_before=(0.2, time()),
            due=(0.15, 15 + 2 * time()),
            min_duration=(0.2, time() / 4),
            start=(0.08, time()),
            staff=(0.1, staff),
            delay_cost=(0.2, 5_000),
            priority=(0.2, rng.randint(-1, 2)),
        )
        if rng.random() < 0.12:
            own |= {"workload": 0, "skills": (), "max_people": 0, "min_people": 1, "staff": None}
        return dict(one) | {"after": kept, "links": links} | own

    while True:
        data = {"employees": map(person, instance.employees), "tasks": map(task, instance.tasks)}
        with suppress(InputError):
            return Problem(Instance.parse(data | {"settings": wait})).instance


def random_order(rng, instance):
    """The tasks' names, each after its predecessors."""
    tasks = rng.sample(instance.tasks, len(instance.tasks))
    return Instance(employees=instance.employees, tasks=tasks).with_sorted_tasks().task_names


def random_settings(rng, instance, **fixed):
    """Any mix of teams, rules, weights and limits."""
    people, tasks = instance.employee_names, instance.task_names
    teams = [
        Team(
            members=rng.sample(people, rng.randint(1, min(3, len(people)))),
            factor=rng.choice([0.25, 0.5, 0.8, 1.5, 2.0]),
            tasks=rng.choice([None, rng.sample(tasks, rng.randint(1, len(tasks)))]),
        )
        for _ in range(rng.choice([0, 1, 3]))
    ]
    work = sum(task.workload for task in instance.tasks) + 1
    chosen = {
        "teams": teams,
        "levels": rng.choice([2, 3, 4, 11, 11, 21]),
        "unskilled": rng.choice(["forbid", "allow"]),
        "overwork": rng.choice(["penalise", "normalise"]),
        "combine": rng.choice(["product", "best", "worst"]),
        "cost_weight": rng.choice([1e-6, 1e-6, 1e-2]),
        "duration_weight": rng.choice([0.1, 0.1, 2.0]),
        "penalty": rng.choice([100.0, 1.0]),
        "undt_weight": rng.choice([10.0, 3.0]),
        "reqsk_weight": rng.choice([10.0, 7.0]),
        "overwork_weight": rng.choice([0.1, 5.0]),
        "deadline": rng.choice([None, None, None, work]),
        "budget": rng.choice([None, None, None, work * 10_000]),
    }
    return ModelSettings(**chosen | fixed)


def vary_capacity(rng, problem):
    """Now and then a capacity below a full day, to find code that takes the grid for it."""
    arrays = problem.arrays
    steps = arrays.rules.steps
    capacity = rng.choice([steps, steps, rng.randint(1, steps)])
    problem.arrays = arrays._replace(rules=arrays.rules._replace(capacity=capacity))
    problem.scratch = new_scratch(problem.arrays)


def parallel_tasks(tasks, people=1, workload=1):
    """Tasks that all start at once, and that only the first `people` can do."""
    return Instance(
        employees=[
            Employee(name=f"e{i + 1}", salary=1_000, skills=["sql"] * (i < people))
            for i in range(people + 1)
        ],
        tasks=[Task(name=f"k{j + 1}", workload=workload, skills=["sql"]) for j in range(tasks)],
    )


def dated(tasks, people=None, **fields):
    """A project in days under `wait`, from the fields of each task and each person by name."""
    employees = [{"name": k, "salary": 100} | own for k, own in (people or {"Ana": {}}).items()]
    work = [{"name": name, "workload": 1} | own for name, own in tasks.items()]
    data = {"employees": employees, "tasks": work, "time_unit": "day"}
    return Instance.parse(data | {"settings": {"overwork": "wait"}} | fields)
