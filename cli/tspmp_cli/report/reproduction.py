"""All that it takes to repeat a campaign: its file with every setting, and its instances."""

import io
import re
import zipfile
from typing import Any, NamedTuple

from tspmp_cli.report.data_urls import data_url
from tspmp_cli.tables.table import Column, Table
from tspmp_core.campaign import Campaign, Configuration
from tspmp_core.formats.text.inline_toml import inline_toml
from tspmp_core.model.instance import Team
from tspmp_core.stats.sweeps import base_name, setting_text
from tspmp_core.stats.teams import describe_team
from tspmp_core.text import and_list

_LARGEST_BUNDLE = 600_000
_LONGEST_SHOWN = 100_000


class Reproduction(NamedTuple):
    """What the section "Repeat this study" shows.

    Attributes:
        text: The campaign file, or nothing if it is too long to show.
        bundle: A `data:` URL of a zip file with the campaign file.
        has_instances: Whether the instances were small enough to go into the zip file too.
    """

    text: str
    bundle: str
    has_instances: bool


def prepare(campaign: Campaign) -> Reproduction:
    """Write out `campaign` with every setting, and pack it with its instances if they fit."""
    stems = _file_stems(campaign)
    data = {
        "name": campaign.name,
        "instances": [f"instances/{stem}.json" for stem in stems],
        "seeds": campaign.seeds,
    }
    tables = (f"[[configurations]]\n{_lines(_table(one))}" for one in campaign.configurations)
    text = "\n".join([_lines(data), *tables])
    files = {"campaign.toml": text} | {
        f"instances/{stem}.json": instance.model_dump_json(exclude={"name"}, exclude_defaults=True)
        for stem, instance in zip(stems, campaign.instances, strict=True)
    }
    whole = _zip(files)
    fits = len(whole) <= _LARGEST_BUNDLE
    bundle = data_url("application/zip", whole if fits else _zip({"campaign.toml": text}))
    return Reproduction(text if len(text) <= _LONGEST_SHOWN else "", bundle, fits)


def differences(campaign: Campaign) -> Table:
    """What sets each configuration apart: its settings that are not the same in all."""
    tables = [_settings(one) for one in campaign.configurations]
    shared = {key for key, value in tables[0].items() if all(t.get(key) == value for t in tables)}
    rows = []
    for configuration, own in zip(campaign.configurations, tables, strict=True):
        distinct = {key: own[key] for key in own if key not in shared}
        parts = [f"{key} {setting_text(distinct[key])}" for key in distinct if key != "teams"]
        if "teams" in distinct:
            parts[:0] = [_team_in_words(team) for team in configuration.model.teams or ()] or [
                "no teams"
            ]
        rows.append([configuration.name, "; ".join(parts) or None])
    return Table([Column("configuration"), Column("what sets it apart")], rows)


def _team_in_words(team: Team) -> str:
    return describe_team(team) + (f" on {and_list(team.tasks)}" if team.tasks else "")


def _settings(configuration: Configuration) -> dict[str, Any]:
    model = configuration.model.model_dump(mode="json", exclude_none=True)
    settings = {"algorithm": configuration.algorithm, **model, **configuration.settings}
    return {key: value for key, value in settings.items() if value is not None}


def _file_stems(campaign: Campaign) -> list[str]:
    """The instances' names, made safe and distinct for any file system."""
    stems = [re.sub(r"[^\w. -]|^[. ]", "_", one.name[:60]) for one in campaign.instances]
    if len({stem.casefold() for stem in stems}) < len(stems):
        return [f"{number}-{stem}" for number, stem in enumerate(stems, 1)]
    return stems


def _table(configuration: Configuration) -> dict[str, Any]:
    """A configuration's table for the campaign file, with every default written out.

    Swept settings stay a sweep, of one value each, so that the configuration gets the same name.
    """
    settings, name = _settings(configuration), base_name(configuration.name, configuration.sweep)
    sweep = {key: [settings.pop(key)] for key in configuration.sweep if key in settings}
    return {"name": name, **settings, **({"sweep": sweep} if sweep else {})}


def _lines(table: dict[str, Any]) -> str:
    return "".join(f"{key} = {inline_toml(value)}\n" for key, value in table.items())


def _zip(files: dict[str, str]) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as bundle:
        for name, text in files.items():
            entry = zipfile.ZipInfo(name)  # Undated, so that a page is repeatable.
            entry.external_attr = 0o644 << 16
            bundle.writestr(entry, text, zipfile.ZIP_DEFLATED)
    return out.getvalue()
