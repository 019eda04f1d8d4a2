"""The score in exact fractions, written to be read beside `docs/model.md`, not to be fast."""

import math
from fractions import Fraction
from itertools import pairwise


def exact_score(instance, plan, settings, order=None):
    """The fields of a score. `plan` holds fractions, one row per employee."""
    people, tasks = instance.employees, instance.tasks
    if settings.overwork == "wait":
        plan = [[min(x, _most(one)) for x in row] for one, row in zip(people, plan, strict=True)]
    on = {
        task.name: {person: row[j] for person, row in zip(people, plan, strict=True) if row[j]}
        for j, task in enumerate(tasks)
    }
    work = {
        task.name: _fraction(task.workload) * _factor(task, on[task.name], instance, settings)
        if on[task.name]
        else 0
        for task in tasks
    }
    if settings.overwork == "normalise":
        duration, cost, overwork = _normalised(instance, on, work)
    else:
        start, end = _times(instance, on, work, settings.overwork == "wait", order)
        duration, cost, overwork = _measures(instance, on, start, end)

    lacking = [max(0, task.min_people - len(on[task.name])) for task in tasks]
    undt = sum(map(bool, lacking))
    reqsk = sum(
        all(skill not in person.skills for person in on[task.name])
        for task in tasks
        for skill in task.skills
    )
    notwork = sum(
        bool(task.skills) and set(task.skills).isdisjoint(person.skills)
        for task in tasks
        for person in on[task.name]
    )
    surplus = [max(0, len(on[task.name]) - (task.max_people or math.inf)) for task in tasks]
    overstaffed = sum(map(bool, surplus))
    deadline, budget = settings.deadline, settings.budget
    overdue = max(0, duration - _fraction(deadline)) if deadline else 0
    overspend = max(0, cost - _fraction(budget)) if budget else 0
    broken = [undt, reqsk, overwork, overdue, overspend, settings.unskilled == "forbid" and notwork]
    broken += [overstaffed]
    objective = (0 if budget and not deadline else settings.cost_weight * cost) + (
        0 if deadline and not budget else settings.duration_weight * duration
    )
    penalty = (
        settings.penalty * (1 + overdue / (deadline or 1) + overspend / (budget or 1))
        + settings.undt_weight * (sum(lacking) + sum(surplus))
        + settings.reqsk_weight * reqsk
        + settings.overwork_weight * overwork
    )
    value = objective + penalty * any(broken)
    return {
        "feasible": not any(broken),
        "objective": objective,
        "fitness": 1 / value if value else math.inf,
        "duration": float(duration),
        "cost": float(cost),
        "overwork": float(overwork),
        "undt": undt,
        "reqsk": reqsk,
        "notwork": notwork,
        "overdue": float(overdue),
        "overspend": float(overspend),
        "overstaffed": overstaffed,
    }


def _fraction(number):
    """The decimal that the user wrote."""
    return Fraction(str(number))


def _most(person):
    return _fraction(person.availability)


def _factor(task, staff, instance, settings):
    names = {person.name for person in staff}
    factors = [
        _fraction(team.factor)
        for team in settings.teams_of(instance)
        if names.issuperset(team.members) and (team.tasks is None or task.name in team.tasks)
    ]
    return {"product": math.prod, "best": min, "worst": max}[settings.combine](factors or [1])


def _times(instance, on, work, may_wait, order):
    start, end, tasks = {}, {}, {task.name: task for task in instance.tasks}

    def has_room(name, since, length):
        # A load rises only where a task starts.
        moments = [since, *(t for t in start.values() if since < t < since + length)]
        return all(
            share + sum(on[k].get(person, 0) for k in end if start[k] <= t < end[k])
            <= _most(person)
            for t in moments
            for person, share in on[name].items()
        )

    while len(end) < len(work):
        name = next(k for k in order or tasks if k not in end and end.keys() >= {*tasks[k].after})
        since = max((end[other] for other in tasks[name].after), default=0)
        length = work[name] and work[name] / sum(on[name].values())
        if may_wait and length:
            moments = sorted(t for t in {since, *end.values()} if t >= since)
            since = next(t for t in moments if has_room(name, t, length))
        start[name], end[name] = since, since + length
    return start, end


def _measures(instance, on, start, end):
    cost = sum(
        _fraction(person.salary) * share * (end[name] - start[name])
        for name in on
        for person, share in on[name].items()
    )
    overwork = 0
    for since, until in pairwise(sorted({0, *end.values()})):
        running = [name for name in on if start[name] <= since < end[name]]
        for person in instance.employees:
            load = sum(on[name].get(person, 0) for name in running)
            overwork += max(0, load - _most(person)) * (until - since)
    return max(end.values()), cost, overwork


def _normalised(instance, on, work):
    left, now, cost = dict(work), 0, 0
    while left:
        ready = [t.name for t in instance.tasks if t.name in left and not left.keys() & t.after]
        if done := [name for name in ready if left[name] == 0]:
            del left[done[0]]
            continue
        load = {p: sum(on[name].get(p, 0) for name in ready) for p in instance.employees}
        scale = {p: _most(p) / max(_most(p), load[p]) for p in load}
        rate = {name: sum(x * scale[p] for p, x in on[name].items()) for name in ready}
        step = min(left[name] / rate[name] for name in ready)
        for name in ready:
            left[name] -= rate[name] * step
        now += step
        cost += step * sum(_fraction(p.salary) * min(_most(p), load[p]) for p in load)
    return now, cost, 0
