"""Recognising the files that are not read, so that the error can say how to export from them."""

from collections.abc import Collection
from pathlib import Path
from typing import NamedTuple

from tspmp_core.errors import InputError
from tspmp_core.formats.text.source import bad_file


class _Format(NamedTuple):
    """A kind of file, told by its extension, its first bytes, or the root element of its XML."""

    name: str
    remedy: str
    extensions: tuple[str, ...] = ()
    starts: tuple[bytes, ...] = ()
    roots: tuple[str, ...] = ()


def _export_from(tool: str) -> str:
    return f"Export it from {tool} as Microsoft Project XML."


_SAVE_AS_XML = "In Microsoft Project or ProjectLibre, choose File > Save As, and the type XML."
_CONVERT = "Convert it to Microsoft Project XML, such as with ProjectLibre or MPXJ."
_MPP = _Format("a Microsoft Project file", _SAVE_AS_XML, (".mpp", ".mpt", ".mpd"))
_PLANNER = _Format("a GNOME Planner file", _CONVERT, (".planner", ".mrproject"))
_FORMATS = (
    _MPP,
    _PLANNER,
    _Format("a Microsoft Project exchange file", _CONVERT, (".mpx",), (b"MPX,", b"MPX;")),
    _Format(
        "a ProjectLibre or OpenProj file",
        "In that program, choose File > Save As, and the type Microsoft Project XML.",
        (".pod",),
    ),
    _Format(
        "a TaskJuggler file",
        'Add the report `export "plan" { formats mspxml }`, run tj3, and give its plan.xml.',
        (".tjp", ".tji", ".tjx"),
        roots=("taskjuggler",),
    ),
    _Format(
        "a Primavera file",
        "In P6, choose File > Export, and then Microsoft Project XML.",
        (".xer", ".pmxml", ".prx", ".stx"),
        (b"ERMHDR\t",),
        ("APIBusinessObjects", "BusinessObjects"),
    ),
    _Format("an OmniPlan file", _export_from("OmniPlan"), (".oplx",)),
    _Format("a Merlin Project file", _export_from("Merlin"), (".mproject", ".merlin2")),
    _Format("an Asta Powerproject file", _export_from("Powerproject"), (".pp",)),
    _Format("a FastTrack Schedule file", _export_from("FastTrack"), (".fts",)),
    _Format(
        "a ConceptDraw PROJECT file", _export_from("ConceptDraw"), (".cdpz", ".cdpx", ".cdptz")
    ),
    _Format("a Gantter file", _export_from("Gantter"), (".gantter",)),
    _Format("a Phoenix Project Manager file", _CONVERT, (".ppx",)),
    _Format(
        "a Calligra Plan file",
        "Export its tasks as a spreadsheet, and save that as .xlsx.",
        (".kplato",),
        roots=("kplato",),
    ),
    _Format("a spreadsheet in XML", "Save it as .xlsx.", roots=("Workbook",)),
    _Format("a feed, such as Jira's XML export", "Export the issues as CSV.", roots=("rss",)),
    _Format(
        "a web page", "Download the raw file, or save the table as .xlsx.", roots=("html", "HTML")
    ),
)
_COMPOUND_FILE = b"\xd0\xcf\x11\xe0"
"""How the binary files of Microsoft Office begin, encrypted workbooks among them."""


def refuse_file(content: bytes, path: Path) -> None:
    """Raise `InputError` if the extension or the content is that of a format that is not read."""
    if content.startswith(_COMPOUND_FILE) and b"MSProject." in content:
        raise _refusal(_MPP, path)
    for known in _FORMATS:
        if path.suffix.lower() in known.extensions or content.startswith(known.starts):
            raise _refusal(known, path)


def refuse_xml(root: str, parts: Collection[str], path: Path) -> None:
    """Raise `InputError` unless this is the XML of GanttProject or of Microsoft Project.

    `parts` are the names of the attributes and the children of the element `root`.
    """
    if "mrproject-version" in parts:
        raise _refusal(_PLANNER, path)
    if (root == "project" and "tasks" in parts) or (root == "Project" and "Tasks" in parts):
        return
    refuse_root(root, path)
    refuse_file(b"", path)
    cause = f"is XML, but its element <{root:.60}> has no tasks that are known here"
    raise bad_file(path, cause, "Give a GanttProject file, or Microsoft Project XML.")


def refuse_root(root: str, path: Path) -> None:
    """Raise `InputError` if the root element is that of a known format that is not read."""
    for known in _FORMATS:
        if root in known.roots:
            raise _refusal(known, path)


def _refusal(known: _Format, path: Path) -> InputError:
    return bad_file(path, f"is {known.name}, which tspmp cannot read", known.remedy)
