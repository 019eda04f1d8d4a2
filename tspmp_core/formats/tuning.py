"""Reading a tuning file: its instances, its fixed settings and its space."""

from pathlib import Path
from typing import Any

from tspmp_core.errors import InputError, suggest
from tspmp_core.formats.campaigns import ListingReader
from tspmp_core.formats.instances import as_name
from tspmp_core.formats.text.documents import Document
from tspmp_core.formats.text.source import StrPath, bad_file, read_text
from tspmp_core.tuning.definition import Tuning, TuningOptions

_KEYS = (*TuningOptions.model_fields, "instances", "test_instances", "defaults", "space")


def read_tuning(path: StrPath) -> Tuning:
    """Read a tuning file and the instances that it lists.

    Args:
        path: A TOML or JSON file. Paths inside it start from its folder.

    Returns:
        The tuning, for `Client.tune`.

    Raises:
        InputError: A file is missing or wrong. It lists all faults together, each with its line.
    """
    return parse_tuning(Document(read_text(Path(path)), Path(path)))


def parse_tuning(document: Document) -> Tuning:
    """The tuning in a TOML or JSON document."""
    if not isinstance(document.data, dict) or "tasks" in document.data:
        raise bad_file(document.path, "should be a tuning, with instances, runs and [space]")
    if "configurations" in document.data and "space" not in document.data:
        remedy = "Give it to `tspmp run`. A tuning has [space] instead of [[configurations]]."
        raise bad_file(document.path, "is a campaign, not a tuning", remedy)
    return _Reader(document).read()


class _Reader(ListingReader):
    _KIND = "tuning"

    def read(self) -> Tuning:
        data, path = self._data, self._document.path
        for key in data:
            if key not in (*_KEYS, "$schema"):
                self._fault(f"unknown key {key!r}", _remedy_for_key(key), key)
        files = self._files()
        test_files = self._files("test_instances") if "test_instances" in data else []
        tuned_on = set(map(Path.resolve, files))
        if shared := [one for one in test_files if one.resolve() in tuned_on]:
            remedy = "The final test needs projects that the tuning has not seen."
            self._fault(f"{shared[0]} is also under instances", remedy, "test_instances")
            test_files = []
        instances = list(self._instances(files + test_files))
        if not files or len(instances) < len(files) + len(test_files):
            raise self._document.error(self._faults)
        if not isinstance(defaults := data.get("defaults", {}), dict):
            self._fault("should be a table", "Write it as [defaults].", "defaults")
            defaults = {}
        given: dict[str, Any] = {"name": as_name(path.stem), "space": None, "runs": None}
        given |= {key: data[key] for key in (*TuningOptions.model_fields, "space") if key in data}
        try:
            tuning = Tuning.of(
                instances=instances[: len(files)],
                test_instances=instances[len(files) :],
                defaults=defaults,
                folder=path.parent,
                **given,
            )
        except InputError as error:
            for fault in error.diagnostics:
                if fault.cause.startswith("unknown key") and fault.path[-1] in _KEYS:
                    fault = fault._replace(remedy="It belongs above the first table.")
                self._faults.append(fault)
        if self._faults:
            raise self._document.error(dict.fromkeys(self._faults))
        return tuning


def _remedy_for_key(key: str) -> str:
    if key == "seeds":
        return "A tuning chooses its own. `runs` is its budget, and `test_seeds` sizes its test."
    return suggest(key, _KEYS, choices=False) or "A setting belongs under [defaults] or [space]."
