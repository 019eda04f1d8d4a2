"""XML as a tree that knows its lines, read within the limits and without entities."""

import codecs
import math
import re
from collections.abc import Collection, Iterator
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from pathlib import Path
from xml.sax import ContentHandler, SAXParseException
from xml.sax.xmlreader import AttributesImpl

from defusedxml import DTDForbidden
from defusedxml.expatreader import DefusedExpatParser

from tspmp_core import limits
from tspmp_core.errors import InputError
from tspmp_core.formats.projects.foreign import refuse_root
from tspmp_core.formats.text.names import tidy
from tspmp_core.formats.text.source import bad_file, decode, refuse_above
from tspmp_core.text import CONTROL

_ENCODING = re.compile(rb"""\s*+<\?xml[^>]{,100}?encoding\s*=\s*["']([\w.-]{1,40})["']""")
_ASCII = "<?xml version+...?>"
_DECLARATION = re.compile(r"\s*+<\?xml\s[^>]*+>")
# Project tools write both of these, though XML allows neither.
_FORBIDDEN = re.compile("[\x01-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
_REFERENCES = re.compile("(?:&#(?:[0-9]{1,5}|x[0-9a-fA-F]{1,4});)++")
_NUMBER = re.compile(r"[-+]?(?:[0-9]++\.?[0-9]*+|\.[0-9]++)(?:[eE][-+]?[0-9]++)?")


@dataclass(slots=True, eq=False)
class Element:
    """An XML element, without its namespace. A field is an attribute, or a child's text."""

    tag: str
    attributes: dict[str, str]
    path: Path
    line: int
    text: str = ""
    children: list["Element"] = field(default_factory=list)
    first_children: dict[str, "Element"] = field(default_factory=dict)

    def find(self, *tags: str) -> Iterator["Element"]:
        """The children with the first tag, or their children with the second, and so on."""
        for child in self.children:
            if child.tag == tags[0]:
                yield from child.find(*tags[1:]) if tags[1:] else [child]

    def get(self, key: str) -> str:
        """A field as one line of text, which is empty if the field is absent."""
        child = self.first_children.get(key)
        return tidy(CONTROL.sub(" ", self.attributes.get(key, child.text if child else "")))

    def flag(self, key: str, default: bool = False) -> bool:
        """A field that is true or false."""
        written = self.get(key).lower()
        if written not in ("", "0", "1", "false", "true"):
            raise self.wrong(key, "true, false, 1 or 0")
        return written in ("1", "true") if written else default

    def number(self, key: str, default: float = 0.0, *, signed: bool = False) -> float:
        """A field that is a number, and not below 0 unless it is `signed`."""
        if not (written := self.get(key)):
            return default
        value = float(written) if _NUMBER.fullmatch(written) else math.nan
        least = -limits.MAGNITUDE if signed else 0
        if not least <= value <= limits.MAGNITUDE:
            raise self.wrong(key, f"a number from {least:g} to {limits.MAGNITUDE:g}")
        return value

    def moment(self, key: str) -> datetime:
        """A field that is a date, with or without a time. A time zone is dropped."""
        try:
            return datetime.fromisoformat(self.get(key)).replace(tzinfo=None)
        except ValueError:
            raise self.wrong(key, "a date such as 2030-01-31T08:00:00") from None

    def wrong(self, key: str, expected: str) -> InputError:
        """The error for a field that is not what was `expected`."""
        cause = f"{key} should be {expected}, not {self.get(key)!r:.60}"
        return bad_file(self.path, cause, place=f"line {self.first_children.get(key, self).line}")


def parse_xml(content: bytes, path: Path, skipped: Collection[str] = ()) -> Element:
    """The root element. Elements with a `skipped` tag are left out, and count toward no limit."""
    text = _text(content, path)
    if not text.strip():
        raise bad_file(path, "is empty", "Save the plan again from its program.")
    refuse_above(text.count("&#"), "character references", limits.VALUES, path)
    parser = DefusedExpatParser(forbid_dtd=True)
    builder = _TreeBuilder(parser, path, skipped)
    parser.setContentHandler(builder)
    try:
        parser.feed(_well_formed(text).encode())
        parser.close()
    except DTDForbidden as error:
        refuse_root(error.name, path)
        cause = "has a DOCTYPE, and entities and outside references are not read"
        remedy = "Remove it, or save the plan again from its program."
        raise bad_file(path, cause, remedy, f"line {parser.getLineNumber()}") from None
    except SAXParseException as error:
        refuse_root(builder.root.tag if builder.root else "", path)
        cause, place = f"is not valid XML ({error.getMessage()})", f"line {error.getLineNumber()}"
        raise bad_file(path, cause, "Save the plan again from its program.", place) from None
    assert builder.root is not None
    return builder.root


def _text(content: bytes, path: Path) -> str:
    """Decode the file. Declarations are often wrong, so one counts only if UTF-8 does not fit."""
    try:
        content.decode()
    except UnicodeDecodeError:
        if declared := _ENCODING.match(content):
            with suppress(LookupError, UnicodeError):
                name = codecs.lookup(declared[1].decode()).name
                # The declaration was legible as ASCII, so the encoding must agree with that.
                if "escape" not in name and _ASCII.encode(name) == _ASCII.encode():
                    # Programs that declare Latin-1 write Windows' extension of it.
                    content = content.decode("cp1252" if name == "iso8859-1" else name).encode()
    return decode(content, path)


def _well_formed(text: str) -> str:
    """`text` without its declaration and the characters that XML forbids, on the same lines."""
    if declaration := _DECLARATION.match(text):
        text = "\n" * declaration[0].count("\n") + text[declaration.end() :]
    return _REFERENCES.sub(_allowed_references, _FORBIDDEN.sub(" ", text))


def _allowed_references(found: re.Match[str]) -> str:
    """Java writes an emoji as references to its two UTF-16 halves. This joins them."""
    codes = (int(n[1:], 16) if n[0] == "x" else int(n) for n in found[0][2:-1].split(";&#"))
    text = "".join(map(chr, codes)).encode("utf-16", "surrogatepass").decode("utf-16", "replace")
    return "".join(f"&#{ord(c) or 32};" for c in _FORBIDDEN.sub(" ", text))


class _TreeBuilder(ContentHandler):
    def __init__(self, parser: DefusedExpatParser, path: Path, skipped: Collection[str]) -> None:
        super().__init__()
        self.root: Element | None = None
        self._parser, self._path, self._skipped = parser, path, skipped
        self._open: list[tuple[Element, list[str]]] = []
        self._skipped_depth = 0
        self._values = 0

    def startElement(self, name: str, attrs: AttributesImpl) -> None:
        tag = name.rpartition(":")[2]
        if (depth := len(self._open) + self._skipped_depth + 1) > limits.NESTING:
            self._refuse(depth, "levels of nesting", limits.NESTING)
        if self._skipped_depth or (self._open and tag in self._skipped):
            self._skipped_depth += 1
            return
        self._values += 1 + len(attrs)
        if self._values > limits.VALUES:
            self._refuse(self._values, "XML elements and attributes", limits.VALUES)
        element = Element(tag, dict(attrs.items()), self._path, self._parser.getLineNumber())
        if self._open:
            parent = self._open[-1][0]
            parent.children.append(element)
            parent.first_children.setdefault(tag, element)
        else:
            self.root = element
        self._open.append((element, []))

    def characters(self, content: str) -> None:
        if not self._skipped_depth:
            self._open[-1][1].append(content)

    def endElement(self, name: str) -> None:
        if self._skipped_depth:
            self._skipped_depth -= 1
        else:
            element, text = self._open.pop()
            element.text = "".join(text)

    def _refuse(self, size: int, what: str, limit: int) -> None:
        refuse_above(size, what, limit, self._path, f"line {self._parser.getLineNumber()}")
