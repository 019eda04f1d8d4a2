"""The one place where files are read and decoded."""

import codecs
import os
import re
from collections.abc import Sequence
from contextlib import suppress
from itertools import islice
from pathlib import Path

from tspmp_core import limits
from tspmp_core.errors import Diagnostic, InputError, listing, notify, over_limit, suggest

StrPath = str | os.PathLike[str]

# UTF-32 comes first, as its little-endian mark begins with that of UTF-16.
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8",
}


def bad_file(path: Path, cause: str, remedy: str = "", place: str = "") -> InputError:
    """The error for a file that cannot be read any further."""
    return InputError(Diagnostic(cause, remedy, str(path), place))


def refuse_above(size: int, what: str, limit: int, path: Path, place: str = "") -> None:
    """Stop reading a file that has more of `what` than `limit`."""
    for fault in over_limit(size, what, limit):
        raise bad_file(path, fault.cause, place=place)


def is_workbook(content: bytes, path: Path) -> bool:
    """Whether `content` is meant as an `.xlsx` file. Other kinds of workbook are refused."""
    if content.startswith(b"\xd0\xcf\x11\xe0") or path.suffix.lower() in (".ods", ".xlsb"):
        remedy = "Save it as .xlsx, without a password."
        raise bad_file(path, "is an encrypted workbook, or not in the .xlsx format", remedy)
    return content.startswith(b"PK\x03\x04") or path.suffix.lower() == ".xlsx"


def load(path: Path) -> str | bytes | None:
    """The text of a text file, the bytes of a workbook, or None for a folder."""
    if os.path.isdir(path):  # noqa: PTH112 (unlike pathlib's, this never raises)
        return None
    return unpack(read_bytes(path), path)


def unpack(content: bytes, path: Path) -> str | bytes:
    """`content` as text, unless it is a workbook."""
    return content if is_workbook(content, path) else decode(content, path)


def read_bytes(path: Path, most: int = limits.FILE_BYTES) -> bytes:
    """The content of a file or a pipe of at most `most` bytes."""
    try:
        with path.open("rb") as file:
            content = file.read(most + 1)
    except FileNotFoundError:
        raise bad_file(path, "no such file", nearest_file(path)) from None
    except (OSError, ValueError) as error:
        raise bad_file(path, f"cannot be read ({getattr(error, 'strerror', error)})") from None
    if len(content) > most:
        raise bad_file(path, f"is larger than the limit of {most // 2**20:,} MiB")
    return content


def nearest_file(path: Path) -> str:
    """A suggestion for a file that does not exist, if its folder has one of a similar name."""
    with suppress(OSError, ValueError):
        names = [other.name for other in path.parent.iterdir() if other.name[:1] != "."]
        return suggest(path.name, names, choices=False)
    return ""


def read_text(path: Path) -> str:
    """The text of a file, however it was saved."""
    return decode(read_bytes(path), path)


def decode(content: bytes, path: Path, siblings: Sequence[bytes] = ()) -> str:
    """`content` as text, without a byte-order mark and with every line end as a line feed.

    `siblings` are the contents of files that were saved together with this one. They give more
    words from which to guess a legacy code page.
    """
    marked = _marked_encoding(content)
    try:
        text = content.decode(marked or "utf-8")
    except UnicodeDecodeError as error:
        if marked:
            cause = f"is not valid {marked.upper()} at byte {error.start:,}"
            raise bad_file(path, cause, "Save it again as UTF-8.") from None
        text = _decode_legacy(content, path, siblings)
    text = text.lstrip("\ufeff").rstrip("\0\x1a").replace("\r\n", "\n").replace("\r", "\n")
    if "\0" in text:
        raise bad_file(path, "is not a text file")
    return text


def _decode_legacy(content: bytes, path: Path, siblings: Sequence[bytes]) -> str:
    """A code page can only be guessed, so the notice shows what the guess made of some names."""
    from tspmp_core.formats.text.code_pages import guess_code_page

    own = _non_utf8_words(content)
    as_utf8 = content.decode(errors="replace")
    if not own or b"\0" in content:
        return as_utf8
    wide = len(as_utf8) - len(as_utf8.encode("ascii", "ignore"))
    # If over two thirds of the non-ASCII characters are valid UTF-8, the file is damaged UTF-8.
    if 3 * as_utf8.count("\ufffd") < wide:
        line = as_utf8.count("\n", 0, as_utf8.index("\ufffd")) + 1
        cause = "mixes UTF-8 with another encoding"
        raise bad_file(path, cause, "Type the line again, and save it as UTF-8.", f"line {line}")
    words = {*own, *(word for sibling in siblings for word in _non_utf8_words(sibling))}
    page = guess_code_page(b" ".join(sorted(words)))
    if page is None:
        raise bad_file(path, "is in no encoding that is known here", "Save it as UTF-8.")
    shown = listing([f"{word.decode(page, 'replace'):.30}" for word in own], 4)
    notify(f"{path}: not UTF-8, so read as {page}: {shown}. If that is wrong, save it as UTF-8.")
    return content.decode(page, "replace")


def _non_utf8_words(content: bytes) -> list[bytes]:
    """The first few hundred words that are not valid UTF-8. Comment lines are skipped."""
    if _marked_encoding(content):
        return []
    lines = (line for line in content.splitlines() if line.lstrip()[:1] not in b"#!")
    text = b" ".join(islice((line[:10_000] for line in lines if not line.isascii()), 500))
    words = dict.fromkeys(re.findall(rb"[\x40-\xff]+", text))
    return [word for word in words if word.decode(errors="ignore").encode() != word][:500]


def _marked_encoding(content: bytes) -> str | None:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if content.startswith(mark):
            return encoding
    # Without a mark, UTF-16 shows in the zero that every ASCII character has on one side.
    even, odd = content[0:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > 4 * min(even, odd) + len(content[:2000]) // 20:
        return "utf-16-be" if even > odd else "utf-16-le"
    return None
