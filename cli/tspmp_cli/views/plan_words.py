"""How a plan is described, the same in pictures, the terminal and the report."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tspmp_cli.tables.table import number_spec

if TYPE_CHECKING:
    from tspmp_core.evaluator.explanation import Explanation, ScheduledTask
    from tspmp_core.model.result import Score


def in_time_order(plan: Explanation) -> list[int]:
    """The tasks' positions, the earliest first."""
    tasks = plan.schedule
    return sorted(range(len(tasks)), key=lambda j: (tasks[j].start, tasks[j].end))


def percent(share: float) -> str:
    """A dedication as a whole percentage, which is blank only for none at all."""
    if 0 < share < 0.005:
        return "<1"
    return f"{100 * share:.0f}" if share else ""


def score_line(score: Score) -> str:
    """`Duration 19.31, cost 789,216, objective 2.720`, with a warning if the plan is unusable."""
    duration, cost, objective = (
        format(value, number_spec([value]))
        for value in (score.duration, score.cost, score.objective)
    )
    opening = "Duration" if score.feasible else "NOT FEASIBLE: duration"
    return f"{opening} {duration}, cost {cost}, objective {objective}"


def bar_note(task: ScheduledTask) -> str:
    """What is special about a task's bar: nobody on it, or a team's factor."""
    if not task.staff:
        return "nobody"
    return f"×{task.factor:.3g}" if task.factor != 1 else ""
