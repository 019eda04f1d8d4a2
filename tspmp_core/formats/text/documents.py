"""Parsing TOML and JSON within the size limits, and reporting faults with their lines."""

import json
import re
import tomllib
import unicodedata
from collections.abc import Iterable
from itertools import accumulate
from pathlib import Path
from typing import Any

from tspmp_core import limits
from tspmp_core.errors import Diagnostic, InputError, located
from tspmp_core.formats.text.positions import STRING_OR_COMMENT, positions
from tspmp_core.formats.text.source import bad_file, refuse_above

_LONG_KEY = re.compile(rf"\.(?:[\w \t-]*+\.){{{limits.NESTING}}}")
_TYPOGRAPHIC = "\xa0\u2018\u2019\u201c\u201d\u201e"
_TOML_REMEDIES = {
    "Cannot overwrite a value": "The key is given twice; keep one.",
    "Invalid value": 'Write text "in quotes", and numbers like 1234.5.',
    "Unescaped": "Write a backslash as \\\\, or put the text 'in single quotes'.",
    "Invalid hex value": "Write a backslash as \\\\, or put the text 'in single quotes'.",
    "Expected newline": "Write one key a line, and numbers like 1234.5.",
}


class Document:
    """A TOML or JSON `text`, parsed into `data`. Raises `InputError` if that fails.

    `extra_values` raises the size limits, for plans, which grow with their instance.
    """

    def __init__(
        self, text: str, path: Path, extra_values: int = 0, most_keys: int = limits.VALUES
    ) -> None:
        self.text, self.path = text, path
        self.is_json = looks_like_json(text) or path.suffix.lower() in (".json", ".jsonl")
        self._repeated_key = False
        if not text.strip():
            raise bad_file(path, "is empty")
        self._check_size(extra_values, most_keys)
        self.data: Any = self._load()
        if self._repeated_key:
            raise self._repeated_keys()

    def error(self, faults: Iterable[Diagnostic]) -> InputError:
        """An error that gives each fault the line of its path, or of the path's nearest parent."""
        faults = list(faults)
        wanted = {fault.path[:end] for fault in faults for end in range(1, len(fault.path) + 1)}
        lines: dict[tuple[str | int, ...], int] = {}
        for path, line in positions(self.text, self.is_json) if wanted else ():
            if path in wanted:
                lines.setdefault(path, line)
        places = {path: f"line {line}" for path, line in lines.items()}
        return InputError(*(located(fault, str(self.path), places) for fault in faults))

    def _check_size(self, extra_values: int, most_keys: int) -> None:
        """Refuse what would cost a parser too much time, memory or stack."""
        text = self.text
        values = max(text.count(","), text.count("[") // 2, text.count("=") // 2)
        refuse_above(values, "values", limits.VALUES + extra_values, self.path)
        tables = text.count("{") + text.count("[[")
        refuse_above(tables, "tables", limits.TABLES + extra_values, self.path)
        bare = STRING_OR_COMMENT.sub("", self.text)
        keys = bare.count(":" if self.is_json else "=")
        refuse_above(keys, "keys", most_keys + extra_values, self.path)
        steps = (1 if bracket in "[{" else -1 for bracket in re.sub(r"[^][{}]+", "", bare))
        if any(depth > limits.NESTING for depth in accumulate(steps)) or _LONG_KEY.search(bare):
            raise bad_file(self.path, f"is nested deeper than the limit of {limits.NESTING} levels")

    def _load(self) -> Any:
        try:
            if self.is_json:
                return json.loads(self.text, object_pairs_hook=self._table)
            return tomllib.loads(self.text)
        except json.JSONDecodeError as error:
            place = f"line {error.lineno}, column {error.colno}"
            extra = error.msg == "Extra data"
            remedy = "A file holds one object; of an export, take one line." if extra else ""
            raise bad_file(self.path, f"not valid JSON: {error.msg}", remedy, place) from None
        except tomllib.TOMLDecodeError as error:
            cause, _, place = str(error).removesuffix(")").rpartition(" (at ")
            remedy = self._toml_remedy(cause, place)
            raise bad_file(self.path, f"not valid TOML: {cause:.200}", remedy, place) from None
        except ValueError:
            raise bad_file(self.path, "holds a number with thousands of digits") from None

    def _toml_remedy(self, cause: str, place: str) -> str:
        if at := re.fullmatch(r"line (\d+), column (\d+)", place):
            character = self.text.split("\n")[int(at[1]) - 1][int(at[2]) - 1 :][:1]
            if character and character in _TYPOGRAPHIC:
                return f"Replace the {unicodedata.name(character).lower()} with a plain one."
        return next((text for start, text in _TOML_REMEDIES.items() if cause.startswith(start)), "")

    def _table(self, pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        table = dict(pairs)
        if len(table) < len(pairs):
            self._repeated_key |= any(table[key] != value for key, value in pairs)
        return table

    def _repeated_keys(self) -> InputError:
        first: dict[tuple[str | int, ...], int] = {}
        repeats: dict[tuple[str | int, ...], Diagnostic] = {}
        for path, line in positions(self.text, self.is_json):
            if path in first and not any(path[:end] in repeats for end in range(len(path))):
                cause = f"the key {path[-1]!r} is given twice, first on line {first[path]}"
                repeats[path] = Diagnostic(cause, "Keep one.", str(self.path), f"line {line}")
            first.setdefault(path, line)
        return InputError(*repeats.values())


def looks_like_json(text: str) -> bool:
    """Whether `text` opens an object, or a list of lists of numbers. No TOML text does."""
    return re.match(r"\s*(\{|\[\s*\[\s*[\d-])", text) is not None


def tables_under(data: dict[str, Any], key: str) -> list[dict[str, Any]]:
    """The tables listed under `key` in unvalidated data. An entry of another type becomes `{}`."""
    listed = data[key] if isinstance(data.get(key), list) else []
    return [entry if isinstance(entry, dict) else {} for entry in listed]


def strings_under(entry: dict[str, Any], key: str) -> tuple[str, ...]:
    """The strings listed under `key` in unvalidated data; none unless all are strings."""
    listed = entry.get(key)
    valid = isinstance(listed, list) and all(isinstance(text, str) for text in listed)
    return tuple(entry[key]) if valid else ()
