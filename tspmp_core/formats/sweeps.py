"""Expanding a campaign file's `[defaults]` and `[[configurations]]` into its configurations."""

import hashlib
import itertools
import math
import pathlib
from collections.abc import Iterator
from typing import Annotated, Any

from pydantic import Field

from tspmp_core import limits
from tspmp_core.campaigns.changes import label_of
from tspmp_core.campaigns.configuration import Configuration, known_keys, own_keys, solver_for
from tspmp_core.errors import Diagnostic, InputError, Path, suggest
from tspmp_core.model.base import Frozen, Name

_MOST_UNKNOWN = 100
_TOP_LEVEL = ("name", "instances", "seeds")


class _Sweep(Frozen):
    sweep: dict[str, Annotated[list[Any], Field(min_length=1)]] = Field(default_factory=dict)


class _Named(Frozen):
    name: Name


class SettingsTable:
    """The settings in `[defaults]` or in one `[[configurations]]` table.

    `values` lists the choices of each setting. A fixed setting is a list of one, so that fixed
    and swept settings expand alike. `path` is where the table stands in the file.
    """

    def __init__(self, table: dict[str, Any], path: Path) -> None:
        self.path = path
        self.faults: list[Diagnostic] = []
        self.values = {key: [value] for key, value in table.items() if key != "sweep"}
        self.swept: dict[str, list[Any]] = {}
        self._allowed: set[str] = set()
        try:
            self.swept = _Sweep.parse({"sweep": table.get("sweep", {})}).sweep
        except InputError as error:
            self.faults += (d._replace(path=path + d.path) for d in error.diagnostics)
        for key in self.swept:
            if key in self.values:
                cause = f"{key} is both set and swept"
                self.faults.append(Diagnostic(cause, "Keep one.", path=(*path, key)))
        if "teams" in self.swept:  # A lone team stands for a list of one team.
            self.swept["teams"] = [[v] if isinstance(v, dict) else v for v in self.swept["teams"]]
        self.values |= self.swept

    def path_of(self, key: str, choice: int | None = None) -> Path:
        """Where the file gives a setting, or one `choice` of a swept setting."""
        if key not in self.swept:
            return (*self.path, key)
        return (*self.path, "sweep", key) + (() if choice is None else (choice,))

    def allow(self, keys: list[str]) -> None:
        """Accept `keys` in this table, because an algorithm that it applies to has them."""
        self._allowed.update(keys)

    def unknown_keys(self) -> Iterator[Diagnostic]:
        """A fault for each key that was never passed to `allow`."""
        unknown = [key for key in self.values if self._allowed and key not in self._allowed]
        for key in unknown[:_MOST_UNKNOWN]:
            remedy = suggest(key, [*sorted(self._allowed), "sweep"])
            if key == "time_unit":
                remedy = "It belongs in the project's own file."
            if key in _TOP_LEVEL:
                remedy = "It belongs at the top of the file, above the first table."
            yield Diagnostic(f"unknown key {key!r}", remedy, path=self.path_of(key))


class ConfigurationTable:
    """One `[[configurations]]` table over the defaults. A sweep expands it into several."""

    def __init__(
        self, table: dict[str, Any], position: int, defaults: SettingsTable, folder: pathlib.Path
    ) -> None:
        self._folder = folder
        self.own = SettingsTable(
            {k: table[k] for k in table if k != "name"}, ("configurations", position)
        )
        self._defaults = defaults
        self._name = f"#{position + 1}"
        self._table_of = {key: one for one in (defaults, self.own) for key in one.values}
        try:
            self._name = _Named.parse({"name": table["name"]} if "name" in table else {}).name
        except InputError as error:
            self.own.faults += (d._replace(path=self.own.path + d.path) for d in error.diagnostics)
        self._grids = list(self._algorithms())

    @property
    def size(self) -> int:
        """How many configurations there are, without making any."""
        return sum(math.prod(map(len, grid.values())) for grid in self._grids)

    def expand(self) -> Iterator[tuple[Configuration, dict[str, Path]]]:
        """Each valid configuration, with the path in the file of each of its settings."""
        for grid in self._grids:
            for choices in itertools.product(*grid.values()):
                chosen = [(k, self._table_of[k], c) for k, c in zip(grid, choices, strict=True)]
                values = {key: table.values[key][choice] for key, table, choice in chosen}
                paths = {key: table.path_of(key, choice) for key, table, choice in chosen}
                swept = {key: values[key] for key, table, _ in chosen if key in table.swept}
                try:
                    name = _swept_name(self._name, swept)
                    yield Configuration.of(name, values, swept, folder=self._folder), paths
                except InputError as error:
                    self.own.faults += (self.locate(fault, paths) for fault in error.diagnostics)

    def locate(self, fault: Diagnostic, paths: dict[str, Path]) -> Diagnostic:
        """Point a fault in a configuration's setting at where the file gives that setting."""
        if fault.path and fault.path[0] in paths:
            return fault._replace(path=paths[str(fault.path[0])] + fault.path[1:])
        return fault._replace(path=self.own.path + fault.path)

    def _algorithms(self) -> Iterator[dict[str, range]]:
        """A grid for each algorithm and model: every setting that they have, by its choices."""
        for (a, algorithm), (m, model) in itertools.product(
            self._choices("algorithm", "pbil"), self._choices("model", None)
        ):
            key, choice = "algorithm", a
            try:
                solver = solver_for(str(algorithm), self._folder)
                key, choice = "model", m
                keys = known_keys(solver) + own_keys(solver, {"model": model}, self._folder)
            except InputError as error:
                path = self._table_of.get(key, self.own).path_of(key, choice)
                self.own.faults += (fault._replace(path=path) for fault in error.diagnostics)
                # Its settings are unknown too, so none of the defaults can be called wrong.
                self._defaults.allow(list(self._defaults.values))
                continue
            self.own.allow(keys)
            self._defaults.allow(keys)
            grid = {k: range(len(at.values[k])) for k, at in self._table_of.items() if k in keys}
            chosen = {"algorithm": range(a, a + 1), "model": range(m, m + 1)}
            yield {key: chosen.get(key, choices) for key, choices in grid.items()}

    def _choices(self, key: str, default: Any) -> list[tuple[int, Any]]:
        table = self._table_of.get(key)
        return list(enumerate(table.values[key] if table else [default]))


def _swept_name(name: str, swept: dict[str, Any]) -> str:
    """`name:key=value,…`. It has no running number, so extending a sweep renames nothing."""
    if not swept:
        return name
    full = f"{name}:" + ",".join(f"{key}={_label(swept[key])}" for key in sorted(swept))
    if len(full) <= limits.NAME_LENGTH:
        return full
    digest = hashlib.sha256(full.encode(errors="replace")).hexdigest()[:8]
    return f"{full[: limits.NAME_LENGTH - 9]}~{digest}"


def _label(value: Any) -> str:
    match value:
        case None | []:
            return "none"
        case {"name": str(name)}:
            return name
        case {"members": members, "factor": factor}:
            tasks = f"@{_label(value['tasks'])}" if value.get("tasks") else ""
            return f"{_label(members)}:{_label(factor)}{tasks}"
        case dict():
            return label_of(value) or str(value)
        case [dict(), *_]:
            return "/".join(map(_label, value))
        case list():
            return "+".join(map(_label, value))
        case bool():
            return str(value).lower()
        case float():
            return repr(value).removesuffix(".0")
    return str(value)
