"""A plan for people to read: its score, who does what and when, and the rules it breaks."""

from tspmp_cli.console import show
from tspmp_cli.tables.table import Column, Table
from tspmp_cli.views.plan_words import (
    critical_path,
    dates_line,
    figures,
    in_time_order,
    measures_text,
    model_line,
    with_weekday,
)
from tspmp_core import Explanation, RunResult
from tspmp_core.errors import listing
from tspmp_core.evaluator.explanation import ScheduledTask
from tspmp_core.model.calendar import DAY_MINUTES
from tspmp_core.text import count

_MOST_VIOLATIONS = 100
_MOST_COLLEAGUES = 3


def show_plan(plan: Explanation, by_person: bool | None = None) -> None:
    """Print the score, the schedule, each person's part, and the rules that the plan breaks.

    Each person's tasks are listed if `by_person` says so, and by default if the plan has dates.
    """
    score = plan.score
    verdict = "Feasible plan" if score.feasible else "Infeasible plan, not usable"
    numbers = _figure(score.duration), _money(score.cost), _figure(score.objective, 4)
    show(f"{verdict}: duration {figures(plan, *numbers)}")
    if plan.calendar:
        show(f"{dates_line(plan)}.")
    if plan.settings.model_file:
        show(f"{model_line(plan)}.")
    if not all(task.staff for task in plan.schedule):
        show("A task with nobody on it counts as taking no time, so these figures are too low.")
    show()
    _schedule(plan).show()
    show()
    if by_person or (by_person is None and plan.calendar):
        _lists(plan).show()
        show()
    _people(plan).show()
    if plan.violations:
        show(f"\n{count(len(plan.violations), 'broken rule')}:")
        for violation in plan.violations[:_MOST_VIOLATIONS]:
            show(f"  {violation.message}")
        if len(plan.violations) > _MOST_VIOLATIONS:
            show("  and more, which --format json lists.")


def show_origin(run: RunResult) -> None:
    """Print what found a plan and with how much effort, and whether it would again."""
    effort = count(run.evaluations, "evaluation")
    if not run.repeatable:
        effort += f" and {_figure(run.seconds)} s"
    show(f"\nFound by {run.algorithm}, seed {run.seed}, in {effort}.")
    of_run = {name: run.measures[name] for name in run.traces}
    if of_run:
        show(f"It recorded {measures_text(of_run)}.")
    if not run.repeatable:
        show(
            "This run is not repeatable: where time ends a search, the seed does not fix the plan."
        )


def _schedule(plan: Explanation) -> Table:
    teams, dated = any(task.factor != 1 for task in plan.schedule), plan.calendar is not None
    columns = [
        Column("task"),
        Column("start", right=True),
        Column("end", right=True),
        *[Column("days", right=True)] * dated,
        Column("", joined=True),
    ]
    return Table(
        [
            *columns,
            *[Column("factor" if plan.settings.model else "team", right=True)] * teams,
            Column("who"),
        ],
        [
            [
                task.task,
                str(task.start_date or _figure(task.start)),
                str(task.end_date or _figure(task.end)),
                *[_working_days(plan, task)] * dated,
                "*" if task.critical else "",
                *["" if task.factor == 1 else f"×{task.factor:.4g}"] * teams,
                _staff(task),
            ]
            for task in (plan.schedule[j] for j in in_time_order(plan))
        ],
        notes=[f"* on the {critical_path(plan)}"],
    )


def _working_days(plan: Explanation, task: ScheduledTask) -> str:
    start, end = plan.minutes(task)
    days = (end - start) / DAY_MINUTES
    return f"{days:.1g}" if 0 < days < 0.1 else f"{days:,.1f}"


def _lists(plan: Explanation) -> Table:
    """What each person does when."""
    rows = [
        [
            name,
            task.task,
            with_weekday(task.start_date) if task.start_date else _figure(task.start),
            with_weekday(task.end_date) if task.end_date else _figure(task.end),
            _share(task, name),
            listing([other for other in task.staff if other != name], _MOST_COLLEAGUES),
        ]
        for name in plan.instance.employee_names
        for task in plan.tasks_of(name)
    ]
    numbers = [Column(title, right=True) for title in ("start", "end", "share")]
    scaled = "Where someone's shares add up to more than their day, all are scaled down."
    notes = [scaled] * (plan.settings.overwork == "normalise")
    columns = [Column("for"), Column("task"), *numbers, Column("with")]
    return Table(columns, rows, notes, sectioned=True)


def _staff(task: ScheduledTask) -> str:
    return ", ".join(f"{name} {_share(task, name)}".rstrip() for name in task.staff) or "nobody"


def _share(task: ScheduledTask, employee: str) -> str:
    """A person's share of a task. That of a milestone means nothing, and is left out."""
    return f"{100 * task.staff[employee]:.4g}%" if task.end > task.start else ""


def _people(plan: Explanation) -> Table:
    part_time = any(employee.availability < 1 for employee in plan.instance.employees)
    rows = []
    for i, employee in enumerate(plan.instance.employees):
        worked, peak = plan.effort(i)
        rows.append(
            [
                employee.name,
                str(sum(share > 0 for share in plan.dedication[i])),
                *[f"{100 * employee.availability:.4g}%"] * part_time,
                f"{worked / (plan.score.duration or 1):.0%}",
                f"{peak:.0%}",
                *[_money(worked * employee.salary)] * plan.has_pay,
            ]
        )
    titles = "tasks", *["available"] * part_time, "mean load", "peak load", *["cost"] * plan.has_pay
    return Table([Column("employee"), *(Column(title, right=True) for title in titles)], rows)


def _figure(value: float, decimals: int = 2) -> str:
    return f"{value:.3g}" if 0 < value < 0.1 or value >= 1e15 else f"{value:,.{decimals}f}"


def _money(value: float) -> str:
    return _figure(value, 0 if value >= 1000 else 2)
