"""A table of employees in a file of its own, as `--people` names it."""

from pathlib import Path
from typing import NamedTuple

from tspmp_core.formats.tables.csv_files import parse_csv
from tspmp_core.formats.tables.grid import Grid
from tspmp_core.formats.tables.headers import LAYOUTS, find_header, is_heading
from tspmp_core.formats.tables.instance_tables import parse_tables
from tspmp_core.formats.text.source import read_text
from tspmp_core.model.instance import Employee
from tspmp_core.model.time_units import TimeUnit


class People(NamedTuple):
    """Employees, and the unit of time that their salaries are for, if the table says."""

    employees: tuple[Employee, ...]
    time_unit: TimeUnit | None


def read_people(path: Path) -> People:
    """The employees in a CSV file."""
    grid = parse_csv(read_text(path), path, is_heading)
    tasks = Grid(path, [["Task", "Workload"], ["any", 1.0]])
    grids = {"employees": grid, "tasks": tasks}
    headers = {key: find_header(grids[key], LAYOUTS[key]) for key in grids}
    return People(parse_tables(headers, path, False).employees, None)
