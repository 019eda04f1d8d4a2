"""Instances in TOML and JSON, where everything goes by its name."""

import json
import re
from pathlib import Path
from typing import Any

import tomli_w

from tspmp_core import limits
from tspmp_core.errors import Diagnostic
from tspmp_core.formats.tables.headers import LAYOUTS
from tspmp_core.formats.text.documents import Document
from tspmp_core.formats.text.names import entries, fold, harmonise
from tspmp_core.formats.text.source import bad_file, refuse_above
from tspmp_core.formats.validation import build
from tspmp_core.model.instance import Instance

_LONGEST = {"employees": limits.EMPLOYEES, "tasks": limits.TASKS, "teams": limits.TEAMS}
_MOST_KEYS = 50_000
"""The largest instance has some 31,000. More would only be slow to report as unknown."""


def parse_named(text: str, path: Path, solvable: bool) -> Instance:
    """The instance in a TOML or JSON text."""
    for key, limit in _LONGEST.items():  # TOML is slow to parse, and this is quick to see.
        refuse_above(len(re.findall(rf"^\[\[{key}\]\]", text, re.MULTILINE)), key, limit, path)
    document = Document(text, path, most_keys=_MOST_KEYS)
    data = document.data
    if not isinstance(data, dict):
        raise bad_file(path, "should be a table with employees and tasks")
    if "configurations" in data or "instances" in data:
        raise bad_file(path, "is a campaign, not an instance")
    if "dedication" in data:
        raise bad_file(path, "is a plan, not an instance", "`tspmp evaluate` checks a plan.")
    for key, limit in _LONGEST.items():
        refuse_above(len(entries(data, key)), key, limit, path)
    data.pop("$schema", None)
    harmonise(data)
    return build(data, lambda faults: document.error(map(_advised, faults)), solvable)


def _advised(fault: Diagnostic) -> Diagnostic:
    """`fault`, with a remedy where the file uses a spreadsheet's heading or another shape."""
    match fault.path:
        case (str(table),) if table in _LONGEST and fault.cause == "should be a list":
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
    blocks = [_toml_pair("skills", data.pop("skills"))] if "skills" in data else []
    for key, tables in data.items():
        for entry in tables:
            blocks.append(f"[[{key}]]\n" + "".join(_toml_pair(*pair) for pair in entry.items()))
    return "\n".join(blocks)


def _toml_pair(key: str, value: Any) -> str:
    if isinstance(value, list):
        texts = (_toml_pair("x", name).removeprefix("x = ").rstrip("\n") for name in value)
        return f"{key} = [{', '.join(texts)}]\n"
    return tomli_w.dumps({key: value})


def _plain(instance: Instance) -> dict[str, Any]:
    data = instance.model_dump(mode="json", exclude={"name"}, exclude_defaults=True)
    skills = instance.skill_names
    if len({fold(skill) for skill in skills}) < len(skills):  # Only this list keeps R from r.
        data["skills"] = list(skills)
    return data
