"""Lists of names in one cell, such as `design; backend` or `"Smith, Jo"; Ben`."""

import re
from collections.abc import Iterable, Iterator, Mapping

from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.formats.text.names import NameIndex, fold, tidy

_PLACEHOLDERS = ("-", "–", "—", "none", "n/a")
EVERY_TASK = ("all", "all tasks", "any", "*")
_QUOTED = r' *"((?:[^"]|"")++)" *(?=[,;\n]|$)'
_PART = re.compile(rf'{_QUOTED}|((?:[^;\n,]|,(?! *"))++)')
_SEPARATOR = re.compile(r"[,;](?![^()]{,60}\))")
"""A comma or semicolon, but not one in brackets, as in `Cloud (AWS, GCP)`."""
_WIDE_SEPARATORS = str.maketrans("，；、", ",;,")  # noqa: RUF001


class ListReader:
    """Reads references to `names`, or to the `ids` that stand for them."""

    def __init__(self, names: Iterable[str], ids: Mapping[str, str] | None = None) -> None:
        self._names = NameIndex(names)
        self._ids = {fold(key): name for key, name in (ids or {}).items()}

    def read(self, text: str, blanks: tuple[str, ...] = ()) -> list[str]:
        """The names in `text`, unknown ones as written. A word in `blanks` means an empty list."""
        if fold(text) in (*_PLACEHOLDERS, *blanks) and not self._find(text):
            return []
        # A list as Python prints it, such as ['a', 'b'], which is what pandas writes to a file.
        if printed := re.fullmatch(r"\s*\[((?:\s*['\"].*)?)\]\s*", text):
            text = re.sub(r"(?<!\w)'|'(?!\w)", '"', printed[1])
        if ";" in text and (whole := self._whole(text, text.split(";"))):
            return [whole]
        return [name for quoted, bare in _PART.findall(text) for name in self._part(quoted, bare)]

    def knows(self, name: str) -> bool:
        return self._names.find(name) is not None

    def _part(self, quoted: str, bare: str) -> Iterator[str]:
        if quoted:
            literal = tidy(quoted.replace('""', '"'))
            yield self._find(literal) or literal
            return
        pieces = [p for p in map(tidy, _SEPARATOR.split(bare.translate(_WIDE_SEPARATORS))) if p]
        if len(pieces) > 1 and (whole := self._whole(bare, pieces)):
            yield whole
            return
        for piece in pieces:
            if name := self._find(piece):
                yield name
            elif all(words := [self._find(word) for word in piece.split()]):
                yield from filter(None, words)
            else:
                yield piece

    def _whole(self, text: str, pieces: list[str]) -> str | None:
        """The known name that all of `text` is, although it has separators, as `Smith, Jo` does."""
        whole = self._find(text)
        if whole and all(map(self._find, pieces)):
            cause = f"{whole!r} is one name and also a list of others"
            raise InputError(Diagnostic(cause, "Put each name in double quotes."))
        return whole

    def _find(self, written: str) -> str | None:
        by_name = self._names.find(written)
        by_id = self._ids.get(fold(written)) if self._ids else None
        if by_name and by_id and by_name != by_id:
            cause = f"{tidy(written)!r} is both a name and the ID of {by_id!r}"
            raise InputError(Diagnostic(cause, "Change one of them."))
        return by_name or by_id


def list_text(names: Iterable[str]) -> str:
    """The cell that `ListReader` reads as `names`."""
    return "; ".join(map(_listed, names))


def _listed(name: str) -> str:
    special = set(name.translate(_WIDE_SEPARATORS)) & set(',;"[')
    plain = not special and fold(name) not in (*_PLACEHOLDERS, *EVERY_TASK)
    return name if plain else '"' + name.replace('"', '""') + '"'
