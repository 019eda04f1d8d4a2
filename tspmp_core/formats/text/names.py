"""Matching names that differ only in case, spacing or how their accents are stored."""

import re
import unicodedata
from collections.abc import Iterable
from typing import Any

_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff\xad]")


def tidy(text: str) -> str:
    """`text` on one line, with single spaces and without invisible characters."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


def fold(text: str) -> str:
    """What all spellings of one name have in common."""
    text = tidy(text).casefold()
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("’", "'")


class Roll:
    """Names, each of which is also found by any spelling that fits it alone."""

    def __init__(self, names: Iterable[str]) -> None:
        self.names = dict.fromkeys(names)
        self._folded: dict[str, str | None] = {}
        for name in self.names:
            self._folded[fold(name)] = None if fold(name) in self._folded else name

    def find(self, written: str) -> str | None:
        return written if written in self.names else self._folded.get(fold(written))

    def enrol(self, written: str) -> str:
        """The name that `written` stands for: itself, from now on, if it is new."""
        if (found := self.find(written)) is None:
            self.names[written] = None
            self._folded.setdefault(fold(written), written)
        return found or written


def harmonise(data: dict[str, Any]) -> None:
    """Respell each reference in an instance's raw `data` as its definition spells it.

    A skill is defined by the list `skills`, or else by its first use.
    """
    employees, tasks, teams = (entries(data, key) for key in ("employees", "tasks", "teams"))
    people, work = (
        Roll(name for entry in owners if isinstance(name := entry.get("name"), str))
        for owners in (employees, tasks)
    )
    skills = Roll(texts(data, "skills"))
    for owners, key, respell in (
        (employees + tasks, "skills", skills.enrol),
        (tasks, "after", work.find),
        (teams, "tasks", work.find),
        (teams, "members", people.find),
    ):
        for entry in owners:
            if written := texts(entry, key):
                entry[key] = [respell(name) or name for name in written]


def entries(data: dict[str, Any], key: str) -> list[dict[str, Any]]:
    """The tables listed under `key` in unchecked data. Whatever is not a table is empty."""
    listed = data[key] if isinstance(data.get(key), list) else []
    return [entry if isinstance(entry, dict) else {} for entry in listed]


def texts(entry: dict[str, Any], key: str) -> tuple[str, ...]:
    """The texts listed under `key` in unchecked data, or none if anything else is there."""
    listed = entry.get(key)
    valid = isinstance(listed, list) and all(isinstance(text, str) for text in listed)
    return tuple(entry[key]) if valid else ()
