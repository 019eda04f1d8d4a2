"""Plan files: JSON, a CSV matrix or a workbook."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tspmp_core import limits
from tspmp_core.errors import Diagnostic, InputError, listing, notify, refuse, suggest
from tspmp_core.formats.plan_settings import (
    SETTINGS_SHEET,
    Finder,
    settings_from_json,
    settings_from_sheet,
    with_instance_names,
)
from tspmp_core.formats.tables.grid import parse_csv, write_csv
from tspmp_core.formats.tables.headers import keyword
from tspmp_core.formats.tables.numerals import share
from tspmp_core.formats.tables.plan_matrix import ASSIGNMENTS, matrix_rows, parse_matrix
from tspmp_core.formats.text.documents import Document, looks_like_json
from tspmp_core.formats.text.names import Roll, texts
from tspmp_core.formats.text.output import write_json
from tspmp_core.formats.text.source import StrPath, bad_file, decode, is_workbook, read_bytes
from tspmp_core.model.instance import Instance
from tspmp_core.model.plan import SavedPlan, checked_plan
from tspmp_core.model.result import Dedication
from tspmp_core.model.settings import ModelSettings

if TYPE_CHECKING:
    from tspmp_core.evaluator.explanation import Explanation


def read_plan(path: StrPath, instance: Instance) -> SavedPlan:
    """Read a plan for `instance`. Where the file has names, they decide the order.

    The result is a tuple of rows. It also has the file's `settings`, which `evaluate` and
    `explain` use unless they are given others.
    """
    path = Path(path)
    rows, settings = _read(path, instance)
    plan = SavedPlan(rows)
    plan.source, plan.settings = str(path), settings
    return plan


def _read(path: Path, instance: Instance) -> tuple[Dedication, ModelSettings]:
    cells = len(instance.employees) * len(instance.tasks)
    content = read_bytes(path, limits.FILE_BYTES + cells * limits.PLAN_CELL_BYTES)
    if is_workbook(content, path):
        return _parse_workbook(content, instance, path, cells)
    text = decode(content, path)
    if path.suffix.lower() in (".json", ".jsonl") or looks_like_json(text):
        document = Document(text, path, extra_values=8 * cells)  # A schedule and violations too.
        try:
            return _parse_json(document.data, instance, path)
        except InputError as error:
            raise document.error(error.diagnostics) from None
    names = Roll([*instance.employee_names, *instance.task_names])
    grid = parse_csv(text, path, lambda cell: bool(names.find(cell)), limits.VALUES + cells)
    return parse_matrix(grid, instance), ModelSettings()


def write_plan(explanation: "Explanation", path: StrPath) -> None:
    """Write a plan as `.json`, as a `.csv` matrix, or as an `.xlsx` workbook with its schedule.

    The plan's settings go with it, except in CSV, where a notice names those that are lost.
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
    """The extension of `path`, if a plan can be written under it. None at all means JSON."""
    if path.suffix.lower() not in (".json", ".csv", ".xlsx", ""):
        raise bad_file(path, f"a plan cannot be {path.suffix}", "Use .json, .csv or .xlsx.")
    return path.suffix.lower()


def _parse_workbook(
    content: bytes, instance: Instance, path: Path, cells: int
) -> tuple[Dedication, ModelSettings]:
    from tspmp_core.formats.tables.xlsx_reader import Workbook

    book = Workbook(content, path, cells)
    titles = (keyword(ASSIGNMENTS), "plan", "dedication")
    shown = [sheet for sheet in book.sheets if sheet not in {*book.hidden, SETTINGS_SHEET}]
    sheets = [sheet for sheet in book.sheets if keyword(sheet) in titles] or shown
    grids = [grid for grid in map(book.grid, sheets[:20]) if grid.rows]
    if len(grids) != 1:
        raise bad_file(path, "has no one sheet for the plan", f"Name that sheet {ASSIGNMENTS}.")
    settings = ModelSettings()
    if SETTINGS_SHEET in book.sheets:
        finders = Roll(instance.employee_names).find, Roll(instance.task_names).find
        settings = with_instance_names(settings_from_sheet(book.grid(SETTINGS_SHEET)), *finders)
    return parse_matrix(grids[0], instance), settings


def _parse_json(data: Any, instance: Instance, path: Path) -> tuple[Dedication, ModelSettings]:
    fields = data if isinstance(data, dict) else {"dedication": data}
    if "dedication" not in fields:
        remedy = "A plan has it as one row per employee, with one number per task."
        raise InputError(Diagnostic("the key 'dedication' is missing", remedy))
    rows = _order(fields, "employees", instance.employee_names, path)
    columns = _order(fields, "tasks", instance.task_names, path)
    # The file's own order, so that a fault names the right person and lies on the right line.
    as_written = instance.model_copy(
        update={
            "employees": tuple(instance.employees[i] for i in rows),
            "tasks": tuple(instance.tasks[j] for j in columns),
        }
    )
    table = checked_plan(as_written, _with_percentages(fields["dedication"]))
    plan = table.copy()
    plan[[[i] for i in rows], columns] = table
    settings = with_instance_names(
        settings_from_json(fields),
        _finder(texts(fields, "employees"), as_written.employee_names),
        _finder(texts(fields, "tasks"), as_written.task_names),
    )
    return tuple(map(tuple, plan.tolist())), settings


def _finder(written: Sequence[str], names: Sequence[str]) -> Finder:
    """Finds each of `names` by what is `written` at its position, or by its own spelling."""
    by_position, roll = dict(zip(written, names, strict=False)), Roll(names)
    return lambda name: by_position.get(name) or roll.find(name)


def _order(fields: dict[str, Any], key: str, names: Sequence[str], path: Path) -> list[int]:
    """The position in the instance of each name that the plan lists under `key`."""
    if fields.get(key) in (None, len(names)):
        return list(range(len(names)))
    written = texts(fields, key)
    if not written:
        raise InputError(Diagnostic("should be a list of names", path=(key,)))
    roll = Roll(names)
    found = [roll.find(name) for name in written]
    unnamed = tuple(f"{'e' if key == 'employees' else 'k'}{n + 1}" for n in range(len(names)))
    if not any(found) and len(written) == len(names) and unnamed in (written, tuple(names)):
        notify(f"{path}: {key} are matched by position, as only one side has names.")
        return list(range(len(names)))
    refuse(_name_faults(key, written, found, names))
    position = {name: number for number, name in enumerate(names)}
    return [position[name] for name in found if name]


def _name_faults(
    key: str, written: Sequence[str], found: Sequence[str | None], names: Sequence[str]
) -> Iterator[Diagnostic]:
    seen = set()
    for at, name in enumerate(found):
        if name is None:
            remedy = suggest(written[at], names) if at < 100 else ""
            yield Diagnostic(f"unknown {key[:-1]} {written[at]!r:.100}", remedy, path=(key, at))
        elif name in seen:
            yield Diagnostic(f"{name!r} is listed twice", path=(key, at))
        seen.add(name)
    if missing := [repr(name) for name in names if name not in seen]:
        yield Diagnostic(f"lacks {listing(missing)}", path=(key,))


def _with_percentages(rows: Any) -> Any:
    """`rows`, with each `"50%"` as 0.5."""
    for row in rows if isinstance(rows, list) else ():
        for column, cell in enumerate(row if isinstance(row, list) else ()):
            if isinstance(cell, str) and cell.endswith("%"):
                with suppress(InputError):
                    row[column] = share(cell)
    return rows
