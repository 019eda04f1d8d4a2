"""Reading and writing instances as TOML and JSON documents."""

import json
import re
from pathlib import Path
from typing import TYPE_CHECKING, Any

from tspmp_core import limits
from tspmp_core.errors import Diagnostic, notify
from tspmp_core.formats.read_options import AS_IT_IS, ReadOptions
from tspmp_core.formats.tables.headers import LAYOUTS
from tspmp_core.formats.text.documents import Document, tables_under
from tspmp_core.formats.text.inline_toml import toml_assignment
from tspmp_core.formats.text.names import fold
from tspmp_core.formats.text.source import bad_file, refuse_above
from tspmp_core.formats.validation import build_instance, unify_spelling
from tspmp_core.model.calendar import holiday_texts
from tspmp_core.model.instance import Instance
from tspmp_core.model.time_units import HOURS

if TYPE_CHECKING:
    from tspmp_core.formats.tables.people import People

_MOST_ENTRIES = {"employees": limits.EMPLOYEES, "tasks": limits.TASKS, "teams": limits.TEAMS}
_MOST_KEYS = 50_000
"""The largest valid instance has about 31,000 keys. Reporting many more as unknown is slow."""


def parse_instance_document(
    text: str,
    path: Path,
    solvable: bool,
    people: "People | None" = None,
    options: ReadOptions = AS_IT_IS,
) -> Instance:
    """The instance in a TOML or JSON text, which has no employees if `people` are given."""
    for key, limit in _MOST_ENTRIES.items():  # Refuse a huge file before the slow TOML parse.
        refuse_above(len(re.findall(rf"^\[\[{key}\]\]", text, re.MULTILINE)), key, limit, path)
    document = Document(text, path, most_keys=_MOST_KEYS)
    data = document.data
    if not isinstance(data, dict):
        raise bad_file(path, "should be a table with employees and tasks")
    if "configurations" in data or "instances" in data:
        raise bad_file(path, "is a campaign, not an instance")
    if "dedication" in data:
        raise bad_file(path, "is a plan, not an instance", "`tspmp evaluate` checks a plan.")
    for key, limit in _MOST_ENTRIES.items():
        refuse_above(len(tables_under(data, key)), key, limit, path)
    data.pop("$schema", None)
    if people:
        _add_people(data, people, path)
    unify_spelling(data)
    return build_instance(
        data, lambda faults: document.error(map(_with_remedy, faults)), solvable, (), options
    )


def _add_people(data: dict[str, Any], people: "People", path: Path) -> None:
    from tspmp_core.formats.tables.people import NO_PAY

    if data.get("employees"):
        raise bad_file(path, "has people of its own", "Leave out --people, or remove `employees`.")
    unit = next((known for known in HOURS if known == data.get("time_unit")), None)
    employees = people.paid_per(unit)
    data["employees"] = [employee.model_dump(mode="json") for employee in employees]
    if not any(employee.salary for employee in employees):
        notify(f"{path}: {NO_PAY}")
    elif people.time_unit and "time_unit" not in data:
        unit = people.time_unit
        notify(
            f"{path}: has no time_unit, so its workloads are taken as {unit}s, like the salaries"
        )
    elif people.time_unit != unit:
        how = "converted to" if people.time_unit else "taken as"
        notify(f"{path}: the salaries of --people are {how} pay per {unit}")


def _with_remedy(fault: Diagnostic) -> Diagnostic:
    """Add a remedy for two common mistakes: a table for a list, a column heading for a key."""
    match fault.path:
        case ("employees",) if re.match("is missing|should have at least", fault.cause):
            return fault._replace(remedy="List them here, or give a table of them with --people.")
        case (str(table),) if table in _MOST_ENTRIES and fault.cause == "should be a list":
            remedy = f'Give each a "name" of its own; in TOML, below a line [[{table}]].'
            return fault._replace(remedy=remedy)
        case (str(table), int(), str(key)) if fault.cause.startswith("unknown key"):
            meant = LAYOUTS[table].field_of(key)
            if meant and meant[0] != "id":
                return fault._replace(remedy=f"Did you mean {meant[0]!r}?")
    return fault


def json_text(instance: Instance) -> str:
    return json.dumps(_plain(instance), indent=2, ensure_ascii=False) + "\n"


def toml_text(instance: Instance) -> str:
    """One `[[table]]` for each employee, task and team, with each list on one line."""
    data = _plain(instance)
    top = "".join(_toml_pair(key, data.pop(key)) for key in ("time_unit", "skills") if key in data)
    blocks = [top] if top else []
    # TOML has no null, which is only ever a setting's default.
    if settings := {k: v for k, v in data.pop("settings", {}).items() if v is not None}:
        blocks.append("[settings]\n" + "".join(_toml_pair(*pair) for pair in settings.items()))
    if calendar := data.pop("calendar", None):
        blocks.append("[calendar]\n" + "".join(_toml_pair(*pair) for pair in calendar.items()))
    for key, tables in data.items():
        for entry in tables:
            blocks.append(f"[[{key}]]\n" + "".join(_toml_pair(*pair) for pair in entry.items()))
    return "\n".join(blocks)


def _toml_pair(key: str, value: Any) -> str:
    return f"{toml_assignment(key, value)}\n"


def _plain(instance: Instance) -> dict[str, Any]:
    data = instance.model_dump(mode="json", exclude={"name"}, exclude_defaults=True)
    if instance.calendar and instance.calendar.holidays:
        data["calendar"]["holidays"] = holiday_texts(instance.calendar)
    skills = instance.skill_names
    if len({fold(skill) for skill in skills}) < len(skills):  # Unlisted, R and r would merge.
        data["skills"] = list(skills)
    return data
