"""How a plan is described, the same in pictures, the terminal and the report."""

from __future__ import annotations

from typing import TYPE_CHECKING

from tspmp_cli.tables.table import number_spec
from tspmp_core.formats.plan_files.briefing import dates_line

if TYPE_CHECKING:
    from tspmp_core.evaluator.explanation import Explanation, ScheduledTask


def in_time_order(plan: Explanation) -> list[int]:
    """The tasks' positions, the earliest first."""
    tasks = plan.schedule
    return sorted(range(len(tasks)), key=lambda j: (tasks[j].start, tasks[j].end))


def percent(share: float) -> str:
    """A dedication as a whole percentage, which is blank only for none at all."""
    if 0 < share < 0.005:
        return "<1"
    return f"{100 * share:.0f}" if share else ""


def score_line(plan: Explanation) -> str:
    """`Duration 19.31, cost 789,216, objective 2.720`, with a warning if the plan is unusable."""
    score = plan.score
    duration, cost, objective = (
        format(value, number_spec([value]))
        for value in (score.duration, score.cost, score.objective)
    )
    opening = "Duration" if score.feasible else "NOT FEASIBLE: duration"
    return f"{opening} {figures(plan, duration, cost, objective)}"


def figures(plan: Explanation, duration: str, cost: str, objective: str) -> str:
    """The duration with its unit, the cost if anybody is paid, and the objective."""
    unit = f" {plan.instance.time_unit}s" if plan.instance.time_unit else ""
    return f"{duration}{unit}{f', cost {cost}' * plan.has_pay}, objective {objective}"


def subtitle(plan: Explanation) -> str:
    """What stands under a picture's heading: the score, and the dates if there are any."""
    return "\n".join(filter(None, [score_line(plan), dates_line(plan)]))


def model_line(plan: Explanation) -> str:
    """`Under meetings.py. Measures: assignments 31`, or nothing without a model file."""
    if not (file := plan.settings.model_file):
        return ""
    own = {name: value for name, value in plan.measures.items() if name != "objective"}
    whose = ", whose objective this is" * ("objective" in plan.measures)
    return f"Under {file.path}{whose}" + (f". Measures: {measures_text(own)}" if own else "")


def measures_text(measures: dict[str, float]) -> str:
    return ", ".join(f"{name} {value:,.6g}" for name, value in measures.items())


def critical_path(plan: Explanation) -> str:
    """What the marked tasks are called."""
    return "critical path" + ", through links and busy people" * (plan.settings.overwork == "wait")


def bar_note(task: ScheduledTask) -> str:
    """What is special about a task's bar: nobody on it, or a team's factor."""
    if not (task.staff or task.needs_nobody):
        return "nobody"
    return f"×{task.factor:.3g}" if task.factor != 1 else ""
