"""Reading the `.def` files of iMOPSE, the benchmark of multi-skill project scheduling."""

import re
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from tspmp_core import errors
from tspmp_core.errors import Diagnostic, InputError, located
from tspmp_core.formats.text.source import bad_file
from tspmp_core.formats.validation import build_instance
from tspmp_core.model.instance import Instance

_SETTINGS = {"overwork": "wait", "levels": 2, "cost_weight": 0.0, "duration_weight": 1.0}
"""One task at a time for each person, and the least duration."""
_HEADINGS = {"resourceid": "employees", "taskid": "tasks"}
_FORMS = {
    "employees": "an ID, a salary, and skills with their levels, as in `1 16.4 Q2: 1 Q4: 0`",
    "tasks": "an ID, a duration, a skill with its level, and predecessors, as in `2 36 Q0: 1 1`",
}
_COUNT = re.compile(r"(tasks|resources|precedence relations) ?: ?([0-9]{1,9})")
_ROW = re.compile(
    r"(\d{1,9}) (\d{1,15}(?:\.\d{1,20})?)((?: q\d{1,9} ?: ?\d{1,2})*+)((?: \d{1,9})*+)"
)
_SKILL = re.compile(r"q(\d+) ?: ?(\d+)")


def is_def(text: str, path: Path) -> bool:
    return path.suffix.lower() == ".def" or bool(re.search(r"^ResourceID\s+Salary\b", text, re.M))


def parse_def(text: str, path: Path, solvable: bool) -> Instance:
    """Resource 1 is e1 and task 1 is k1. Skill Q3 at level 2 or above is `Q3:2`."""
    data: dict[str, Any] = {"employees": [], "tasks": [], "settings": _SETTINGS}
    places: dict[errors.Path, str] = {}
    stated, faults, section = dict[str, tuple[int, str]](), list[Diagnostic](), ""
    for number, written in enumerate(text.splitlines(), 1):
        line, place = " ".join(written.lower().split()), f"line {number}"
        if (heading := line.partition(" ")[0]) in _HEADINGS:
            section = _HEADINGS[heading]
        elif not section and (count := _COUNT.fullmatch(line)):
            stated[count[1]] = int(count[2]), place
        elif section and line.strip("="):
            places[section, len(data[section])] = place
            if entry := _entry(section, line):
                data[section].append(entry)
            else:
                faults.append(Diagnostic(f"should have {_FORMS[section]}", "", str(path), place))
    if faults:
        raise InputError(*faults)
    found = {
        "resources": len(data["employees"]),
        "tasks": len(data["tasks"]),
        "precedence relations": sum(len(task["after"]) for task in data["tasks"]),
    }
    for what, size in found.items():  # So that a file cut short is no smaller project.
        if what not in stated:
            raise bad_file(path, f"is no iMOPSE file: it has no line '{what.capitalize()}: N'")
        if stated[what][0] != size:
            cause = f"says {stated[what][0]:,} {what}, but the file has {size:,}"
            raise bad_file(path, cause, place=stated[what][1])

    def to_error(faults: Iterable[Diagnostic]) -> InputError:
        return InputError(*(located(one, str(path), places, show_path=False) for one in faults))

    return build_instance(data, to_error, solvable)


def _entry(section: str, line: str) -> dict[str, Any] | None:
    if not (row := _ROW.fullmatch(line)):
        return None
    number, amount, levels = int(row[1]), float(row[2]), _SKILL.findall(row[3])
    if section == "employees":
        skills = [f"Q{kind}:{own}" for kind, level in levels for own in range(int(level) + 1)]
        return None if row[4] else {"name": f"e{number}", "salary": amount, "skills": skills}
    return {
        "name": f"k{number}",
        "workload": amount,
        "skills": [f"Q{kind}:{int(level)}" for kind, level in levels],
        "after": [f"k{int(earlier)}" for earlier in row[4].split()],
        "max_people": 1,
    }
