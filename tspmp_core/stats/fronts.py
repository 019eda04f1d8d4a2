"""The fronts of a study's runs: their hypervolume and their attainment surfaces.

A point is (duration, cost), and lower is better in both. moocore does the geometry.
"""

import math
from collections.abc import Iterator, Sequence

import numpy as np

from tspmp_core.campaigns.study import Group, Points, Study
from tspmp_core.model.instance import Instance
from tspmp_core.model.timing import last_hindrance
from tspmp_core.text import count

_TIME_MARGIN = 2.0
"""The cheapest plans that searches find take up to about twice as long as one person would."""
_COST_MARGIN = 1.1
"""It leaves some hypervolume where all plans cost the same."""
_NO_POINTS = np.empty((0, 2))


def has_fronts(study: Study) -> bool:
    """Whether some configuration keeps fronts. Only then is hypervolume reported, for all."""
    return any(one.keep_front for one in study.campaign.configurations)


def reference_point(instance: Instance) -> tuple[float, float]:
    """Find the point that hypervolume is measured from. It follows from the instance alone.

    The duration is twice that of doing the tasks one after the other, each at the pace of the
    lowest-paid employee with a skill for it. The cost is 1.1 times that of all work at the highest
    salary. In both, a task's workload counts at the factor of the instance's slowest team for it,
    if that is above 1. Both are rounded to four digits, and one that is 0 becomes 1. Lags, least
    durations and the time until the last earliest start, joining or leave are added.

    Args:
        instance: The project.

    Returns:
        The duration and the cost.
    """
    by_salary = sorted(instance.employees, key=lambda one: (one.salary, one.availability))
    teams = instance.settings.teams_of(instance) if instance.settings else instance.teams
    slowest: dict[str, float] = {}
    for team in teams:
        for name in team.tasks or instance.task_names:
            slowest[name] = max(team.factor, slowest.get(name, 1.0))
    work, time = [], []
    for task in instance.tasks:
        needed = set(task.skills)
        cheapest = next((one for one in by_salary if needed.intersection(one.skills)), by_salary[0])
        work.append(task.workload * slowest.get(task.name, 1.0))
        time.append(max(work[-1] / cheapest.availability / cheapest.speed, task.min_duration))
        time.append(max([0, *(link.lag for link in task.links)]))
        work.append(task.min_duration * task.min_people * (task.max_people != 0))
    duration = math.fsum(time) + last_hindrance(instance)
    cost = math.fsum(work) * max(one.salary / min(one.speed, 1) for one in by_salary)
    return _rounded(_TIME_MARGIN * duration) or 1.0, _rounded(_COST_MARGIN * cost) or 1.0


def _rounded(number: float) -> float:
    """To four digits, so that the point can be quoted exactly."""
    return float(f"{number:.4g}")


def run_fronts(group: Group) -> list[Points]:
    """List the points of each of a group's runs.

    Args:
        group: One instance under one configuration.

    Returns:
        For each row of `group.runs`, an array with a row of duration and cost for each plan, the
        fastest first. A run without a front has its one plan, and an infeasible run has none.
    """
    runs = group.runs
    if group.fronts is not None:
        return [group.fronts.get(seed, _NO_POINTS) for seed in runs["seed"].tolist()]
    points = np.column_stack([runs["duration"], runs["cost"]])
    return [points[r : r + found] for r, found in enumerate(runs["feasible"].tolist())]


def hypervolumes(group: Group) -> Points:
    """Measure each of a group's runs from the instance's `reference_point`.

    Args:
        group: One instance under one configuration.

    Returns:
        For each row of `group.runs`, the area that its `run_fronts` dominate, in units of
        duration × cost. Higher is better. It is 0 for an infeasible run.
    """
    reference, runs = reference_point(group.instance), group.runs
    if group.fronts is None:  # One rectangle each, and such groups may have a great many runs.
        sooner, cheaper = reference[0] - runs["duration"], reference[1] - runs["cost"]
        return np.where(runs["feasible"] & (sooner > 0) & (cheaper > 0), sooner * cheaper, 0.0)
    import moocore

    measure = moocore.Hypervolume(ref=reference)
    return np.array([measure(one) if len(one) else 0.0 for one in run_fronts(group)], np.float64)


def attainment_surfaces(group: Group, shares: Sequence[float] = (0.5,)) -> list[Points]:
    """Find what a given share of a group's runs reach or beat.

    Args:
        group: One instance under one configuration.
        shares: Each from 0 to 1. 0.5 gives the median surface, 0 what any run attains, and 1
            what all do. Infeasible runs count, and attain nothing.

    Returns:
        For each share, the corners of a staircase as rows of duration and cost, the fastest
        first. There are none if too few runs are feasible.
    """
    import moocore

    found = [one for one in run_fronts(group) if len(one)]
    surfaces = []
    for share in shares:
        needed = max(math.ceil(round(share * len(group.runs), 9)), 1)
        if needed > len(found):
            surfaces.append(_NO_POINTS)
            continue
        sets = np.repeat(np.arange(len(found)), [len(one) for one in found])
        # moocore rounds a percentile up to whole runs, so half a run less is safe from rounding.
        percentile = 100 * (needed - 0.5) / len(found)
        corners = moocore.eaf(np.concatenate(found), sets, percentiles=[percentile])[:, :2]
        surfaces.append(corners[corners[:, 0].argsort()])
    return surfaces


def hypervolume_caveats(study: Study) -> Iterator[str]:
    """A sentence if feasible runs have no hypervolume, which a table of means would hide."""
    if not has_fronts(study):
        return
    if any(one.objectives for one in study.campaign.configurations):
        yield "Hypervolume is of duration and cost alone. See --measure normalised-hypervolume."
    beyond = sum(int((hypervolumes(g)[g.runs["feasible"]] == 0).sum()) for g in study.groups)
    if beyond:
        yield (
            f"The hypervolume is 0 for {count(beyond, 'feasible run')} whose plans are all slower "
            "or dearer than the reference point."
        )
