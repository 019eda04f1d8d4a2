"""Naming the configurations that a sweep made."""

import json
from collections.abc import Iterable, Mapping

from pydantic import JsonValue

from tspmp_core.campaigns.changes import Changes, label_of
from tspmp_core.model.instance import Team


def swept_settings(sweeps: Iterable[Mapping[str, JsonValue]]) -> list[str]:
    """The settings that any of `sweeps` varies, in order of appearance."""
    return list(dict.fromkeys(key for sweep in sweeps for key in sweep))


def base_name(name: str, sweep: Mapping[str, JsonValue]) -> str:
    """A configuration's name without its sweep's values: `tune` for `tune:population=8`."""
    return (name.rpartition(f":{min(sweep)}=")[0] or name) if sweep else name


def setting_text(value: JsonValue | Changes) -> str:
    """A setting's value on one line, with teams as `--team` spells them."""
    if isinstance(value, str):
        return value
    if label := label_of(value):
        return label
    if isinstance(value, list) and all(isinstance(team, dict) for team in value):
        try:
            return "; ".join(str(Team.parse(team)) for team in value) or "none"
        except ValueError:  # A plug-in's own list of tables.
            pass
    return json.dumps(value, ensure_ascii=False)
