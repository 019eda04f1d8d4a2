"""Lists of names in one cell, such as `design; backend` or `"Smith, Jo"; Ben`."""

import re
from collections.abc import Iterable, Iterator, Mapping

from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.formats.cells.grid import text_of
from tspmp_core.formats.text.names import NameIndex, fold, tidy

PLACEHOLDERS = ("-", "–", "—", "none", "n/a")
EVERY_TASK = ("all", "all tasks", "any", "*")
_QUOTED = r' *"((?:[^"]|"")++)" *(?=[,;\n]|$)'
_PART = re.compile(rf'{_QUOTED}|((?:[^;\n,]|,(?! *"))++)')
_SEPARATOR = re.compile(r"[,;](?![^()]{,60}\))")
"""A comma or semicolon, but not one in brackets, as in `Cloud (AWS, GCP)`."""
_DECIMAL_LAG = re.compile(r"((?<=\d)[FS]{2} ?[+-] ?\d{1,9}),(?=\d{1,9} ?(?:[dhwm%]|e[dh]))")
"""The comma in a link such as `3FS+1,5 days`."""
_WIDE_SEPARATORS = str.maketrans("，；、", ",;,")  # noqa: RUF001


class ListReader:
    """Reads references to `names`, or to the `ids` that stand for them.

    Each of `repeated` is the name of several entries, so a reference to it is an error.
    """

    def __init__(
        self,
        names: Iterable[str],
        ids: Mapping[str | float, str] | None = None,
        repeated: Iterable[str] = (),
    ) -> None:
        self._names = NameIndex(names)
        self._ids = {fold(text_of(key)): name for key, name in (ids or {}).items()}
        # As text, 1.10 and 1.1 are two codes. A spreadsheet's number 1.1 may be shown as either.
        self._numbers = {
            float(key): name
            for key, name in (ids or {}).items()
            if not isinstance(key, str) or re.fullmatch(r"[0-9]{1,15}(\.0+)?", key)
        }
        self._repeated = set(map(fold, repeated))

    def read(self, text: str, blanks: tuple[str, ...] = ()) -> list[str]:
        """The names in `text`, unknown ones as written. A word in `blanks` means an empty list."""
        if fold(text) in (*PLACEHOLDERS, *blanks) and not self.find(text):
            return []
        # A list as Python prints it, such as ['a', 'b'], which is what pandas writes to a file.
        if printed := re.fullmatch(r"\s*\[((?:\s*['\"].*)?)\]\s*", text):
            text = re.sub(r"(?<!\w)'|'(?!\w)", '"', printed[1])
        text = _DECIMAL_LAG.sub(r"\1.", text)
        if ";" in text and (whole := self._whole(text, text.split(";"))):
            return [whole]
        return [name for quoted, bare in _PART.findall(text) for name in self._part(quoted, bare)]

    def _part(self, quoted: str, bare: str) -> Iterator[str]:
        if quoted:
            literal = tidy(quoted.replace('""', '"'))
            yield self.find(literal) or literal
            return
        pieces = [p for p in map(tidy, _SEPARATOR.split(bare.translate(_WIDE_SEPARATORS))) if p]
        if len(pieces) > 1 and (whole := self._whole(bare, pieces)):
            yield whole
            return
        for piece in pieces:
            if name := self.find(piece):
                yield name
            elif all(words := [self.find(word) for word in piece.split()]):
                yield from filter(None, words)
            else:
                yield piece

    def _whole(self, text: str, pieces: list[str]) -> str | None:
        """The known name that all of `text` is, although it has separators, as `Smith, Jo` does."""
        whole = self.find(text)
        if whole and all(map(self.find, pieces)):
            cause = f"{whole!r} is one name and also a list of others"
            raise InputError(Diagnostic(cause, "Put each name in double quotes."))
        return whole

    def find(self, written: str) -> str | None:
        """The name that one reference stands for, or None."""
        by_name = self._names.find(written)
        by_id = self._ids.get(fold(written)) if self._ids else None
        if by_name and by_id and by_name != by_id:
            cause = f"{tidy(written)!r} is both a name and the ID of {by_id!r}"
            raise InputError(Diagnostic(cause, "Change one of them."))
        if by_name or by_id:
            return by_name or by_id
        if self._repeated and fold(written) in self._repeated:
            cause = f"{tidy(written)!r} is the name of several rows"
            raise InputError(Diagnostic(cause, "Write the ID of the one that you mean."))
        is_number = self._numbers and re.fullmatch(r"[0-9]{1,15}(\.[0-9]{1,15})?", written)
        return self._numbers.get(float(written)) if is_number else None


def list_text(names: Iterable[str]) -> str:
    """The cell that `ListReader` reads as `names`."""
    return "; ".join(map(_listed, names))


def _listed(name: str) -> str:
    special = set(name.translate(_WIDE_SEPARATORS)) & set(',;"[')
    plain = not special and fold(name) not in (*PLACEHOLDERS, *EVERY_TASK)
    return name if plain else '"' + name.replace('"', '""') + '"'
