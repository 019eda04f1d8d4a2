"""Writing an instance as a workbook or as a folder of CSV files."""

from pathlib import Path

from tspmp_core.errors import InputError, notify, without_notices
from tspmp_core.formats.cells.csv_files import write_csv
from tspmp_core.formats.cells.grid import Grid, Rows
from tspmp_core.formats.tables.columns import find_header
from tspmp_core.formats.tables.finding import Found, find_tables
from tspmp_core.formats.tables.headers import LAYOUTS
from tspmp_core.formats.tables.instance_tables import parse_tables
from tspmp_core.formats.tables.writing import tables_of
from tspmp_core.formats.text.output import make_folder
from tspmp_core.formats.text.source import bad_file
from tspmp_core.model.instance import Instance

_EXTRAS = ("Max people", "Availability")
_NOTES = {
    "tasks": "Workload is in person-time, such as person-months. A task can start when all the "
    "tasks under After have ended. Separate list entries with semicolons or commas. Max people "
    "is optional: the most people who share the task. So are ID, Group, Not before, Due, Min "
    "duration, Pinned staff, Pinned start, Delay cost and Priority.",
    "links": "Type is FS, SS, FF or SF: which end of the predecessor, Start or Finish, holds back "
    "which end of the successor. The lag is in the unit of the workloads, and may be negative.",
    "employees": "Salary is for full-time work over one unit of time: a month, if workloads are "
    "in person-months. Availability is optional: 0.5 or 50% for half time. So are Speed, Joins, "
    "Leaves and Away, as in 2027-03-01 to 2027-03-05.",
    "teams": "Optional. When all members are on a task, its duration is multiplied by the factor: "
    "below 1 is faster. Leave Tasks empty for a team that holds everywhere.",
    "skills": "Optional. The skills in order, unused ones too.",
    "settings": "Optional. time_unit is hour, day, week or month. With overwork set to wait, a "
    "task waits until its people are free. Add a row delay_cost for what one unit of time longer "
    "costs, and for dates the rows start, holidays and week.",
}


def write_folder(instance: Instance, folder: Path) -> None:
    """Write a CSV file for each table that has rows, or whose old file must be emptied."""
    _check_round_trip(instance, folder)
    make_folder(folder)
    for key, rows in tables_of(instance).items():
        file = folder / f"{key}.csv"
        if key == "settings" and file.exists() and key not in find_tables(None, folder, {}).headers:
            if len(rows) > 1:
                raise bad_file(file, "holds other settings", "Move it, or choose another folder.")
        elif len(rows) > 1 or file.exists():
            write_csv(_without_empty_extra(rows), file)


def _without_empty_extra(rows: Rows) -> Rows:
    is_unused = rows[0][-1] in _EXTRAS and not any(row[-1] for row in rows[1:])
    return [row[:-1] for row in rows] if is_unused else rows


def write_workbook(instance: Instance, path: Path) -> None:
    """Write a sheet for each table, with a note on what its columns mean."""
    from tspmp_core.formats.cells.xlsx_writer import new_workbook

    _check_round_trip(instance, path)
    with new_workbook(path) as book:
        for key, rows in tables_of(instance).items():
            if len(rows) > 1 or key == "teams":
                book.add_table(key.title(), _NOTES[key], rows, {"Salary": "#,##0.00"})


def _check_round_trip(instance: Instance, path: Path) -> None:
    """Read the tables back before writing, and refuse names that would merge: `Ann` and `ANN`."""
    grids = {key: Grid(path, rows, key.title()) for key, rows in tables_of(instance).items()}
    try:
        headers = {key: find_header(grids[key], LAYOUTS[key]) for key in grids if key != "links"}
        links = [grids["links"]] if grids["links"].rows[1:] else []
        with without_notices():
            again = parse_tables(Found(path, headers, links), solvable=False)
    except InputError as error:
        cause = f"a table cannot hold this instance: {error.diagnostics[0].cause}"
        raise bad_file(path, cause, "Rename it, or write TOML or JSON.") from None
    if _sizes(again) != _sizes(instance):
        cause = "a table cannot hold this instance, as some names would be taken for others"
        raise bad_file(path, cause, "Write TOML or JSON.")
    if _names(again) != _names(instance):
        notify(f"{path}: a table does not keep stray spaces and invisible characters in names.")


def _names(instance: Instance) -> list[object]:
    labels = [(task.id, task.group) for task in instance.tasks]
    teams = [team.name for team in instance.teams]
    return [instance.employee_names, instance.task_names, instance.skill_names, teams, labels]


def _sizes(instance: Instance) -> tuple[int, ...]:
    return len(instance.employees), len(instance.tasks), len(instance.skill_names)
