"""The best plan of each group, as far as the page has room."""

import json
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

from tspmp_cli.report.data_urls import data_url
from tspmp_core.campaigns.study import Group, Study
from tspmp_core.evaluator.explanation import Explanation
from tspmp_core.model.instance import Instance
from tspmp_core.model.result import RunResult
from tspmp_core.stats.archive import Archive, best_plans
from tspmp_core.stats.standings import rank_key

_MOST_BYTES = 3_400_000
"""Bytes for all plans together."""


class ShownPlan(NamedTuple):
    run: RunResult
    explanation: Explanation


def shown_plans(parts: Sequence[Study], archive: Archive) -> list[list[ShownPlan]]:
    """For each instance, its groups' best plans from the best group down.

    Where room is short, every instance gets its first plan before any gets a second.
    """
    wanted = sorted(
        ((place, i, group) for i, part in enumerate(parts) for place, group in _ranked(part)),
        key=lambda entry: entry[:2],
    )
    chosen, room = [], _MOST_BYTES
    for _, i, group in wanted:
        if (size := _size(group.instance)) <= room:
            room -= size
            chosen.append((i, replace(parts[i], groups=(group,))))
    plans: list[list[ShownPlan]] = [[] for _ in parts]
    found = best_plans([part for _, part in chosen], archive)
    for (i, _), plan in zip(chosen, found, strict=True):
        plans[i].append(ShownPlan(*plan))
    return plans


def plan_link(plan: ShownPlan) -> str:
    """The plan as a file that `evaluate` and `show` read."""
    record = json.dumps(plan.run.to_json(), separators=(",", ":"))
    return data_url("application/json", record.encode())


def _ranked(part: Study) -> Iterator[tuple[int, Group]]:
    return enumerate(sorted((group for group in part.groups if len(group.runs)), key=rank_key))


def _size(instance: Instance) -> int:
    """At most about this many bytes go into a plan's table and file."""
    names = sum(len(name.encode()) for name in (*instance.task_names, *instance.employee_names))
    names += sum(len(f"{task.id or ''}{task.group or ''}".encode()) for task in instance.tasks)
    return 5_000 + 2 * names + len(instance.tasks) * (170 + 28 * len(instance.employees))
