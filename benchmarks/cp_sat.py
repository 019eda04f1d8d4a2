"""OR-Tools CP-SAT on a project where tasks wait: `python cp_sat.py CPU_SECONDS < project.json`.

Each person gives one task at a time all their availability. A task has up to three people, but
everybody may join one that needs no skill. The weights are the defaults, or the duration alone
counts. Only teams of one are known. It keeps the calendar's rules, given as numbers, but no task
spans anybody's leave. It prints the shares and the starts as JSON, or null.
"""

import itertools
import json
import math
import os
import sys

from ortools.sat.python import cp_model

TICKS = 1_000
"""In one unit of time. Where only the duration counts, times are whole, and there is one."""
DELAY_COST = {"month": 100_000, "week": 25_000, "day": 5_000, "hour": 625}
MOST_CREWS = 60
"""For each task. Smaller crews come first, so that a large project keeps a model that loads."""


def crews_for(task: dict, people: list[dict]) -> list[tuple[int, ...]]:
    if task.get("staff") or task.get("max_people") == 0:
        return [tuple(i for i, one in enumerate(people) if one["name"] in task.get("staff", ()))]
    needs = set(task["skills"])
    able = [i for i, one in enumerate(people) if not needs or needs & set(one["skills"])]
    most = min(task.get("max_people") or len(able), len(able))
    crews = (
        crew
        for size in range(task.get("min_people", 1), min(most, 3) + 1)
        for crew in itertools.combinations(able, size)
        if needs <= {skill for i in crew for skill in people[i]["skills"]}
    )
    everybody = [tuple(able)] * (most == len(able) > 3)
    return [*itertools.islice(crews, MOST_CREWS), *everybody]


def ignores_cost(project: dict) -> bool:
    return project.get("settings", {}).get("cost_weight") == 0


def ticks(time: float) -> int:
    return math.ceil(TICKS * time - 1e-6)


def length_of(task: dict, crew: list[dict]) -> int:
    rate = sum(one.get("availability", 1) * one.get("speed", 1) for one in crew)
    factor = math.prod(task.get("factors", {}).get(one["name"], 1) for one in crew)
    return ticks(max(rate and task["workload"] * factor / rate, task.get("min_duration", 0)))


def add_times(model: cp_model.CpModel, task: dict, start: dict, end: dict) -> None:
    """The task's links, earliest start, pinned start and due date."""
    name, ends = task["name"], {"S": start, "F": end}
    for link in [*({"task": one} for one in task["after"]), *task.get("links", ())]:
        earlier, later = (ends[letter] for letter in link.get("type", "FS"))
        model.add(later[name] >= earlier[link["task"]] + ticks(link.get("lag", 0)))
    model.add(start[name] >= ticks(task.get("not_before", 0)))
    if "start" in task:
        model.add(start[name] == ticks(task["start"]))
    if "due" in task:
        model.add(end[name] <= ticks(task["due"]))


def absences(model: cp_model.CpModel, person: dict, horizon: int) -> list:
    stretches = [(0, ticks(person.get("joins", 0)))]
    stretches += [(ticks(one["from"]), ticks(one["to"])) for one in person.get("away", ())]
    stretches += [(ticks(person["leaves"]), horizon)] if "leaves" in person else []
    joined: list[list[int]] = []
    for since, until in sorted(one for one in stretches if one[0] < one[1]):
        if joined and since <= joined[-1][1]:
            joined[-1][1] = max(joined[-1][1], until)
        else:
            joined.append([since, until])
    return [model.new_fixed_size_interval_var(a, b - a, "") for a, b in joined]


def plan(project: dict, seconds: float) -> dict | None:
    people, tasks = project["employees"], project["tasks"]
    by_name = {task["name"]: task for task in tasks}
    for team in project["teams"]:
        for name in team["tasks"] or by_name:
            by_name[name].setdefault("factors", {})[team["members"][0]] = team["factor"]
    share = [one.get("availability", 1) for one in people]
    horizon = sum(max(length_of(task, [one]) for one in people) for task in tasks)
    horizon += ticks(max(task.get("not_before", 0) for task in tasks))
    model, cost, options = cp_model.CpModel(), [], []
    start, end = ({t["name"]: model.new_int_var(0, horizon, "") for t in tasks} for _ in range(2))
    finish = model.new_int_var(0, horizon, "")
    intervals, work = [[] for _ in people], [[] for _ in people]
    for task in tasks:
        name, crews = task["name"], crews_for(task, people)
        chosen = [model.new_bool_var("") for _ in crews]
        model.add_exactly_one(chosen)
        options.append(list(zip(crews, chosen, strict=True)))
        lengths = [length_of(task, [people[i] for i in crew]) for crew in crews]
        length = model.new_int_var_from_domain(cp_model.Domain.from_values(lengths), "")
        model.add(length == sum(a * b for a, b in zip(lengths, chosen, strict=True)))
        model.add(end[name] == start[name] + length)
        for i in sorted({i for crew in crews for i in crew}):
            modes = [m for m, crew in enumerate(crews) if i in crew]
            on = model.new_bool_var("")
            model.add(on == sum(chosen[m] for m in modes))
            own = lengths[modes[0]] if len(modes) == 1 else length
            intervals[i].append(
                model.new_optional_interval_var(start[name], own, end[name], on, "")
            )
            work[i] += [lengths[m] * chosen[m] for m in modes]
        model.add(finish >= end[name])
        add_times(model, task, start, end)
        cost.append(round(task.get("delay_cost", 0)) * end[name])
    for i, one in enumerate(people):
        model.add_no_overlap([*intervals[i], *absences(model, one, horizon)])
        model.add(sum(work[i]) <= finish)  # Redundant, but it gives the LP its strength.
        cost.append(round(one["salary"] * share[i]) * sum(work[i]))
    weighted = sum(cost) + DELAY_COST[project.get("time_unit", "month")] * finish
    model.minimize(finish if ignores_cost(project) else weighted)

    solver = cp_model.CpSolver()
    solver.parameters.num_workers = 8  # Fewer would leave out its neighbourhood searches.
    solver.parameters.max_time_in_seconds = seconds / min(os.cpu_count() or 1, 8)
    if solver.solve(model) not in (cp_model.OPTIMAL, cp_model.FEASIBLE):
        return None
    crews = [next(crew for crew, used in one if solver.value(used)) for one in options]
    return {
        "dedication": [[share[i] * (i in crew) for crew in crews] for i in range(len(people))],
        "times": [(solver.value(start[name]), solver.value(end[name])) for name in start],
    }


if __name__ == "__main__":
    given = json.load(sys.stdin)
    if ignores_cost(given):
        TICKS = 1
    print(json.dumps(plan(given, float(sys.argv[1]))))
