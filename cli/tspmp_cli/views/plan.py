"""A plan for people to read: its score, who does what and when, and the rules it breaks."""

import math
from collections.abc import Callable
from functools import partial

from tspmp_cli.console import show
from tspmp_cli.tables.table import Column, Table
from tspmp_cli.views.plan_words import (
    critical_path,
    figures,
    in_time_order,
    measures_text,
    model_line,
)
from tspmp_core import Explanation, RunResult
from tspmp_core.errors import listing
from tspmp_core.evaluator.explanation import ScheduledTask
from tspmp_core.formats.plan_files.briefing import (
    dates_line,
    remarks,
    sections,
    staff_text,
)
from tspmp_core.formats.plan_files.outline import label
from tspmp_core.formats.plan_files.words import with_weekday
from tspmp_core.model.calendar import DAY_MINUTES
from tspmp_core.model.timing import working_minutes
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
    if not all(task.staff or task.needs_nobody for task in plan.schedule):
        show("A task with nobody on it counts as taking no time, so these figures are too low.")
    for remark in remarks(plan):
        show(remark)
    show()
    for title, header, rows, note in sections(plan):
        first = "due task" if title == "Due dates" else header[0]
        Table([Column(first), *map(Column, header[1:])], rows, [note] if note else ()).show()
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
    tasks, labels = [plan.schedule[j] for j in in_time_order(plan)], plan.instance.labels
    columns: list[tuple[Column, Callable[[ScheduledTask], str]]] = []
    if "id" in labels:
        columns.append((Column("id"), lambda task: task.id or ""))
    columns.append((Column("task"), lambda task: task.task))
    if "group" in labels:
        columns.append((Column("group"), lambda task: task.group or ""))
    columns += [
        (Column("start", right=True), lambda task: str(task.start_date or _figure(task.start))),
        (Column("end", right=True), lambda task: str(task.end_date or _figure(task.end))),
    ]
    if plan.calendar:
        columns.append((Column("days", right=True), partial(_working_days, plan)))
    if (plan.order or plan.calendar) and tasks[0].slack is not None:
        columns.append((Column("slack", right=True), partial(_slack, plan)))
    columns.append((Column("", joined=True), lambda task: "*" if task.critical else ""))
    if any(task.factor != 1 for task in tasks):
        factor = Column("factor" if plan.settings.model else "team", right=True)
        columns.append((factor, lambda task: "" if task.factor == 1 else f"×{task.factor:.4g}"))
    columns.append((Column("who"), _who))
    rows = [[cell(task) for _, cell in columns] for task in tasks]
    return Table([column for column, _ in columns], rows, [f"* on the {critical_path(plan)}"])


def _slack(plan: Explanation, task: ScheduledTask) -> str:
    """In days beside dates, and rounded down, so that it can be relied on."""
    slack, digits = task.slack or 0.0, 2
    if plan.calendar:
        slack, digits = working_minutes(slack, plan.instance) / DAY_MINUTES, 1
    return f"{math.floor(slack * 10**digits + 1e-3) / 10**digits:,.{digits}f}" if slack else ""


def _who(task: ScheduledTask) -> str:
    return staff_text(task, len(task.staff)) + (", with a pause" if task.pauses else "")


def _working_days(plan: Explanation, task: ScheduledTask) -> str:
    start, end = plan.minutes(task)
    days = (end - start) / DAY_MINUTES
    return f"{days:.1g}" if 0 < days < 0.1 else f"{days:,.1f}"


def _lists(plan: Explanation) -> Table:
    """What each person does when."""
    rows = [
        [
            name,
            label(task),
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
                str(len(plan.tasks_of(employee.name))),
                *[f"{100 * employee.availability:.4g}%"] * part_time,
                f"{plan.busy(i):.0%}",
                f"{peak:.0%}",
                *[_money(worked * employee.salary)] * plan.has_pay,
            ]
        )
    titles = "tasks", *["available"] * part_time, "busy", "peak load", *["cost"] * plan.has_pay
    return Table([Column("employee"), *(Column(title, right=True) for title in titles)], rows)


def _figure(value: float, decimals: int = 2) -> str:
    return f"{value:.3g}" if 0 < value < 0.1 or value >= 1e15 else f"{value:,.{decimals}f}"


def _money(value: float) -> str:
    return _figure(value, 0 if value >= 1000 else 2)
