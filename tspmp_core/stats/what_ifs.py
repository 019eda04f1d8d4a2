"""The answers to what-ifs, in days and money."""

from collections.abc import Iterator
from dataclasses import dataclass
from datetime import date
from typing import Any

import numpy as np

from tspmp_core.campaigns.configuration import Configuration
from tspmp_core.campaigns.study import Group, Study
from tspmp_core.model.measures import PAYROLL
from tspmp_core.model.time_units import HOURS
from tspmp_core.model.timing import date_at
from tspmp_core.stats.selection import by_instance

BUSY_TIME = (
    "The cost counts only busy time, so hiring can lower it. The payroll pays everybody for the "
    "project’s whole length."
)


@dataclass(frozen=True)
class WhatIf:
    """One configuration on one instance, by the means over its feasible runs.

    A figure is None without such a run, or where the project does not have it.

    Attributes:
        instance: The instance's name.
        configuration: The configuration's name.
        changes: Its `changes` in words. Empty if it has none.
        feasible: The number of feasible runs.
        runs: The number of runs.
        in_days: Whether times are in working days. They are if the project states its unit.
        duration: The duration.
        end_date: The last working day after that time.
        p80_duration: The duration that holds in 80% of scenarios.
        p80_end_date: The last working day after that time.
        cost: The pay for busy time.
        payroll: Everybody's pay for the project's whole length.
    """

    instance: str
    configuration: str
    changes: str
    feasible: int
    runs: int
    in_days: bool
    duration: float | None
    end_date: date | None
    p80_duration: float | None
    p80_end_date: date | None
    cost: float | None
    payroll: float | None

    def to_json(self) -> dict[str, Any]:
        """Convert to plain data.

        Returns:
            An entry of `what_ifs` in `tspmp compare --format json`.
        """
        return {k: str(v) if isinstance(v, date) else v for k, v in vars(self).items()}


def what_ifs(study: Study, baseline: Configuration) -> Iterator[WhatIf]:
    """Every group, each instance's baseline first. There are none unless `changes` differ."""
    if any(one.changes != baseline.changes for one in study.campaign.configurations):
        for part in by_instance(study):
            for group in sorted(part.groups, key=lambda g: g.configuration.name != baseline.name):
                changes = group.configuration.changes
                yield _what_if(group, changes.describe(*part.campaign.instances) if changes else "")


def _what_if(group: Group, changes: str) -> WhatIf:
    project, unit = group.instance, group.instance.time_unit

    def mean(measure: str) -> float | None:
        values = group.counted(measure)
        return None if np.isnan(values).all() else float(np.nanmean(values))

    def ending(measure: str) -> tuple[float | None, date | None]:
        if (time := mean(measure)) is None:
            return None, None
        days = time * HOURS[unit or "day"] / HOURS["day"]
        return days, date_at(time, project, project.calendar, ending=True)

    return WhatIf(
        *(project.name, group.configuration.name, changes),
        *(int(group.runs["feasible"].sum()), len(group.runs), unit is not None),
        *ending("duration"),
        *ending("p80_duration"),
        mean("cost") if PAYROLL in group.measures else None,
        mean(PAYROLL),
    )
