"""All that it takes to repeat a campaign and check it: its file, code, instances and scores."""

import hashlib
import io
import json
import re
import zipfile
from collections.abc import Iterator, Mapping, Sequence
from importlib import resources
from itertools import islice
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
from tspmp_core.model.settings import PRICES_OF_TIME, ModelFile, project_defaults
from tspmp_core.solvers.registry import traits_of
from tspmp_core.stats.archive import Archive
from tspmp_core.stats.sweeps import base_name
from tspmp_core.usercode.bundles import MAIN, files_in

_LARGEST_BUNDLE = 600_000
_LONGEST_SHOWN = 100_000
_MOST_RUNS = 5_000
_CHECKED = ["seed", "feasible", "objective", "duration", "cost", "evaluations"]
_OURS = (
    "algorithm-",
    "campaign.toml/",
    "instances/",
    "check-runs.py",
    "runs.jsonl/",
    "versions.txt/",
)
_PATH_WITHIN_FOLDER = re.compile(r"(\./)?(\w[\w. -]*/)*\w[\w. -]*")


class Reproduction(NamedTuple):
    """What the section "Repeat this study" shows.

    Attributes:
        text: The campaign file, or nothing if it is too long to show.
        bundle: A `data:` URL of a zip file with the campaign file, its code and its scores.
        has_instances: Whether the instances were small enough to go into the zip file too.
        files: The paths of the algorithm files and model files in the zip file.
        plug_ins: The algorithms that must be installed.
        runs: How many runs' scores the zip file has.
    """

    text: str
    bundle: str
    has_instances: bool
    files: list[str]
    plug_ins: list[str]
    runs: int


def prepare(study: Study, archive: Archive) -> Reproduction:
    """Write out the campaign in full, and pack it with its code, and its instances if they fit."""
    campaign, stems = study.campaign, _file_stems(study.campaign)
    paths, code = _code(campaign, archive)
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
    runs = list(islice(_scores(study, stems), _MOST_RUNS))
    essential: dict[str, str | bytes] = {
        "campaign.toml": text,
        "runs.jsonl": "".join(runs),
        "check-runs.py": (resources.files(__package__) / "templates/check-runs.txt").read_text(
            "utf-8"
        ),
        "versions.txt": "".join(f"tspmp {one}\n" for one in study.environments or study.versions),
        **code,
    }
    files = essential | {
        f"instances/{stem}.json": instance.model_dump_json(exclude={"name"}, exclude_defaults=True)
        for stem, instance in zip(stems, campaign.instances, strict=True)
    }
    whole = _zip(files)
    fits = len(whole) <= _LARGEST_BUNDLE
    bundle = data_url("application/zip", whole if fits else _zip(essential))
    algorithms = dict.fromkeys(one.algorithm for one in campaign.configurations)
    plug_ins = [name for name in algorithms if not traits_of(name).trusted and name not in paths]
    shown = text if len(text) <= _LONGEST_SHOWN else ""
    return Reproduction(shown, bundle, fits, list(paths.values()), plug_ins, len(runs))


def algorithms(study: Study) -> Table:
    """Which code made the runs."""
    configurations = study.campaign.configurations
    title = "algorithm" + " or model" * any(one.model.model for one in configurations)
    columns = [Column(title), Column("revision", right=True), Column("SHA-256 of its code")]
    digests = {one.algorithm: one.code_digest for one in configurations} | _files(study.campaign)
    return Table(columns, [[name, study.revisions.get(name), digests[name]] for name in digests])


def _files(campaign: Campaign) -> dict[str, str]:
    return {path: digest for one in campaign.configurations for path, digest in one.files.items()}


def _code(campaign: Campaign, archive: Archive) -> tuple[dict[str, str], dict[str, bytes]]:
    """Each file's path in the zip file, and the content of all, with the modules beside them.

    A file keeps its own path, unless that could lead elsewhere or replace another.
    """
    paths, code, taken = dict[str, str](), dict[str, bytes](), dict[str, bytes]()
    for number, (name, digest) in enumerate(_files(campaign).items(), 1):
        if hashlib.sha256(bundle := archive.source(campaign.name, name)).hexdigest() != digest:
            raise TspmpError(f"the code of {name!r} was replaced meanwhile. Make the report again.")
        own = _placed(bundle, paths.setdefault(name, name))
        if not _PATH_WITHIN_FOLDER.fullmatch(name) or any(
            path.casefold().startswith(_OURS) or taken.get(path.casefold(), text) != text
            for path, text in own.items()
        ):
            safe = re.sub(r"[^\w.-]", "_", PurePosixPath(name).name)
            paths[name] = f"algorithm-{number}/{safe}"
            own = _placed(bundle, paths[name])
        code |= own
        taken |= {path.casefold(): text for path, text in own.items()}
    return paths, code


def _placed(bundle: bytes, path: str) -> dict[str, bytes]:
    main = PurePosixPath(path)
    files = files_in(bundle).items()
    return {str(main if inner == MAIN else main.parent / inner): text for inner, text in files}


def _scores(study: Study, stems: Sequence[str]) -> Iterator[str]:
    """A line for each of the first runs of each group."""
    width, each = len(study.campaign.configurations), max(1, _MOST_RUNS // len(study.groups))
    for at, group in enumerate(study.groups):
        one = group.configuration
        job = {
            "instance": stems[at // width],
            "configuration": one.name,
            "repeatable": not one.time_limit,
        }
        for values in group.runs[_CHECKED][:each].tolist():
            yield json.dumps(job | dict(zip(_CHECKED, values, strict=True))) + "\n"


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
        **model.model_dump(mode="json", exclude=left_out | {"model"}, exclude_none=True),
        **_model_keys(model.model_file, paths),
        **{key: value for key in RunOptions.model_fields if (value := getattr(configuration, key))},
        **algorithm_settings(configuration),
    }
    if "model" in configuration.sweep:
        settings.setdefault("model", "none")
    if "changes" in configuration.sweep:
        settings["changes"] = configuration.sweep["changes"]
    sweep = {key: [settings.pop(key)] for key in configuration.sweep if key in settings}
    return {"name": name, **settings, **({"sweep": sweep} if sweep else {})}


def _model_keys(file: ModelFile | None, paths: Mapping[str, str]) -> dict[str, Any]:
    own = {key: value for key, value in file.settings.items() if value is not None} if file else {}
    return {"model": paths[file.path], **own} if file else {}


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
