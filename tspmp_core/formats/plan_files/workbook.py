"""A plan as a workbook for a manager: a summary, the schedule and who does what when."""

import math
from collections.abc import Sequence
from datetime import date
from pathlib import Path
from typing import Any

from tspmp_core import limits
from tspmp_core.errors import listing
from tspmp_core.evaluator.explanation import Explanation, ScheduledTask
from tspmp_core.formats.cells.settings_sheet import SETTINGS_SHEET, settings_rows
from tspmp_core.formats.cells.xlsx_writer import (
    ALERT,
    HEADER_ROW,
    INK,
    TINT,
    StyledWorkbook,
    Value,
    new_workbook,
)
from tspmp_core.formats.plan_files.briefing import remarks, sections
from tspmp_core.formats.plan_files.calendar_table import (
    CALENDAR_NOTE,
    CALENDAR_SHEET,
    calendar_rows,
)
from tspmp_core.formats.plan_files.earlier import SCHEDULE_SHEET
from tspmp_core.formats.plan_files.matrix import ASSIGNMENTS, matrix_rows
from tspmp_core.formats.plan_files.order import ORDER, order_rows
from tspmp_core.model.calendar import DAY_MINUTES, Calendar
from tspmp_core.model.risk import Risk
from tspmp_core.text import count

Record = dict[str, Value]
"""A row, by its columns' headings."""

_TWO_PLACES = "#,##0.00"
_NUMBERS = {
    **dict.fromkeys(
        ["Start", "End", "Duration", "Working days", "Slack", "Team factor"], _TWO_PLACES
    ),
    **dict.fromkeys(["Available", "Busy", "Share", "Chance"], "0%"),
    "Time worked": _TWO_PLACES,
    "Cost": "#,##0",
    "Objective": "0.0000",
}
_AFTER_A_CHANGE = "After a change, save and run tspmp evaluate to score the new plan."
_NOTES = {
    "Due dates": "The margin is the working time between a task's end and its due date.",
    "Groups": "From the first start to the last end of each group's tasks.",
    "Changes": "How this plan differs from the earlier one.",
}
_TITLES = {"id": "ID", "group": "Group"}
_MOST_NAMED = 100
_MOST_VIOLATIONS = 1000
_MOST_CHARTED = 400


def write_plan_workbook(plan: Explanation, path: Path) -> None:
    with new_workbook(path) as book:
        summary = _add_summary(book, plan)
        for title, header, rows, note in sections(plan):
            cells = [[one.capitalize() for one in header], *rows]
            book.add_table(title, note or _NOTES[title], cells)
        if plan.risk:
            _add_distribution(book, plan, plan.risk)
        schedule = _add_schedule(book, plan)
        _add_lists(book, plan)
        _add_assignments(book, plan)
        if plan.order:
            note = (
                "Tasks take their people in the order of these numbers. To move a task, change its "
                f"number: 2.5 lies between 2 and 3. {_AFTER_A_CHANGE}"
            )
            book.add_table(ORDER, note, order_rows(plan.order))
        _add_people(book, plan)
        if plan.violations:
            shown = plan.violations[:_MOST_VIOLATIONS]
            note = f"The plan breaks {count(len(plan.violations), 'rule')}; {len(shown)} are shown."
            book.add_table(
                "Problems", note, [["Problem"], *([f"{v.message:.2000}"] for v in shown)]
            )
        if plan.calendar:
            _add_calendar(book, plan.calendar)
        note = "The plan is scored under these settings. All others are at their defaults."
        book.add_table(SETTINGS_SHEET, note, settings_rows(plan.settings))
        if len(schedule) <= _MOST_CHARTED:
            summary.insert_chart(HEADER_ROW + 3, 0, _gantt_chart(book, plan, schedule))


def _add_records(book: StyledWorkbook, title: str, note: str, records: Sequence[Record]) -> Any:
    rows: list[list[Value]] = [list(records[0]), *(list(one.values()) for one in records)]
    return book.add_table(title, note, rows, _NUMBERS)


def _add_summary(book: StyledWorkbook, plan: Explanation) -> Any:
    score = plan.score
    record: Record = {"Project": plan.instance.name, "Feasible": "yes" if score.feasible else "NO"}
    if days := _days(plan.schedule):
        record |= {"Start date": min(days), "End date": max(days)}
    record["Duration"] = score.duration
    if plan.has_pay:
        record["Cost"] = score.cost
    record["Objective"] = score.objective
    verdict = "keeps every rule" if score.feasible else "cannot be used: see the sheet Problems"
    weighed = "cost and duration" if plan.has_pay else "the duration"
    note = f"This plan {verdict}. The objective weighs {weighed}; lower is better.{_unit(plan)}"
    if file := plan.settings.model_file:
        record |= {name: value for name, value in plan.measures.items() if name != "objective"}
        note = f"This plan {verdict}. It is scored under {file.path}.{_unit(plan)}"
    sheet = _add_records(book, "Summary", " ".join([note, *remarks(plan)]), [record])
    sheet.freeze_panes(0, 0)
    return sheet


def _add_distribution(book: StyledWorkbook, plan: Explanation, risk: Risk) -> None:
    """The duration at each per cent, and its curve, which stands on the sheet Risk."""
    records: list[Record] = [
        {"Chance": percent / 100, "Duration": time}
        | ({"End date": day} if (day := plan.date_at(time, True)) else {})
        for percent, time in enumerate(risk.quantiles)
    ]
    note = f"The chance that the plan takes at most so long.{_unit(plan)}"
    _add_records(book, "Distribution", note, records)
    chances, times = (
        ["Distribution", HEADER_ROW + 1, column, HEADER_ROW + len(records), column]
        for column in (0, 1)
    )
    chart = book.book.add_chart({"type": "scatter", "subtype": "straight"})
    chart.add_series({"categories": times, "values": chances, "line": {"color": INK}})
    chart.set_title({"name": "The chance of having ended", "name_font": {"size": 12}})
    chart.set_legend({"none": True})
    unit = f" ({plan.instance.time_unit}s)" if plan.instance.time_unit else ""
    least = math.floor(risk.quantiles[0])
    chart.set_x_axis({"name": f"Duration{unit}", "min": least, "num_format": "General"})
    chart.set_y_axis({"min": 0, "max": 1, "num_format": "0%"})
    book.book.get_worksheet_by_name("Risk").insert_chart(HEADER_ROW + 7, 0, chart)


def _add_schedule(book: StyledWorkbook, plan: Explanation) -> list[Record]:
    records, labels = list[Record](), plan.instance.labels
    for task in sorted(plan.schedule, key=lambda one: (one.start, one.end)):
        record: Record = {"Task": task.task, **_labels(task, labels), **_when(task)}
        if days := _days([task]):
            start, end = plan.minutes(task)
            record["Working days"] = (end - start) / DAY_MINUTES
            record["Calendar days"] = (days[1] - days[0]).days + 1
        else:
            record["Duration"] = task.end - task.start
        if task.slack is not None:
            record["Slack"] = task.slack
        record |= {"Team factor": task.factor, "Critical": "yes" if task.critical else ""}
        records.append(record | {"People": _staff(task.staff)})
    note = "Slack is how much longer a task could take, if all others go as planned."
    note += _unit(plan) if plan.calendar else f" Time counts from the project's start.{_unit(plan)}"
    _add_records(book, SCHEDULE_SHEET, note, records)
    return records


def _add_lists(book: StyledWorkbook, plan: Explanation) -> None:
    """Each person's tasks in turn, with a filter for picking one person."""
    if not 0 < sum(len(task.staff) for task in plan.schedule) <= limits.TABLES:
        return
    labels = plan.instance.labels
    records: list[Record] = [
        {
            "Employee": name,
            "Task": task.task,
            **_labels(task, labels),
            **_when(task),
            "Share": task.staff[name],
            "With": listing([other for other in task.staff if other != name]),
        }
        for name in plan.instance.employee_names
        for task in plan.tasks_of(name)
    ]
    note = "What each person does when, and with what share of the working day."
    if plan.settings.overwork == "normalise":
        note += " Where someone's shares add up to more than their day, all are scaled down."
    sheet = _add_records(book, "By person", note, records)
    sheet.autofilter(HEADER_ROW, 0, HEADER_ROW + len(records), len(records[0]) - 1)


def _add_assignments(book: StyledWorkbook, plan: Explanation) -> None:
    note = (
        "The share of the working day that each person gives a task while it runs. "
        + _AFTER_A_CHANGE
    )
    whole = all(round(share, 2) == share for row in plan.dedication for share in row)
    form = f'{"0%" if whole else "0.0%"};;"–"'
    sheet = book.add_table(ASSIGNMENTS, note, matrix_rows(plan.instance, plan.dedication), form)
    scale = {"type": "2_color_scale", "min_color": "#FFFFFF", "max_color": TINT}
    ends = {"min_type": "num", "min_value": 0, "max_type": "num", "max_value": 1}
    last = HEADER_ROW + len(plan.dedication), len(plan.schedule)
    sheet.conditional_format(HEADER_ROW + 1, 1, *last, scale | ends)


def _add_people(book: StyledWorkbook, plan: Explanation) -> None:
    part_time = any(person.availability < 1 for person in plan.instance.employees)
    records = []
    for i, person in enumerate(plan.instance.employees):
        worked, _ = plan.effort(i)
        record: Record = {"Employee": person.name}
        record |= {"Tasks": len(plan.tasks_of(person.name)), "Time worked": worked}
        if part_time:
            record["Available"] = person.availability
        record["Busy"] = plan.busy(i)
        if plan.has_pay:
            record["Cost"] = worked * person.salary
        records.append(record)
    note = f"Busy is the time worked as a share of the time that a person is there.{_unit(plan)}"
    _add_records(book, "People", note, records)


def _add_calendar(book: StyledWorkbook, calendar: Calendar) -> None:
    sheet = book.add_table(
        CALENDAR_SHEET, f"{CALENDAR_NOTE} {_AFTER_A_CHANGE}", calendar_rows(calendar)
    )
    # A holiday that is typed below the table stays text too.
    sheet.set_column(0, 1, 28, book.style(num_format="@", align="left", indent=1))


def _gantt_chart(book: StyledWorkbook, plan: Explanation, schedule: Sequence[Record]) -> Any:
    """Stacked bars from the schedule sheet: an invisible one up to each start, then the task."""
    days = _days(plan.schedule)
    titles = ("Task", "Start date", "Calendar days") if days else ("Task", "Start", "Duration")
    first, last = HEADER_ROW + 1, HEADER_ROW + len(schedule)
    columns = map(list(schedule[0]).index, titles)
    names, starts, durations = (["Schedule", first, column, last, column] for column in columns)
    colours = [{"fill": {"color": ALERT if one["Critical"] else TINT}} for one in schedule]
    chart = book.book.add_chart({"type": "bar", "subtype": "stacked"})
    chart.add_series({"categories": names, "values": starts, "fill": {"none": True}, "gap": 50})
    chart.add_series({"categories": names, "values": durations, "points": colours})
    chart.set_title({"name": "Schedule (critical tasks in orange)", "name_font": {"size": 12}})
    chart.set_legend({"none": True})
    chart.set_y_axis({"reverse": True, "interval_unit": 1})
    axis: dict[str, Any] = {"min": 0, "num_format": "General"}
    if days:
        origin = date(1899, 12, 30).toordinal()  # Spreadsheets count their days from here.
        low, high = min(days).toordinal() - origin, max(days).toordinal() - origin + 1
        step = 7 * ((high - low) // 50 + 1) if high - low > 7 else 1
        axis = {"min": low, "max": high, "major_unit": step, "num_format": "yyyy-mm-dd"}
    chart.set_x_axis(axis | {"major_gridlines": {"visible": True, "line": {"color": "#D9DEE5"}}})
    chart.set_size({"width": 900 if days else 760, "height": 110 + 24 * len(schedule)})
    return chart


def _days(tasks: Sequence[ScheduledTask]) -> list[date]:
    """Each task's first and last day. Empty for a plan without dates."""
    return [day for task in tasks for day in (task.start_date, task.end_date) if day]


def _labels(task: ScheduledTask, used: Sequence[str]) -> Record:
    return {_TITLES[key]: getattr(task, key) or "" for key in used}


def _when(task: ScheduledTask) -> Record:
    if task.start_date and task.end_date:
        return {"Start date": task.start_date, "End date": task.end_date}
    return {"Start": task.start, "End": task.end}


def _unit(plan: Explanation) -> str:
    """A sentence to append, if the unit of time is known."""
    return f" Times are in working {plan.instance.time_unit}s." if plan.instance.time_unit else ""


def _staff(shares: dict[str, float]) -> str:
    return listing([f"{name} {share:.0%}" for name, share in shares.items()], _MOST_NAMED)
