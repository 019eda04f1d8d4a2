"""A Java properties file whose keys form numbered lists, with the line of every key."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path
from typing import NamedTuple

import javaproperties

from tspmp_core import limits
from tspmp_core.errors import Diagnostic
from tspmp_core.formats.text.source import bad_file, refuse_above

_INDEX = re.compile(r"(?<=\.)-?[0-9]{1,18}(?=\.|$)")
_WHOLE = re.compile(r"([+-]?[0-9]{1,18})(?:\.0*)?")
_DECIMAL = re.compile(r"[+-]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][+-]?[0-9]++)?")


class Property(NamedTuple):
    """A key, its value and its line in the file."""

    key: str
    value: str
    line: int

    @property
    def pattern(self) -> str:
        """The key with N for each number: `task.N.cost` for `task.3.cost`."""
        return _INDEX.sub("N", self.key)

    @property
    def place(self) -> str:
        return f"line {self.line} ({self.key:.60}={self.value:.40})"

    def has_same_value(self, other: "Property") -> bool:
        """Whether both have the same value, as `4` and `4.0` do."""
        if _DECIMAL.fullmatch(self.value) and _DECIMAL.fullmatch(other.value):
            return float(self.value) == float(other.value)
        return self.value.split() == other.value.split()


def entries(text: str, path: Path) -> Iterator[Property]:
    """The entries of a file in its order, with keys in lower case."""
    refuse_above(text.count("\n"), "lines", limits.VALUES, path)
    longest = max(map(len, text.split("\n")))
    refuse_above(longest, "characters in a line", limits.LINE_LENGTH, path)
    line = 1
    try:
        for item in javaproperties.parse(text.replace("\xa0", " ")):
            if isinstance(item, javaproperties.KeyValue):
                yield Property(item.key.strip().lower(), _bare(item.value), line)
            line += item.source.count("\n")
    except javaproperties.InvalidUEscapeError as error:
        cause, remedy = f"{error.escape} is no valid escape", "Write a backslash as \\\\."
        raise bad_file(path, cause, remedy, f"line {line}") from None


def _bare(value: str) -> str:
    """A value without a trailing comment or quotes.

    Java would keep both as part of the value. Ours are all numbers, so dropping them is safe.
    """
    return value.partition("#")[0].partition("!")[0].strip().strip("\"'")


class Properties:
    """Entries by key. Reading one that is missing or malformed adds to `faults`."""

    def __init__(self) -> None:
        self.faults: list[Diagnostic] = []
        self._entries: dict[str, Property] = {}
        self._lists: dict[str, dict[int, Property]] = defaultdict(dict)

    def __len__(self) -> int:
        return len(self._entries)

    def add(self, entry: Property) -> None:
        key = _INDEX.sub(lambda index: str(int(index[0])), entry.key)
        first = self._entries.setdefault(key, entry)
        if first is not entry and not first.has_same_value(entry):
            self.fault(entry, f"the key has another value on {first.place}", "Keep one of them.")
        for index in _INDEX.finditer(key):
            self._lists[key[: index.start() - 1]].setdefault(int(index[0]), entry)

    def get(self, key: str) -> Property | None:
        return self._entries.get(key)

    def members(self, prefix: str) -> dict[int, Property]:
        """The numbers that follow `prefix` in any key, each with the first entry that has it."""
        return self._lists.get(prefix, {})

    def fault(self, entry: Property | None, cause: str, remedy: str = "") -> None:
        self.faults.append(Diagnostic(cause, remedy, place=entry.place if entry else ""))

    def decimal(self, entry: Property) -> float | None:
        if _DECIMAL.fullmatch(entry.value):
            return float(entry.value)
        self.fault(entry, "should be a finite number", "Write it like 1234.5.")
        return None

    def whole_numbers(self, entry: Property, length: int | None = None) -> list[int]:
        """The numbers in a value, of which there must be `length` if that is given."""
        words = entry.value.replace(",", " ").replace(";", " ").split(None, limits.TASKS)
        numbers = [int(found[1]) for word in words if (found := _WHOLE.fullmatch(word))]
        if len(numbers) == len(words) and length in (None, len(numbers)):
            return numbers
        wanted = {1: "a whole number", 2: "two whole numbers", None: "a list of whole numbers"}
        self.fault(entry, f"should be {wanted[length]}")
        return []

    def numbering(self, prefix: str) -> list[int]:
        """The numbers that follow `prefix`. They must run from 0 or 1, and match their count."""
        members, counter = self.members(prefix), self.get(f"{prefix}.number")
        numbers = sorted(members)
        stated = self.whole_numbers(counter, 1) if counter else []
        if not numbers:
            if stated and stated != [0]:
                self.fault(counter, f"the count is {stated[0]:,}, but there is no {prefix}.N")
            return []
        first, last = numbers[0], numbers[-1]
        absent = next((n for n, m in enumerate(numbers, first) if n != m), None)
        if first not in (0, 1):
            self.fault(members[first], f"the numbering of {prefix} starts at {first}, not 0 or 1")
        elif absent is not None:
            cause = f"{prefix}.{absent} is missing, though the numbering goes on to {last}"
            self.fault(members[last], cause, "Add it, or number the others without a gap.")
        elif not counter:
            self.fault(None, f"{prefix}.number is missing", f"Add {prefix}.number={len(numbers)}.")
        elif stated and stated != [len(numbers)]:
            found = f"{len(numbers):,}: {prefix}.{first} to {prefix}.{last}"
            cause = f"the count is {stated[0]:,}, but the file has {found}"
            self.fault(counter, cause, "Correct the count or the entries.")
        return numbers
