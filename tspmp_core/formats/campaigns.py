"""Reading a campaign file: its instances, seeds and configurations."""

import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import Any

from tspmp_core import errors, limits
from tspmp_core.campaigns.campaign import Campaign
from tspmp_core.campaigns.configuration import Configuration
from tspmp_core.errors import Diagnostic, InputError, over_limit, suggest
from tspmp_core.formats.instance_paths import matching_files, unique_names
from tspmp_core.formats.instances import as_name
from tspmp_core.formats.listed_files import ListedFile
from tspmp_core.formats.sweeps import ConfigurationTable, SettingsTable
from tspmp_core.formats.text.documents import Document
from tspmp_core.formats.text.source import StrPath, bad_file, nearest_file, read_text
from tspmp_core.model.instance import Instance

CAMPAIGN_ONLY_KEYS = ("instances", "seeds", "defaults", "configurations")
"""The keys that a campaign has and an instance has not."""
_KEYS = ("name", *CAMPAIGN_ONLY_KEYS)


def read_campaign(path: StrPath) -> Campaign:
    """Read a campaign file and the instances that it lists.

    Args:
        path: A TOML or JSON file. Paths inside it start from its folder.

    Returns:
        The campaign, with defaults applied and each sweep expanded into its configurations.

    Raises:
        InputError: A file is missing or wrong, nobody has a required skill, or the campaign is
            too large. It lists the faults of the campaign and of its instances together.
    """
    path = Path(path)
    text = read_text(path)
    if re.search(r"^task\.number\b", text, re.MULTILINE):
        raise _not_a_campaign(path)
    return parse_campaign(Document(text, path))


def is_campaign(data: Any) -> bool:
    """Whether a document's `data` is meant as a campaign."""
    return isinstance(data, dict) and any(key in data for key in CAMPAIGN_ONLY_KEYS)


def is_tuning(data: Any) -> bool:
    """Whether a document's `data` is meant as a tuning."""
    if not is_campaign(data) or "configurations" in data:
        return False
    return any(key in data for key in ("space", "runs", "test_instances"))


def parse_campaign(document: Document) -> Campaign:
    """The campaign in a TOML or JSON document."""
    if not isinstance(document.data, dict):
        raise bad_file(document.path, "should be a table with instances, seeds and configurations")
    if "tasks" in document.data and not is_campaign(document.data):
        raise _not_a_campaign(document.path)
    if is_tuning(document.data):
        raise bad_file(document.path, "is a tuning, not a campaign", "Give it to `tspmp tune`.")
    return _Reader(document).read()


def _not_a_campaign(path: Path) -> InputError:
    remedy = "Give it to `tspmp solve`, or list it under `instances` in a campaign file."
    return bad_file(path, "is an instance, not a campaign", remedy)


class ListingReader:
    """Reads a document that lists instances. It collects every fault, not only the first."""

    _KIND = "campaign"

    def __init__(self, document: Document) -> None:
        self._document = document
        self._data: dict[str, Any] = document.data
        self._faults: list[Diagnostic] = []
        self._listed: dict[Path, ListedFile] = {}

    def _fault(self, cause: str, remedy: str, *path: str | int) -> None:
        self._faults.append(Diagnostic(cause, remedy, path=path))

    def _files(self, key: str = "instances") -> list[Path]:
        """Every file that `key` names, once each."""
        patterns = self._data.get(key)
        patterns = [patterns] if isinstance(patterns, str) else patterns
        if not patterns or not isinstance(patterns, list):
            example = f'Write it as {key} = ["project.conf", "more/*.conf"].'
            self._fault("should list at least one file", example, key)
            return []
        files: dict[Path, Path] = {}
        itself = self._document.path.resolve()
        for position, entry in enumerate(patterns):
            if not isinstance(entry, dict) and not (isinstance(entry, str) and entry.strip()):
                self._fault("should be a path or a glob", "", key, position)
                continue
            try:
                listed = ListedFile.parse(entry if isinstance(entry, dict) else {"file": entry})
            except InputError as error:
                self._faults += (
                    d._replace(path=(key, position, *d.path)) for d in error.diagnostics
                )
                continue
            pattern = listed.file
            found = {p.resolve(): p for p in matching_files(pattern, self._document.path.parent)}
            found.pop(itself, None)
            if not found:
                cause = f"no file matches {pattern!r}"
                self._fault(cause, self._remedy_for_file(pattern), key, position)
            for real, path in found.items():
                self._listed.setdefault(files.setdefault(real, path), listed)
        return list(files.values())

    def _remedy_for_file(self, pattern: str) -> str:
        """The comment beside the path, which may say where to get the file, or else a guess."""
        folder = self._document.path.parent
        remedy = f"Paths start from the {self._KIND}'s folder, {folder.absolute()}."
        if len(self._faults) > 20:
            return remedy
        if note := re.search(rf"{re.escape(pattern)}[\"'][], \t]*# *(.+)", self._document.text):
            return f"The comment there says: {note[1]:.400}"
        return nearest_file(folder / pattern) or remedy

    def _instances(self, files: list[Path]) -> Iterator[Instance]:
        for path, name in zip(files, unique_names(files), strict=True):
            try:
                instance = self._listed[path].read(path, self._document.path.parent)
                yield instance.model_copy(update={"name": name})
            except InputError as error:
                self._faults += error.diagnostics


class _Reader(ListingReader):
    """Builds a campaign from a document."""

    def __init__(self, document: Document) -> None:
        super().__init__(document)
        self._origins: list[tuple[ConfigurationTable, dict[str, errors.Path]]] = []

    def read(self) -> Campaign:
        for key in self._data:
            if key not in (*_KEYS, "$schema"):
                self._fault(f"unknown key {key!r}", self._remedy_for_key(key), key)
        files, defaults = self._files(), self._defaults()
        entries = list(self._entries(defaults))
        self._check_size(len(files), sum(entry.size for entry in entries))
        data = {
            "name": self._data.get("name", as_name(self._document.path.stem)),
            "configurations": list(self._configurations(entries)),
            "instances": list(self._instances(files)),
        } | {key: self._data[key] for key in ["seeds"] if key in self._data}
        for table in (defaults, *(entry.own for entry in entries)):
            self._faults += [*table.faults, *table.unknown_keys()]
        try:
            campaign = Campaign.parse(data)
        except InputError as error:
            # If a list is empty, the faults that emptied it are already reported.
            empty = [(key,) for key in ("instances", "configurations") if not data[key]]
            self._faults += (self._locate(d) for d in error.diagnostics if d.path not in empty)
        self._faults += islice(map(self._locate, Campaign.model_construct(**data).faults()), 1000)
        if self._faults:
            raise self._document.error(dict.fromkeys(self._faults))
        return campaign

    def _remedy_for_key(self, key: str) -> str:
        near = suggest(key, _KEYS, choices=False) if len(self._faults) < 100 else ""
        return near or "A setting belongs under [defaults] or [[configurations]]."

    def _defaults(self) -> SettingsTable:
        table = self._data.get("defaults", {})
        if not isinstance(table, dict):
            self._fault("should be a table", "Write it as [defaults].", "defaults")
            table = {}
        return SettingsTable(table, ("defaults",))

    def _entries(self, defaults: SettingsTable) -> Iterator[ConfigurationTable]:
        tables = self._data.get("configurations")
        if not tables or not isinstance(tables, list):
            remedy = 'Write each as [[configurations]], with at least name = "baseline" below.'
            self._fault("should list at least one configuration", remedy, "configurations")
            return
        self._check_size(1, len(tables))
        for position, table in enumerate(tables):
            if isinstance(table, dict):
                yield ConfigurationTable(table, position, defaults, self._document.path.parent)
            else:
                self._fault("should be a table", "", "configurations", position)

    def _check_size(self, instances: int, configurations: int) -> None:
        """Refuse too large a campaign before any sweep is expanded or any instance is read."""
        seeds = self._data.get("seeds")
        runs = len(seeds) if isinstance(seeds, list) else seeds if isinstance(seeds, int) else 1
        groups = instances * configurations
        for key, size, what, limit in (
            ("configurations", configurations, "configurations", limits.CONFIGURATIONS),
            ("instances", groups, "instances × configurations", limits.GROUPS),
            ("seeds", groups * runs, "jobs", limits.JOBS),
        ):
            for fault in over_limit(size, what, limit):
                self._fault(fault.cause, "Split the campaign, or make it smaller.", key)
                raise self._document.error(self._faults)

    def _configurations(self, entries: list[ConfigurationTable]) -> Iterator[Configuration]:
        names = set()
        for entry in entries:
            for configuration, paths in entry.expand():
                if configuration.name in names:
                    cause = f"two configurations are named {configuration.name!r}"
                    remedy = "Give each its own name, and sweep each value once."
                    self._fault(cause, remedy, *entry.own.path, "name")
                    continue
                names.add(configuration.name)
                self._origins.append((entry, paths))
                yield configuration

    def _locate(self, fault: Diagnostic) -> Diagnostic:
        """Translate a fault's path from the expanded campaign to the file, which has the sweeps."""
        match fault.path:
            case ("configurations", int(position), *rest):
                entry, paths = self._origins[position]
                return entry.locate(fault._replace(path=tuple(rest)), paths)
        return fault
