"""Plan files: JSON, a CSV matrix or a workbook."""

from pathlib import Path
from typing import TYPE_CHECKING

from tspmp_core import limits
from tspmp_core.errors import InputError, notify
from tspmp_core.formats.plan_json import parse_json_plan
from tspmp_core.formats.plan_settings import with_instance_names
from tspmp_core.formats.tables.csv_files import parse_csv, write_csv
from tspmp_core.formats.tables.headers import keyword
from tspmp_core.formats.tables.plan_matrix import ASSIGNMENTS, matrix_rows, parse_matrix
from tspmp_core.formats.tables.settings_sheet import SETTINGS_SHEET, settings_from_sheet
from tspmp_core.formats.text.documents import Document, looks_like_json
from tspmp_core.formats.text.names import NameIndex
from tspmp_core.formats.text.output import write_json
from tspmp_core.formats.text.source import StrPath, bad_file, decode, is_workbook, read_bytes
from tspmp_core.model.instance import Instance
from tspmp_core.model.plan import SavedPlan
from tspmp_core.model.result import Dedication
from tspmp_core.model.settings import ModelSettings

if TYPE_CHECKING:
    from tspmp_core.evaluator.explanation import Explanation


def read_plan(path: StrPath, instance: Instance) -> SavedPlan:
    """Read a plan. Where the file names employees and tasks, they may stand in any order.

    Args:
        path: A JSON, CSV or `.xlsx` file.
        instance: The project that the plan is for.

    Returns:
        A tuple with a row for each employee and a share from 0 to 1 for each task, in the
        instance's order. Its `settings` attribute holds the model settings saved in the file,
        or else the project's own, and `order` the order of tasks if the file has one.
        `evaluate` and `explain` use both unless they are given others.

    Raises:
        InputError: The file is missing or wrong, or its names or shape do not fit `instance`.
    """
    path = Path(path)
    rows, settings = _read(path, instance)
    plan = SavedPlan(rows)
    plan.source, plan.order = str(path), getattr(rows, "order", None)
    # Saved settings are complete, so that the plan keeps its score whatever the project says.
    plan.settings = ModelSettings.parse(dict(settings or ModelSettings().on(instance)))
    return plan


def _read(path: Path, instance: Instance) -> tuple[Dedication, ModelSettings | None]:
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
    return parse_matrix(grid, instance), None


def write_plan(explanation: "Explanation", path: StrPath) -> None:
    """Write a plan with its settings, replacing any file of that name.

    CSV cannot hold settings. A notice on the `tspmp` logger names those that are lost.

    Args:
        explanation: The plan, as `explain` returns it.
        path: A `.json` file (also without an extension), a `.csv` table of the shares, or an
            `.xlsx` workbook that adds the schedule and a Gantt chart.

    Raises:
        InputError: The extension is unknown, or the place cannot be written.
    """
    path = Path(path)
    match check_plan_suffix(path):
        case ".csv":
            write_csv(matrix_rows(explanation.instance, explanation.dedication), path)
            # The levels limit what a solver tries, and have no part in a score.
            if lost := [key for key in explanation.settings.to_json() if key != "levels"]:
                notify(
                    f"{path}: a CSV file cannot hold the settings that give this plan its score: "
                    f"{', '.join(lost)}. A .json or .xlsx file keeps them."
                )
        case ".xlsx":
            from tspmp_core.formats.tables.plan_workbook import write_plan_workbook

            write_plan_workbook(explanation, path)
        case _:
            write_json(explanation.to_json(), path)


def check_plan_suffix(path: Path) -> str:
    """The extension of `path` in lower case. Raises `InputError` if no plan format has it."""
    if path.suffix.lower() not in (".json", ".csv", ".xlsx", ""):
        raise bad_file(path, f"a plan cannot be {path.suffix}", "Use .json, .csv or .xlsx.")
    return path.suffix.lower()


def _parse_workbook(
    content: bytes, instance: Instance, path: Path, cells: int
) -> tuple[Dedication, ModelSettings | None]:
    from tspmp_core.formats.tables.xlsx_reader import Workbook

    book = Workbook(content, path, cells)
    titles = (keyword(ASSIGNMENTS), "plan", "dedication")
    shown = [sheet for sheet in book.sheets if sheet not in {*book.hidden, SETTINGS_SHEET}]
    sheets = [sheet for sheet in book.sheets if keyword(sheet) in titles] or shown
    grids = [grid for grid in map(book.grid, sheets[:20]) if grid.rows]
    if len(grids) != 1:
        raise bad_file(path, "has no one sheet for the plan", f"Name that sheet {ASSIGNMENTS}.")
    settings = None
    if SETTINGS_SHEET in book.sheets:
        lookups = NameIndex(instance.employee_names).find, NameIndex(instance.task_names).find
        settings = with_instance_names(settings_from_sheet(book.grid(SETTINGS_SHEET)), *lookups)
    return parse_matrix(grids[0], instance), settings
