"""How few crews replanning changes: `python benchmarks/replanning.py [--seeds 3]`.

It prints the table of docs/plans.md. Each project is planned, and a fifth of its time passes as
planned. Then either nothing has happened, or a running task needs half of its work again and a new
task has come.
"""

import argparse
import logging
import random
from pathlib import Path
from statistics import mean

from common import print_table
from tspmp_core import (
    Explanation,
    Instance,
    ModelSettings,
    Task,
    explain,
    read_instance,
    replan,
    solve,
    with_changes,
)

REFERENCE = Path(__file__).parent / "reference"
PROJECTS = [
    "backlogs/backlog50-6",
    "backlogs/limited122-10",
    "dated/quarter42-8",
    "dated/quarter72-9",
]


def after_time(plan: Explanation, now: float) -> Instance:
    """What is left of the project, with its times counted from `now`."""
    spans = {one.task: one for one in plan.schedule}

    def moved(fields: dict, *keys: str) -> dict:
        return fields | {key: max(fields[key] - now, 0) for key in keys if key in fields}

    def rest(task: Task) -> dict:
        own, fields = spans[task.name], moved(task.model_dump(), "not_before", "due", "start")
        done = max(now - own.start, 0) - sum(max(min(b, now) - a, 0) for a, b in own.pauses)
        length = own.end - own.start - sum(b - a for a, b in own.pauses)
        fields["workload"] *= 1 - done / length if done else 1
        fields["min_duration"] = max(task.min_duration - done, 0)
        fields["after"], fields["links"] = [k for k in task.after if spans[k].end > now], []
        for link in task.links:
            time = spans[link.task].start if link.type[0] == "S" else spans[link.task].end
            if time > now:
                fields["links"].append(link)
            elif link.type[1] == "S":
                fields["not_before"] = max(fields.get("not_before", 0), time + link.lag - now)
        return fields

    people = [moved(one.model_dump(), "joins", "leaves") for one in plan.instance.employees]
    for person in people:
        person["away"] = [moved(one, "from", "to") for one in person.get("away", ())]
    tasks = [rest(task) for task in plan.instance.tasks if spans[task.name].end > now]
    return Instance.parse(dict(plan.instance) | {"employees": people, "tasks": tasks})


def disturbed(project: Instance, plan: Explanation, now: float, rng: random.Random) -> Instance:
    whole = {task.name: task for task in plan.instance.tasks if task.workload}
    running = [one.task for one in plan.schedule if one.start < now < one.end and one.task in whole]
    late, like = rng.choice(running), rng.choice(list(whole.values()))
    tasks = [
        dict(task) | {"workload": task.workload + whole[late].workload / 2 * (task.name == late)}
        for task in project.tasks
    ]
    new = {"name": "new", "workload": like.workload, "skills": like.skills, "max_people": 2}
    return Instance.parse(dict(project) | {"tasks": [*tasks, new]})


def changed_crews(plan: Explanation, earlier: Explanation) -> float:
    changes = with_changes(plan, earlier).changes or ()
    return sum("people" in one.kinds for one in changes) / len(plan.schedule)


def trial(project: Instance, seed: int) -> list[float]:
    plan = explain(project, solve(project, seed=seed).plan)
    calm = after_time(plan, now := plan.score.duration / 5)
    upset = disturbed(calm, plan, now, random.Random(seed))
    same, close = (explain(one, replan(one, plan, seed=seed).plan) for one in (calm, upset))
    fresh = explain(upset, solve(upset, seed=seed).plan)
    assert close.score.feasible == fresh.score.feasible
    loss = close.score.objective / fresh.score.objective - 1
    return [*(changed_crews(one, plan) for one in (same, close, fresh)), loss]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=3)
    seeds, rows = range(parser.parse_args().seeds), []
    logging.getLogger("tspmp").setLevel(logging.ERROR)
    for name in PROJECTS:
        project = read_instance(REFERENCE / f"{name}.json")
        project = project.model_copy(update={"settings": ModelSettings(overwork="wait")})
        columns = zip(*(trial(project, seed) for seed in seeds), strict=True)
        rows.append([project.name, *(f"{mean(one):.1%} ({max(one):.1%})" for one in columns)])
    titles = "Nothing happened", "Overrun and new task", "A fresh solve", "Objective above that"
    print_table(["Project", *titles], rows)


if __name__ == "__main__":
    main()
