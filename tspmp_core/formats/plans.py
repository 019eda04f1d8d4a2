"""Plan files: JSON, a CSV matrix or a workbook, and to hand out a page, a calendar or XML."""

from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tspmp_core import limits
from tspmp_core.errors import InputError, notify
from tspmp_core.formats.cells.csv_files import parse_csv, write_csv
from tspmp_core.formats.cells.settings_sheet import SETTINGS_SHEET, settings_from_sheet
from tspmp_core.formats.imports.dates import years_from
from tspmp_core.formats.plan_files.calendar_table import (
    CALENDAR_SHEET,
    calendar_from_sheet,
    parse_holidays,
)
from tspmp_core.formats.plan_files.json_file import parse_json_plan
from tspmp_core.formats.plan_files.matrix import ASSIGNMENTS, matrix_rows, parse_matrix
from tspmp_core.formats.plan_files.order import ORDER, order_from_sheet
from tspmp_core.formats.plan_files.settings import (
    changed_settings,
    implied_settings,
    with_instance_names,
)
from tspmp_core.formats.projects import reading as projects
from tspmp_core.formats.tables.headers import keyword
from tspmp_core.formats.text.documents import Document, looks_like_json
from tspmp_core.formats.text.names import NameIndex
from tspmp_core.formats.text.output import write_json
from tspmp_core.formats.text.source import StrPath, bad_file, decode, is_workbook, read_bytes
from tspmp_core.model.calendar import Calendar
from tspmp_core.model.instance import Instance
from tspmp_core.model.plan import Plan
from tspmp_core.model.settings import ModelSettings

if TYPE_CHECKING:
    from tspmp_core.evaluator.explanation import Explanation
    from tspmp_core.planning.progress import EarlierPlan

TO_HAND_OUT = ".html", ".ics", ".xml"
"""The formats of plans that are not read back."""


def read_plan(path: StrPath, instance: Instance) -> Plan:
    """Read a plan. Where the file names employees and tasks, they may stand in any order.

    Args:
        path: A JSON, CSV or `.xlsx` file.
        instance: The project that the plan is for.

    Returns:
        The plan, in the instance's order. Its `settings` are those saved in the file, or else the
        project's own. Its `order` and `calendar` are the file's, or None.

    Raises:
        InputError: The file is missing or wrong, or its names or shape do not fit `instance`.
    """
    plan = _read(path := Path(path), instance)
    # Saved settings are complete, so that the plan keeps its score whatever the project says.
    settings = ModelSettings.parse(dict(plan.settings or ModelSettings().on(instance)))
    return Plan(plan, plan.order, settings, plan.calendar, str(path))


def read_earlier_plan(path: StrPath, instance: Instance) -> "EarlierPlan":
    """Read a plan that was made before tasks and people came and went, for `replan`.

    Args:
        path: A JSON, CSV or `.xlsx` file that tspmp has saved.
        instance: The project as it is now. A task is matched by its name, or else by its `id`.

    Returns:
        The plan's crews, and its times and calendar if the file has them.

    Raises:
        InputError: The file is missing or wrong.
    """
    from tspmp_core.formats.plan_files.earlier import contents_of, scheduled
    from tspmp_core.planning.progress import EarlierPlan

    contents, then = contents_of(path := Path(path)), instance
    if contents.employees and contents.tasks:
        then = Instance.parse(
            {
                "employees": [{"name": name, "salary": 0} for name in contents.employees],
                "tasks": [{"name": name, "workload": 0} for name in contents.tasks],
            },
            str(path),
        )
    plan, schedule = (
        _read(path, then),
        {one.task: one for one in scheduled(contents, instance, path)},
    )
    people, tasks = NameIndex(instance.employee_names), NameIndex(instance.task_names)
    by_id = {task.id: task.name for task in instance.tasks if task.id and task.name not in schedule}
    shares = dict(zip(then.task_names, zip(*plan, strict=True), strict=True))
    crews, times = {}, {}
    for name in plan.order or then.task_names:
        old, on_it = schedule.get(name), zip(then.employee_names, shares[name], strict=True)
        now = tasks.find(name) or by_id.get((old and old.id) or "", name)
        crews[now] = {people.find(person) or person: share for person, share in on_it if share}
        if old:
            times[now] = old.model_copy(update={"task": now, "staff": crews[now]})
    return EarlierPlan(crews, times, plan.calendar, plan.settings)


def _read(path: Path, instance: Instance) -> Plan:
    if path.suffix.lower() in (".html", ".ics"):
        raise bad_file(
            path, "is for people, and is not read back", "Keep a plan as .json or .xlsx."
        )
    if path.suffix.lower() == ".xml":
        remedy = "Keep a plan as .json or .xlsx, from which tspmp evaluate -o writes the XML."
        raise bad_file(path, "Microsoft Project XML is read as a project, not as a plan", remedy)
    cells = len(instance.employees) * len(instance.tasks)
    content = read_bytes(path, limits.FILE_BYTES + cells * limits.PLAN_CELL_BYTES)
    if is_workbook(content, path):
        return _parse_workbook(content, instance, path, cells)
    text = decode(content, path)
    if path.suffix.lower() in (".json", ".jsonl") or looks_like_json(text):
        document = Document(text, path, extra_values=8 * cells)  # A schedule and violations too.
        try:
            return parse_json_plan(document.data, instance, path)
        except InputError as error:
            raise document.error(error.diagnostics) from None
    names = NameIndex([*instance.employee_names, *instance.task_names])
    grid = parse_csv(text, path, lambda cell: bool(names.find(cell)), limits.VALUES + cells)
    plan = parse_matrix(grid, instance)
    return Plan(plan, plan.order, implied_settings(instance, plan.order is not None))


def write_plan(explanation: "Explanation", path: StrPath) -> None:
    """Write a plan with its settings, order and dates, replacing any file of that name.

    CSV cannot hold settings or dates, and XML and `.ics` need dates, so a plan without them
    starts today. A notice on the `tspmp` logger says so in each case.

    Args:
        explanation: The plan, as `explain` returns it.
        path: A `.json` file (also without an extension), a `.csv` table of the shares, an
            `.xlsx` workbook that adds the schedule, a Gantt chart and each person's tasks, an
            `.html` page, an `.ics` calendar file, or an `.xml` file for Microsoft Project.

    Raises:
        InputError: The extension is unknown, the place cannot be written, Microsoft Project
            cannot hold the dates, or CSV would lose a model file.
    """
    path = Path(path)
    match check_plan_suffix(path, bool(explanation.settings.model)):
        case ".csv":
            _write_table(explanation, path)
        case ".xml":
            from tspmp_core.formats.plan_files.mspdi import write_mspdi

            write_mspdi(_dated(explanation, path), path)
        case ".ics":
            from tspmp_core.formats.plan_files.ics import write_ics

            write_ics(_dated(explanation, path), path)
        case ".html":
            from tspmp_core.formats.plan_files.page import write_page

            write_page(explanation, path)
        case ".xlsx":
            from tspmp_core.formats.plan_files.workbook import write_plan_workbook

            write_plan_workbook(explanation, path)
        case _:
            write_json(explanation.to_json(), path)


def check_plan_suffix(path: Path, has_model: bool = False) -> str:
    """The extension of `path` in lower case. Raises `InputError` if no plan format has it."""
    if path.suffix.lower() not in (".json", ".csv", ".xlsx", *TO_HAND_OUT, ""):
        remedy = "Use .json, .csv, .xlsx, .html, .ics or .xml."
        raise bad_file(path, f"a plan cannot be {path.suffix}", remedy)
    if has_model and path.suffix.lower() == ".csv":  # It would be rescored without it, unnoticed.
        raise bad_file(path, "a CSV file cannot say that a model scored it", "Use .json or .xlsx.")
    return path.suffix.lower()


def read_holidays(path: Path, start: date) -> set[date]:
    """The holidays in a text or CSV file, or those of a project tool's file from `start` on."""
    content = read_bytes(path)
    projects.refuse_foreign(content, path)
    if is_workbook(content, path) or path.suffix.lower() == ".ics":
        raise bad_file(
            path, "is no list of holidays", "Save one date on each line, as text or CSV."
        )
    if projects.is_project(content, path):
        holidays = projects.read_holidays(content, path, years_from(start, start))
    else:
        holidays = parse_holidays(decode(content, path), path)
    if not any(day >= start for day in holidays):
        notify(f"{path} has no holidays from {start} on.")
    return holidays


def settings_lost_in_csv(plan: "Explanation") -> dict[str, Any]:
    """The settings that must be stated for a CSV file of `plan` to get the same score."""
    return changed_settings(implied_settings(plan.instance, plan.order is not None), plan.settings)


def _write_table(plan: "Explanation", path: Path) -> None:
    write_csv(matrix_rows(plan.instance, plan.dedication, plan.order), path)
    if lost := settings_lost_in_csv(plan):
        notify(
            f"{path}: a CSV file cannot hold the settings that give this plan its score: "
            f"{', '.join(lost)}. A .json or .xlsx file keeps them."
        )
    if plan.calendar:
        notify(f"{path}: a CSV file cannot hold the dates. A .json or .xlsx file keeps them.")


def _dated(plan: "Explanation", path: Path) -> "Explanation":
    if plan.calendar is None:
        plan = plan.with_dates(Calendar(start=date.today()))
        first = min(task.start_date for task in plan.schedule if task.start_date)
        notify(
            f"{path}: the plan has no dates, so it starts on {first}, the first working day from "
            "today. Choose another with --start, or with_dates in Python."
        )
    return plan


def _parse_workbook(content: bytes, instance: Instance, path: Path, cells: int) -> Plan:
    from tspmp_core.formats.cells.xlsx_reader import Workbook

    book = Workbook(content, path, cells)
    titles = (keyword(ASSIGNMENTS), "plan", "dedication")
    others = {*book.hidden, SETTINGS_SHEET, ORDER, CALENDAR_SHEET}
    shown = [sheet for sheet in book.sheets if sheet not in others] or book.sheets[:1]
    sheets = [sheet for sheet in book.sheets if keyword(sheet) in titles] or shown
    grids = [grid for grid in map(book.grid, sheets[:20]) if grid.rows]
    if len(grids) != 1:
        raise bad_file(path, "has no one sheet for the plan", f"Name that sheet {ASSIGNMENTS}.")
    shares = parse_matrix(grids[0], instance)
    order, calendar = shares.order, None
    if ORDER in book.sheets and grids[0].sheet != ORDER:
        order = order_from_sheet(book.grid(ORDER), instance) or order
    if CALENDAR_SHEET in book.sheets:
        calendar = calendar_from_sheet(book.grid(CALENDAR_SHEET))
    settings = implied_settings(instance, order is not None)
    if SETTINGS_SHEET in book.sheets:
        lookups = NameIndex(instance.employee_names).find, NameIndex(instance.task_names).find
        settings = with_instance_names(settings_from_sheet(book.grid(SETTINGS_SHEET)), *lookups)
    return Plan(shares, order, settings, calendar)
