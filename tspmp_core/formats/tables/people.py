"""A table of employees in a file of its own, as `--people` names it."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from tspmp_core.errors import Diagnostic, InputError, refuse
from tspmp_core.formats.cells.grid import Meaning
from tspmp_core.formats.cells.units import converted
from tspmp_core.formats.read_options import AS_IT_IS, ReadOptions
from tspmp_core.formats.tables import plausibility, skills
from tspmp_core.formats.tables.columns import ColumnUse, HeaderRow
from tspmp_core.formats.tables.employee_table import EmployeeTable
from tspmp_core.formats.tables.finding import find_tables
from tspmp_core.formats.tables.meanings import meanings_of, unused_meanings
from tspmp_core.formats.tables.table import InputTable
from tspmp_core.formats.text.source import bad_file, load
from tspmp_core.formats.validation import build_instance, unify_spelling
from tspmp_core.model.instance import Employee
from tspmp_core.model.time_units import HOURS, TimeUnit

NO_PEOPLE = Diagnostic(
    "has no people", "Give a table of them with --people: Name, and optionally Rate and Skills."
)
NO_PAY = "there are no pay rates, so the plan is for duration alone"


class People(NamedTuple):
    """Employees, and the unit of time that their salaries are for, if the table says."""

    employees: tuple[Employee, ...]
    time_unit: TimeUnit | None

    def paid_per(self, unit: TimeUnit | None) -> tuple[Employee, ...]:
        """The employees, with their salaries converted if both units are known."""
        return tuple(
            one.model_copy(update={"salary": converted(one.salary, unit, self.time_unit)})
            for one in self.employees
        )


def people_header(path: Path, meanings: Mapping[str, Meaning]) -> HeaderRow:
    """The table of employees in a CSV file, a workbook or a folder."""
    is_table = path.suffix.lower() not in (".toml", ".json", ".conf", ".xml", ".gan")
    header = is_table and find_tables(load(path), path, meanings, "employees").headers.get(
        "employees"
    )
    if not header:
        remedy = "--people takes a CSV file or a workbook with a column Name."
        raise bad_file(path, "has no table of employees", remedy)
    return header


def read_people(
    path: Path,
    on_column: Callable[[ColumnUse], None] | None = None,
    options: ReadOptions = AS_IT_IS,
) -> People:
    """The employees in a table. Roles and ticks are skills, and without pay all salaries are 0.

    `on_column` is told what became of each column, even if the table is refused.
    """
    meanings = meanings_of(options.columns)
    header = people_header(path, meanings)
    refuse(unused_meanings(meanings, [header]))
    try:
        return _read(header)
    finally:
        if on_column:
            for column in header.report("employees"):
                on_column(column)


def _read(header: HeaderRow) -> People:
    refuse(header.faults(optional=("salary",)))
    table = InputTable("employees", header)
    staff = EmployeeTable(table)
    unit = staff.period if staff.period is None or staff.period in HOURS else "month"
    skills.read_listed_skills(table)
    skills.read_ticks(None, table)
    skills.read_roles(None, table)
    staff.read(unit, staff.pay.has_decimal_commas, pay_optional=True)
    staff.check_for_pay()
    plausibility.check_spare_dates(table)
    header.notify_spare()
    data: dict[str, Any] = {
        "employees": [table.entries[position] for position in table.kept],
        "tasks": [{"name": "any", "workload": 0}],
    }
    unify_spelling(data)
    # Dates need a calendar and a unit to be valid. The project will have its own.
    data |= {"calendar": {"start": "2000-01-03"}, "time_unit": "day"}
    instance = build_instance(
        data, lambda faults: InputError(*table.located(faults)), False, table.faults
    )
    return People(instance.employees, unit)
