"""Finding the line of each value in TOML or JSON, which the standard parsers do not report."""

import json
import re
import tomllib
from collections.abc import Iterator

from tspmp_core.errors import Path

# Possessive repeats, and closing quotes that may be absent, keep this linear on any text.
STRING_OR_COMMENT = re.compile(
    r'''"""(?:[^"\\]++|\\.|"(?!""))*+"{0,5}'''
    r"""|'''(?:[^']++|'(?!''))*+'{0,5}"""
    r"""|"(?:[^"\\\n]++|\\.)*+"?|'[^'\n]*+'?|#[^\n]*+""",
    re.DOTALL,
)
_TOKEN = re.compile(rf"{STRING_OR_COMMENT.pattern}|[\[\]{{}},=:\n]|[^\s\[\]{{}},=:#\"']+", re.S)


def positions(text: str, is_json: bool) -> Iterator[tuple[Path, int]]:
    """The path and line of every table, list and value of a valid document, in its order."""
    scanner = _Scanner(text, is_json)
    return scanner.value(()) if is_json else scanner.statements()


class _Scanner:
    def __init__(self, text: str, is_json: bool) -> None:
        self._tokens = (found[0] for found in _TOKEN.finditer(text) if found[0][0] != "#")
        self._is_json = is_json
        self._token, self._line = "", 1
        self._advance()

    def statements(self) -> Iterator[tuple[Path, int]]:
        table: Path = ()
        lengths: dict[Path, int] = {}
        while self._skip("\n"):
            if self._token == "[":
                table = self._header(lengths)
                yield from ((table[:end], self._line) for end in range(1, len(table) + 1))
            else:
                yield from self._pair(table)

    def value(self, path: Path) -> Iterator[tuple[Path, int]]:
        opening = self._skip("\n")
        yield path, self._line
        if opening not in ("[", "{"):
            self._until(",", "]", "}", "\n")
            return
        self._advance()
        length = 0
        while self._skip("\n", ",") not in ("]", "}", ""):
            yield from self.value((*path, length)) if opening == "[" else self._pair(path)
            length += 1
        self._advance()

    def _pair(self, table: Path) -> Iterator[tuple[Path, int]]:
        key = self._key(self._until("=", ":"))
        self._advance()
        yield from ((table + key[:end], self._line) for end in range(1, len(key)))
        yield from self.value(table + key)

    def _header(self, lengths: dict[Path, int]) -> Path:
        """The table that a `[header]` or `[[header]]` opens, given each list's length so far."""
        written = self._until("\n")
        key = self._key(written.strip("[]"))
        table: Path = ()
        for depth, step in enumerate(key, 1):
            table += (step,)
            if depth == len(key) and written.startswith("[["):
                lengths[table] = lengths.get(table, 0) + 1
            if table in lengths:
                table += (lengths[table] - 1,)
        return table

    def _key(self, written: str) -> Path:
        if self._is_json:
            return (json.loads(written),)
        if written.isidentifier():
            return (written,)
        steps, nested = [], tomllib.loads(f"{written} = 0")
        while nested:
            ((step, nested),) = nested.items()
            steps.append(step)
        return tuple(steps)

    def _until(self, *ends: str) -> str:
        passed = []
        while self._token and self._token not in ends:
            passed.append(self._token)
            self._advance()
        return "".join(passed)

    def _skip(self, *tokens: str) -> str:
        while self._token in tokens:
            self._advance()
        return self._token

    def _advance(self) -> None:
        self._line += self._token.count("\n")
        self._token = next(self._tokens, "")
