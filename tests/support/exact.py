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
    late = delay = 0
    if settings.overwork == "normalise":
        duration, cost, overwork = _normalised(instance, on, work)
    else:
        start, end = _times(instance, on, work, settings.overwork == "wait", order)
        duration, cost, overwork = _measures(instance, on, start, end)
        late = sum(_lateness(task, on[task.name], start, end) for task in tasks)
        delay = sum(_fraction(task.delay_cost) * end[task.name] for task in tasks)

    lacking = [
        max(
            task.min_people - len(on[task.name]) if task.max_people != 0 else 0,
            bool(task.staff) and _pinned(task) != {p.name: x for p, x in on[task.name].items()},
            0,
        )
        for task in tasks
    ]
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
    surplus = [
        max(0, len(on[task.name]) - most)
        for task in tasks
        for most in [math.inf if task.max_people is None else task.max_people]
    ]
    overstaffed = sum(map(bool, surplus))
    deadline, budget = settings.deadline, settings.budget
    overdue = late + (max(0, duration - _fraction(deadline)) if deadline else 0)
    usual = (sum(max(task.workload, task.min_duration) for task in tasks) or 1) / len(people)
    overspend = max(0, cost - _fraction(budget)) if budget else 0
    broken = [undt, reqsk, overwork, overdue, overspend, settings.unskilled == "forbid" and notwork]
    broken += [overstaffed]
    objective = (0 if budget and not deadline else settings.cost_weight * (cost + delay)) + (
        0 if deadline and not budget else settings.duration_weight * duration
    )
    penalty = (
        settings.penalty * (1 + overdue / (deadline or usual) + overspend / (budget or 1))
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


def _pinned(task):
    return {name: _fraction(share) for name, share in task.staff.items()}


def _pauses(crew):
    return [(_fraction(one.from_), _fraction(one.to)) for person in crew for one in person.away]


def _worked(crew, since, until):
    """The time between two moments in which none of the crew is away."""
    edges = {t for pause in _pauses(crew) for t in pause if since < t < until}
    stretches = pairwise(sorted({since, until, *edges}))
    return sum(b - a for a, b in stretches if not _is_paused(crew, a))


def _is_paused(crew, moment):
    return any(since <= moment < until for since, until in _pauses(crew))


def _shifted(crew, moment, length, direction):
    """The nearest moment, forwards or backwards, with so much working time in between."""
    other = moment
    while missing := length - _worked(crew, *sorted([moment, other])):
        other += direction * missing
        for since, until in sorted(_pauses(crew), reverse=direction < 0):
            if since < other < until:
                other = until if direction > 0 else since
    return other


def _link_limits(task, start, end):
    """The earliest start and the earliest end that the task's links allow."""
    limits = {"S": [0], "F": [0]}
    for link in task.all_links:
        time = (start if link.type[0] == "S" else end)[link.task]
        limits[link.type[1]].append(time + _fraction(link.lag))
    return max(limits["S"]), max(limits["F"])


def _times(instance, on, work, may_wait, order):
    start, end, tasks = {}, {}, {task.name: task for task in instance.tasks}

    def has_room(name, since, until):
        # A load rises only where a task starts.
        moments = [since, *(t for t in start.values() if since < t < until)]
        return all(
            share + sum(on[k].get(person, 0) for k in end if start[k] <= t < end[k])
            <= _most(person)
            for t in moments
            for person, share in on[name].items()
        )

    def place(name, since, least_end):
        crew, task = on[name], tasks[name]
        rate = sum(share * _fraction(person.speed) for person, share in crew.items())
        length = max(work[name] and work[name] / rate, _fraction(task.min_duration))
        since = max([since, *(_fraction(person.joins or 0) for person in crew)])
        since = max(since, _shifted(crew, least_end, length, -1))
        if may_wait and length:
            returns = (until for _, until in _pauses(crew))
            since = next(
                t
                for t in sorted({since, *end.values(), *returns})
                if t >= since
                and not _is_paused(crew, t)
                and has_room(name, t, max(_shifted(crew, t, length, 1), least_end))
            )
        start[name], end[name] = since, max(_shifted(crew, since, length, 1), least_end)

    listed = []
    while len(listed) < len(tasks):
        ready = (k for k in order or tasks if {*listed} >= {*tasks[k].earlier_tasks})
        listed.append(next(k for k in ready if k not in listed))
    for name in (name for name in listed if tasks[name].start is not None):
        place(name, _fraction(tasks[name].start), 0)
    for name in (name for name in listed if name not in end):
        since, least_end = _link_limits(tasks[name], start, end)
        place(name, max(since, _fraction(tasks[name].not_before or 0)), least_end)
    return start, end


def _lateness(task, crew, start, end):
    limits = [task.due, *(person.leaves for person in crew)]
    late = sum(max(0, end[task.name] - _fraction(one)) for one in limits if one is not None)
    if task.start is not None:
        least_start, least_end = _link_limits(task, start, end)
        late += start[task.name] - _fraction(task.start)
        late += max(0, least_start - start[task.name], least_end - end[task.name])
    return late


def _measures(instance, on, start, end):
    cost = sum(
        _fraction(person.salary) * share * _worked(on[name], start[name], end[name])
        for name in on
        for person, share in on[name].items()
    )
    overwork = 0
    for since, until in pairwise(sorted({*start.values(), *end.values()})):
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
        rate = {
            name: sum(x * scale[p] * _fraction(p.speed) for p, x in on[name].items())
            for name in ready
        }
        step = min(left[name] / rate[name] for name in ready)
        for name in ready:
            left[name] -= rate[name] * step
        now += step
        cost += step * sum(_fraction(p.salary) * min(_most(p), load[p]) for p in load)
    return now, cost, 0
