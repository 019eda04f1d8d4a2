"""All that it takes to repeat a campaign: its file with every setting, its code and instances."""

import hashlib
import io
import re
import zipfile
from collections.abc import Mapping
from pathlib import PurePosixPath
from typing import Any, NamedTuple

from tspmp_cli.report.data_urls import data_url
from tspmp_cli.report.in_force import algorithm_settings
from tspmp_cli.tables.table import Column, Table
from tspmp_core.campaigns.campaign import Campaign
from tspmp_core.campaigns.configuration import Configuration, RunOptions
from tspmp_core.campaigns.study import Study
from tspmp_core.errors import TspmpError
from tspmp_core.formats.text.inline_toml import toml_assignment
from tspmp_core.model.settings import PRICES_OF_TIME, project_defaults
from tspmp_core.solvers.registry import traits_of
from tspmp_core.stats.archive import Archive
from tspmp_core.stats.sweeps import base_name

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
    paths = _bundled_paths([name for name in digests if traits_of(name).travels])
    data = {
        "name": campaign.name,
        "instances": [f"instances/{stem}.json" for stem in stems],
        "seeds": campaign.seeds,
    }
    from_projects = {key for one in campaign.instances for key in project_defaults(one)}
    if from_projects & PRICES_OF_TIME:
        from_projects |= PRICES_OF_TIME
    tables = (_lines(_table(one, paths, from_projects)) for one in campaign.configurations)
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
    plug_ins = [name for name in digests if not traits_of(name).trusted and name not in paths]
    shown = text if len(text) <= _LONGEST_SHOWN else ""
    return Reproduction(shown, bundle, fits, list(paths.values()), plug_ins)


def algorithms(study: Study) -> Table:
    """Which code made the runs."""
    columns = [Column("algorithm"), Column("revision", right=True), Column("SHA-256 of its code")]
    digests = _digests(study.campaign)
    return Table(columns, [[name, study.revisions.get(name), digests[name]] for name in digests])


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


def _table(
    configuration: Configuration, paths: Mapping[str, str], from_projects: set[str]
) -> dict[str, Any]:
    """A configuration's table for the campaign file, with every default in force written out.

    Those in `from_projects` are left out unless they were stated: they would override a project's.
    Swept settings stay a sweep, of one value each, so that the configuration gets the same name.
    """
    model, name = configuration.model, base_name(configuration.name, configuration.sweep)
    left_out = from_projects - model.model_fields_set
    if model.delay_cost is not None:
        left_out |= {"duration_weight"}
    settings = {
        "algorithm": paths.get(configuration.algorithm, configuration.algorithm),
        **model.model_dump(mode="json", exclude=left_out, exclude_none=True),
        **{key: value for key in RunOptions.model_fields if (value := getattr(configuration, key))},
        **algorithm_settings(configuration),
    }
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
