"""Matching names that differ only in case, spacing or how their accents are stored."""

import re
import unicodedata
from collections.abc import Iterable

_INVISIBLE = re.compile("[\u200b\u200e\u200f\u2060\ufeff\xad]")


def tidy(text: str) -> str:
    """`text` on one line, with single spaces and without invisible characters."""
    if not text.isascii():
        text = unicodedata.normalize("NFC", _INVISIBLE.sub("", text))
    return " ".join(text.split())


def fold(text: str) -> str:
    """The key by which names are compared: tidied, in lower case and Unicode-normalised."""
    text = tidy(text).casefold()
    return text if text.isascii() else unicodedata.normalize("NFKC", text).replace("’", "'")


class NameIndex:
    """Looks up names, ignoring case and spacing.

    An exact match always counts. An inexact one counts only if it fits a single name: with both
    `R` and `r` in the index, ` r ` finds neither.
    """

    def __init__(self, names: Iterable[str]) -> None:
        self.names = dict.fromkeys(names)
        self._folded: dict[str, str | None] = {}
        for name in self.names:
            self._folded[fold(name)] = None if fold(name) in self._folded else name

    def find(self, written: str) -> str | None:
        """The name that `written` stands for, or None."""
        return written if written in self.names else self._folded.get(fold(written))

    def find_or_add(self, written: str) -> str:
        """The name that `written` stands for. If there is none, it is added as a new name."""
        if (found := self.find(written)) is None:
            self.names[written] = None
            self._folded.setdefault(fold(written), written)
        return found or written
