"""JSON Schemas of instance and campaign files, made from the models that validate them."""

from typing import Any

from tspmp_core import limits
from tspmp_core.campaigns.configuration import RunOptions
from tspmp_core.formats.listed_files import ListedFile
from tspmp_core.model.base import InputModel
from tspmp_core.model.instance import Instance
from tspmp_core.model.settings import ModelSettings
from tspmp_core.solvers.registry import find_solver, solver_names

Schema = dict[str, Any]

_DIALECT = {"$schema": "https://json-schema.org/draft/2020-12/schema"}
_TEXT = {"type": "string", "minLength": 1}
_ALGORITHM_FILE = {"type": "string", "pattern": r"\.py$", "description": "An algorithm file."}
_NAME = {**_TEXT, "maxLength": limits.NAME_LENGTH}


def instance_schema() -> Schema:
    """Describe instance files, so that an editor can complete and check them.

    Returns:
        The JSON Schema (draft 2020-12) of an instance in TOML or JSON, as a dictionary.
    """
    schema = Instance.model_json_schema()
    schema["properties"]["$schema"] = _TEXT
    return {**_DIALECT, **schema, "title": "tspmp instance"}


def campaign_schema() -> Schema:
    """Describe campaign files, so that an editor can complete and check them.

    Returns:
        The JSON Schema (draft 2020-12) of a campaign file, as a dictionary. It has the settings
        of every algorithm that is installed here, plug-ins included.
    """
    settings, definitions = _settings()
    fixed = {key: {"$ref": f"#/$defs/{key}"} for key in settings}
    swept = _table({key: _list(one) for key, one in fixed.items()})
    setting_keys = {**fixed, "sweep": {"$ref": "#/$defs/Sweep"}}
    seed = {"type": "integer", "minimum": 0, "maximum": limits.SEED}
    seeds = [{"type": "integer", "minimum": 1}, _list(seed) | {"uniqueItems": True}]
    listed = {"anyOf": [_TEXT, ListedFile.model_json_schema()]}
    keys = {
        "$schema": _TEXT,
        "name": _NAME | {"description": "By default, the file's name."},
        "instances": {"description": "Paths or globs.", "anyOf": [_list(listed), _TEXT]},
        "seeds": {"description": "A count, or the seeds themselves.", "anyOf": seeds},
        "defaults": _table(setting_keys),
        "configurations": _list(_table({"name": _NAME, **setting_keys}, "name")),
    }
    return {
        **_DIALECT,
        "title": "tspmp campaign",
        **_table(keys, "instances", "seeds", "configurations"),
        "$defs": {**definitions, **settings, "Sweep": swept},
    }


def _settings() -> tuple[dict[str, Schema], dict[str, Schema]]:
    """The schema of each setting, and the `$defs` that those schemas refer to.

    Where algorithms define the same setting differently, any of their definitions is accepted.
    """
    forms: dict[str, list[Schema]] = {
        "algorithm": [{"enum": solver_names(), "default": "pbil"}, _ALGORITHM_FILE]
    }
    definitions: dict[str, Schema] = {}
    models: list[type[InputModel]] = [ModelSettings, RunOptions]
    for model in models + [find_solver(name).settings for name in solver_names()]:
        schema = model.model_json_schema()
        definitions |= schema.get("$defs", {})
        for key, form in schema["properties"].items():
            if form not in forms.setdefault(key, []):
                forms[key].append(form)
    settings = {key: one[0] if len(one) == 1 else {"anyOf": one} for key, one in forms.items()}
    return settings, definitions


def _table(properties: dict[str, Any], *required: str) -> Schema:
    table = {"type": "object", "properties": properties, "additionalProperties": False}
    return table | {"required": list(required)} if required else table


def _list(items: Schema) -> Schema:
    return {"type": "array", "items": items, "minItems": 1}
