"""OR-Tools CP-SAT on a project where tasks wait: `python cp_sat.py CPU_SECONDS < project.json`.

Each person gives one task at a time all their availability. A task has up to three people, but
everybody may join one that needs no skill. The weights are the defaults, and there are no teams.
It prints the plan as JSON, or null.
"""

import itertools
import json
import os
import sys

from ortools.sat.python import cp_model

TICKS = 1_000
"""In one unit of time."""
MOST_CREWS = 60
"""For each task. Smaller crews come first, so that a large project keeps a model that loads."""


def crews_for(task: dict, people: list[dict]) -> list[tuple[int, ...]]:
    needs = set(task["skills"])
    able = [i for i, one in enumerate(people) if not needs or needs & set(one["skills"])]
    most = min(task.get("max_people") or len(able), len(able))
    crews = (
        crew
        for size in range(1, min(most, 3) + 1)
        for crew in itertools.combinations(able, size)
        if needs <= {skill for i in crew for skill in people[i]["skills"]}
    )
    everybody = [tuple(able)] * (most == len(able) > 3)
    return [*itertools.islice(crews, MOST_CREWS), *everybody]


def plan(project: dict, seconds: float) -> dict | None:
    people, tasks = project["employees"], project["tasks"]
    share = [one.get("availability", 1) for one in people]
    horizon = int(TICKS * sum(task["workload"] for task in tasks) / min(share)) + len(tasks)
    model, cost, options = cp_model.CpModel(), [], []
    start, end = ({t["name"]: model.new_int_var(0, horizon, "") for t in tasks} for _ in range(2))
    finish = model.new_int_var(0, horizon, "")
    intervals, work = [[] for _ in people], [[] for _ in people]
    for task in tasks:
        name, crews = task["name"], crews_for(task, people)
        chosen = [model.new_bool_var("") for _ in crews]
        model.add_exactly_one(chosen)
        options.append(list(zip(crews, chosen, strict=True)))
        lengths = [round(TICKS * task["workload"] / sum(share[i] for i in crew)) for crew in crews]
        length = model.new_int_var_from_domain(cp_model.Domain.from_values(lengths), "")
        model.add(length == sum(a * b for a, b in zip(lengths, chosen, strict=True)))
        model.add(end[name] == start[name] + length)
        for i in sorted({i for crew in crews for i in crew}):
            modes = [m for m, crew in enumerate(crews) if i in crew]
            on = model.new_bool_var("")
            model.add(on == sum(chosen[m] for m in modes))
            intervals[i].append(
                model.new_optional_interval_var(start[name], length, end[name], on, "")
            )
            work[i] += [lengths[m] * chosen[m] for m in modes]
        model.add(finish >= end[name])
        for earlier in task["after"]:
            model.add(start[name] >= end[earlier])
    for i, one in enumerate(people):
        model.add_no_overlap(intervals[i])
        model.add(sum(work[i]) <= finish)  # Redundant, but it gives the LP its strength.
        cost.append(round(one["salary"] * share[i]) * sum(work[i]))
    model.minimize(sum(cost) + 100_000 * finish)

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 8  # Fewer would leave out its neighbourhood searches.
    solver.parameters.max_time_in_seconds = seconds / min(os.cpu_count() or 1, 8)
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    crews = [next(crew for crew, used in one if solver.value(used)) for one in options]
    return {
        "dedication": [[share[i] * (i in crew) for crew in crews] for i in range(len(people))],
        "order": sorted(
            start, key=lambda name: (solver.value(start[name]), solver.value(end[name]))
        ),
    }


if __name__ == "__main__":
    print(json.dumps(plan(json.load(sys.stdin), float(sys.argv[1]))))
