"""Reading a project tool's file as an instance. The readers are loaded only for such a file."""

import re
from datetime import date
from pathlib import Path
from typing import TYPE_CHECKING

from tspmp_core.formats.projects import foreign
from tspmp_core.formats.read_options import ReadOptions
from tspmp_core.formats.validation import faults_in
from tspmp_core.model.instance import Instance

if TYPE_CHECKING:
    from tspmp_core.formats.projects.xml_tree import Element
    from tspmp_core.formats.tables.people import People

_XML_START = re.compile(
    rb"[\xef\xbb\xbf\xfe\xff\s]*+<(?:\?xml|!--|!doctype\s|html[\s>]|(?:\w+:)?project[\s>/])",
    re.IGNORECASE,
)


def refuse_foreign(content: bytes, path: Path) -> None:
    """Raise `InputError`, with the way to export, if this is another project tool's own file."""
    if not _is_xml(content):
        foreign.refuse_file(content, path)


def is_project(content: bytes, path: Path) -> bool:
    """Whether `content` is meant as XML, judged by its extension or by how it begins."""
    return path.suffix.lower() in (".gan", ".xml") or _is_xml(content)


def parse_project(
    content: bytes, path: Path, solvable: bool, people: "People | None", options: ReadOptions
) -> Instance:
    """The instance in a GanttProject or Microsoft Project XML file, staffed by `people` if given.

    Notices say what was assumed, and what the model cannot express.
    """
    from tspmp_core.formats.projects import conversion, ganttproject, mspdi_reader

    root = _root(content, path)
    reader = ganttproject.read if root.tag == "project" else mspdi_reader.read
    with faults_in(str(path)):
        return conversion.to_instance(reader(root, options), path, solvable, people, options)


def read_holidays(content: bytes, path: Path, years: range) -> set[date]:
    """The holidays in `years` of a file for which `is_project` holds."""
    from tspmp_core.formats.projects import ganttproject, mspdi_calendars

    if (root := _root(content, path)).tag == "project":
        return set(ganttproject.free_days(root).holidays(years))
    return set(mspdi_calendars.Calendars(root).free_days.holidays(years))


def _root(content: bytes, path: Path) -> "Element":
    from tspmp_core.formats.projects import mspdi_reader, xml_tree

    root = xml_tree.parse_xml(content, path, skipped=mspdi_reader.UNUSED)
    foreign.refuse_xml(root.tag, [*root.attributes, *(child.tag for child in root.children)], path)
    return root


def _is_xml(content: bytes) -> bool:
    # Without its zero bytes, the start of a UTF-16 or UTF-32 file is plain ASCII.
    return _XML_START.match(content[:4096].replace(b"\0", b"")) is not None
