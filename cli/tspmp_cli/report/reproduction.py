"""All that it takes to repeat a campaign: its file with every setting, its code and instances."""

import hashlib
import io
import re
import zipfile
from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from tspmp_cli.report.data_urls import data_url
from tspmp_cli.tables.table import Column, Table
from tspmp_core.campaign import Campaign, Configuration, TimeLimits
from tspmp_core.errors import TspmpError
from tspmp_core.formats.text.inline_toml import toml_assignment
from tspmp_core.model.instance import Team
from tspmp_core.solvers.registry import BUILT_IN
from tspmp_core.stats.archive import Archive
from tspmp_core.stats.sweeps import base_name, setting_text
from tspmp_core.stats.teams import describe_team
from tspmp_core.study import Study
from tspmp_core.text import and_list, is_algorithm_file

_LARGEST_BUNDLE = 600_000
_LONGEST_SHOWN = 100_000
_PATH_WITHIN_FOLDER = re.compile(r"(\./)?(\w[\w. -]*/)*\w[\w. -]*")


class Reproduction(NamedTuple):
    """What the section "Repeat this study" shows.

    Attributes:
        text: The campaign file, or nothing if it is too long to show.
        bundle: A `data:` URL of a zip file with the campaign file and its algorithm files.
        has_instances: Whether the instances were small enough to go into the zip file too.
        files: The algorithm files' paths in the zip file.
        plug_ins: The algorithms that must be installed.
    """

    text: str
    bundle: str
    has_instances: bool
    files: list[str]
    plug_ins: list[str]


def prepare(campaign: Campaign, archive: Archive) -> Reproduction:
    """Write out `campaign` in full, and pack it with its code, and its instances if they fit."""
    stems, digests = _file_stems(campaign), _digests(campaign)
    paths = _bundled_paths([name for name in digests if is_algorithm_file(name)])
    data = {
        "name": campaign.name,
        "instances": [f"instances/{stem}.json" for stem in stems],
        "seeds": campaign.seeds,
    }
    tables = (_lines(_table(one, paths)) for one in campaign.configurations)
    text = "\n[[configurations]]\n".join([_lines(data), *tables])
    essential: dict[str, str | bytes] = {"campaign.toml": text}
    for name, path in paths.items():
        source = essential[path.removeprefix("./")] = archive.source(campaign.name, name)
        if hashlib.sha256(source).hexdigest() != digests[name]:
            raise TspmpError(f"the code of {name!r} was replaced meanwhile. Make the report again.")
    files = essential | {
        f"instances/{stem}.json": instance.model_dump_json(exclude={"name"}, exclude_defaults=True)
        for stem, instance in zip(stems, campaign.instances, strict=True)
    }
    whole = _zip(files)
    fits = len(whole) <= _LARGEST_BUNDLE
    bundle = data_url("application/zip", whole if fits else _zip(essential))
    plug_ins = [name for name in digests if name not in BUILT_IN and name not in paths]
    shown = text if len(text) <= _LONGEST_SHOWN else ""
    return Reproduction(shown, bundle, fits, list(paths.values()), plug_ins)


def algorithms(study: Study) -> Table:
    """Which code made the runs."""
    columns = [Column("algorithm"), Column("revision", right=True), Column("SHA-256 of its code")]
    digests = _digests(study.campaign)
    return Table(columns, [[name, study.revisions.get(name), digests[name]] for name in digests])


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
    times = {key: getattr(configuration, key) for key in TimeLimits.model_fields}
    settings = {"algorithm": configuration.algorithm, **model, **times, **configuration.settings}
    return {key: value for key, value in settings.items() if value is not None}


def _digests(campaign: Campaign) -> dict[str, str | None]:
    return {one.algorithm: one.code_digest for one in campaign.configurations}


def _bundled_paths(files: list[str]) -> dict[str, str]:
    """Each algorithm file's path in the zip file: its own, unless that could lead elsewhere."""
    paths, taken = {}, set()
    for number, path in enumerate(files, 1):
        paths[path], folded = path, path.removeprefix("./").casefold()
        is_ours = folded.startswith(("algorithm-", "campaign.toml/", "instances/"))
        if folded in taken or is_ours or not _PATH_WITHIN_FOLDER.fullmatch(path):
            name = re.sub(r"[^\w.-]", "_", PurePosixPath(path).name)
            paths[path] = f"algorithm-{number}/{name}"
        taken.add(folded)
    return paths


def _file_stems(campaign: Campaign) -> list[str]:
    """The instances' names, made safe and distinct for any file system."""
    stems = [re.sub(r"[^\w. -]|^[. ]", "_", one.name[:60]) for one in campaign.instances]
    if len({stem.casefold() for stem in stems}) < len(stems):
        return [f"{number}-{stem}" for number, stem in enumerate(stems, 1)]
    return stems


def _table(configuration: Configuration, paths: Mapping[str, str]) -> dict[str, Any]:
    """A configuration's table for the campaign file, with every default written out.

    Swept settings stay a sweep, of one value each, so that the configuration gets the same name.
    """
    settings, name = _settings(configuration), base_name(configuration.name, configuration.sweep)
    settings["algorithm"] = paths.get(configuration.algorithm, configuration.algorithm)
    sweep = {key: [settings.pop(key)] for key in configuration.sweep if key in settings}
    return {"name": name, **settings, **({"sweep": sweep} if sweep else {})}


def _lines(table: dict[str, Any]) -> str:
    return "".join(f"{toml_assignment(key, value)}\n" for key, value in table.items())


def _zip(files: Mapping[str, str | bytes]) -> bytes:
    out = io.BytesIO()
    with zipfile.ZipFile(out, "w") as bundle:
        for name, text in files.items():
            entry = zipfile.ZipInfo(name)  # Undated, so that a page is repeatable.
            entry.external_attr = 0o644 << 16
            bundle.writestr(entry, text, zipfile.ZIP_DEFLATED)
    return out.getvalue()
