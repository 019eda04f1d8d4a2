"""A plan as a workbook for a manager: a summary, the schedule and who does what."""

from pathlib import Path
from typing import Any

from tspmp_core.errors import listing
from tspmp_core.evaluator.explanation import Explanation, ScheduledTask
from tspmp_core.formats.tables.grid import Rows
from tspmp_core.formats.tables.plan_matrix import ASSIGNMENTS, matrix_rows
from tspmp_core.formats.tables.settings_sheet import SETTINGS_SHEET, settings_rows
from tspmp_core.formats.tables.xlsx_writer import (
    ALERT,
    HEADER_ROW,
    TINT,
    StyledWorkbook,
    new_workbook,
)
from tspmp_core.text import count

_TWO_PLACES = "#,##0.00"
_MOST_NAMED = 100
_MOST_VIOLATIONS = 1000
_MOST_CHARTED = 200


def write_plan_workbook(plan: Explanation, path: Path) -> None:
    with new_workbook(path) as book:
        summary = _add_summary(book, plan)
        _add_schedule(book, plan)
        _add_assignments(book, plan)
        _add_people(book, plan)
        if plan.violations:
            shown = plan.violations[:_MOST_VIOLATIONS]
            note = f"The plan breaks {count(len(plan.violations), 'rule')}; {len(shown)} are shown."
            book.add_table(
                "Problems", note, [["Problem"], *([f"{v.message:.2000}"] for v in shown)]
            )
        if plan.settings.to_json():
            note = "The plan is scored under these settings. All others are at their defaults."
            book.add_table(SETTINGS_SHEET, note, settings_rows(plan.settings))
        if len(plan.schedule) <= _MOST_CHARTED:
            summary.insert_chart(HEADER_ROW + 3, 0, _gantt_chart(book, plan))


def _add_summary(book: StyledWorkbook, plan: Explanation) -> Any:
    score = plan.score
    verdict = "keeps every rule" if score.feasible else "cannot be used: see the sheet Problems"
    rows: Rows = [
        ["Project", "Feasible", "Duration", "Cost", "Objective"],
        [
            plan.instance.name,
            "yes" if score.feasible else "NO",
            score.duration,
            score.cost,
            score.objective,
        ],
    ]
    note = f"This plan {verdict}. The objective weighs cost and duration; lower is better."
    numbers = {"Duration": _TWO_PLACES, "Cost": "#,##0", "Objective": "0.0000"}
    sheet = book.add_table("Summary", note, rows, numbers)
    sheet.freeze_panes(0, 0)
    return sheet


def _add_schedule(book: StyledWorkbook, plan: Explanation) -> None:
    rows: Rows = [
        ["Task", "Start", "End", "Duration", "Team factor", "Critical", "People"],
        *(
            [
                one.task,
                one.start,
                one.end,
                one.end - one.start,
                one.factor,
                "yes" if one.critical else "",
                _staff(one.staff),
            ]
            for one in _by_start(plan)
        ),
    ]
    note = "Time counts from the project's start. A delay in a critical task delays the project."
    book.add_table("Schedule", note, rows, _TWO_PLACES)


def _add_assignments(book: StyledWorkbook, plan: Explanation) -> None:
    note = (
        "The share of the working day that each person gives a task while it runs. "
        "After changing a share, save and run tspmp evaluate to score the new plan."
    )
    whole = all(round(share, 2) == share for row in plan.dedication for share in row)
    form = f'{"0%" if whole else "0.0%"};;"–"'
    sheet = book.add_table(ASSIGNMENTS, note, matrix_rows(plan.instance, plan.dedication), form)
    scale = {"type": "2_color_scale", "min_color": "#FFFFFF", "max_color": TINT}
    ends = {"min_type": "num", "min_value": 0, "max_type": "num", "max_value": 1}
    last = HEADER_ROW + len(plan.dedication), len(plan.schedule)
    sheet.conditional_format(HEADER_ROW + 1, 1, *last, scale | ends)


def _add_people(book: StyledWorkbook, plan: Explanation) -> None:
    rows: list[list[str | float]] = [["Employee", "Tasks", "Time worked", "Busy", "Cost"]]
    for i, person in enumerate(plan.instance.employees):
        worked, _ = plan.effort(i)
        busy = worked / plan.score.duration if plan.score.duration else 0.0
        tasks = sum(share > 0 for share in plan.dedication[i])
        rows.append([person.name, tasks, worked, busy, worked * person.salary])
    note = "Busy is the time worked as a share of the project's duration."
    book.add_table(
        "People", note, rows, {"Time worked": _TWO_PLACES, "Busy": "0%", "Cost": "#,##0"}
    )


def _gantt_chart(book: StyledWorkbook, plan: Explanation) -> Any:
    """Stacked bars from the schedule sheet: an invisible one up to each start, then the task."""
    first, last = HEADER_ROW + 1, HEADER_ROW + len(plan.schedule)
    names, starts, durations = (["Schedule", first, column, last, column] for column in (0, 1, 3))
    colours = [{"fill": {"color": ALERT if one.critical else TINT}} for one in _by_start(plan)]
    chart = book.book.add_chart({"type": "bar", "subtype": "stacked"})
    chart.add_series({"categories": names, "values": starts, "fill": {"none": True}, "gap": 50})
    chart.add_series({"categories": names, "values": durations, "points": colours})
    chart.set_title({"name": "Schedule (critical tasks in orange)", "name_font": {"size": 12}})
    chart.set_legend({"none": True})
    chart.set_y_axis({"reverse": True, "interval_unit": 1})
    grid = {"visible": True, "line": {"color": "#D9DEE5"}}
    chart.set_x_axis({"min": 0, "num_format": "General", "major_gridlines": grid})
    chart.set_size({"width": 760, "height": 110 + 24 * len(plan.schedule)})
    return chart


def _by_start(plan: Explanation) -> list[ScheduledTask]:
    return sorted(plan.schedule, key=lambda one: (one.start, one.end))


def _staff(shares: dict[str, float]) -> str:
    return listing([f"{name} {share:.0%}" for name, share in shares.items()], _MOST_NAMED)
