"""What people cost for the whole length of a project, whether they are busy or not."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tspmp_core.campaigns.study import Group, Points
from tspmp_core.model.instance import Instance
from tspmp_core.model.measures import PAYROLL
from tspmp_core.model.timing import Clock


def payroll(instance: Instance, durations: Points) -> Points:
    """For each duration: everybody's salary × availability, from joining to leaving or the end."""
    clock, total = Clock(instance), np.zeros(len(durations))
    for one in instance.employees:
        there = np.minimum(durations, clock.end_of(one.leaves)) - max(clock.start_of(one.joins), 0)
        total += one.salary * one.availability * there.clip(0)
    return total


def with_payrolls(groups: Sequence[Group]) -> tuple[Group, ...]:
    """If any of the groups has `changes`, all that pay somebody get the measure `payroll`."""
    if not any(group.configuration.changes for group in groups):
        return tuple(groups)
    return tuple(
        replace(
            one, measures={PAYROLL: payroll(one.instance, one.runs["duration"]), **one.measures}
        )
        if any(person.salary for person in one.instance.employees)
        else one
        for one in groups
    )
