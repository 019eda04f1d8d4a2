"""Reading and writing an instance in whichever format its path calls for."""

# ruff: noqa: PTH100, PTH112 (unlike pathlib, os.path neither follows links nor raises here)

import os
import re
from collections.abc import Callable, Mapping, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Literal

from tspmp_core import limits
from tspmp_core.formats import imopse, instance_documents
from tspmp_core.formats.conf import reader as conf
from tspmp_core.formats.conf import writer as conf_writer
from tspmp_core.formats.projects import reading as projects
from tspmp_core.formats.read_options import AS_IT_IS, CalendarChoice, ReadOptions
from tspmp_core.formats.text.documents import looks_like_json
from tspmp_core.formats.text.output import write_text
from tspmp_core.formats.text.source import StrPath, bad_file, read_bytes, unpack
from tspmp_core.model.instance import Instance
from tspmp_core.text import printable

if TYPE_CHECKING:
    from tspmp_core.formats.tables.columns import ColumnUse
    from tspmp_core.formats.tables.people import People

_FORMATS = "Use .conf, .toml, .json, .xlsx, or a folder for CSV files."


def read_instance(
    path: StrPath,
    *,
    solvable: bool = False,
    people: StrPath | None = None,
    calendar: CalendarChoice = None,
    free_dates: bool = False,
    unassigned: Literal["work", "wait"] = "work",
    columns: Mapping[str, str | Sequence[str]] | None = None,
    done: Sequence[str] | None = None,
    default_workload: float | str | None = None,
) -> Instance:
    """Read an instance in any format.

    Args:
        path: A `.conf`, iMOPSE `.def`, TOML, JSON, `.xlsx`, GanttProject or Microsoft Project XML
            file, a folder of CSV files, or one CSV file of tasks.
        solvable: Also refuse an instance in which a task needs a skill that nobody has.
        people: A CSV file or a workbook of employees, for a task list that has none. They replace
            the people of a project tool's file. Any other project with people is refused.
        calendar: It replaces the file's own. It may also be a function that is given that, or None,
            and returns the one to use.
        free_dates: In a project tool's plan, let only links order the tasks, and not their dates.
        unassigned: There, whether a task without people is `work` for anyone, or a `wait`.
        columns: For a table, the heading or headings of each field that is not found by itself, as
            in `{"workload (hours)": "Size", "ignore": ["Due"]}`.
        done: For a table, the statuses that mean finished.
        default_workload: For its rows without one: a number, or text such as `2d`.

    Returns:
        The instance, named after its file without the extension, or after its folder.

    Raises:
        InputError: The file is missing, wrong or too large. Each fault has its line or cell.
    """
    options = ReadOptions(calendar, free_dates, unassigned, columns or {}, done, default_workload)
    return parse_instance(load(Path(path)), Path(path), solvable, people, None, options)


def load(path: Path) -> str | bytes | None:
    """The text of a text file, the bytes of a workbook or of XML, or None for a folder."""
    if os.path.isdir(path):
        return None
    content = read_bytes(path)
    projects.refuse_foreign(content, path)
    return content if projects.is_project(content, path) else unpack(content, path)


def parse_instance(
    content: str | bytes | None,
    path: Path,
    solvable: bool,
    people: StrPath | None = None,
    on_column: "Callable[[ColumnUse], None] | None" = None,
    options: ReadOptions = AS_IT_IS,
) -> Instance:
    """The instance in what `load` returned. `on_column` learns what became of a table's columns."""

    def staff() -> "People | None":
        if people is None:
            return None
        from tspmp_core.formats.tables.people import read_people

        return read_people(Path(people), on_column, options)

    tables = (".csv", ".tsv", ".tab", *([] if people is None else [".txt"]))
    is_project = isinstance(content, bytes) and projects.is_project(content, path)
    is_table = not is_project and (not isinstance(content, str) or path.suffix.lower() in tables)
    if options.is_for_tables and not is_table and people is None:
        raise bad_file(path, "is no table, so it takes no --column, --done or --default-workload")
    if is_project and isinstance(content, bytes):
        instance = projects.parse_project(content, path, solvable, staff(), options)
    elif is_table or not isinstance(content, str):
        from tspmp_core.formats.tables.finding import find_tables
        from tspmp_core.formats.tables.instance_tables import parse_tables
        from tspmp_core.formats.tables.meanings import meanings_of

        file = None if people is None else Path(people)
        found = find_tables(content, path, meanings_of(options.columns))
        instance = parse_tables(found, solvable, file, on_column, options)
    elif is_document(content, path):
        instance = instance_documents.parse_instance_document(
            content, path, solvable, staff(), options
        )
    elif people is not None:
        raise bad_file(
            path, f"a {path.suffix or '.conf'} file has people of its own", "Leave out --people."
        )
    else:
        parse = imopse.parse_def if imopse.is_def(content, path) else conf.parse_conf
        instance = parse(content, path, solvable).with_calendar(options.calendar_for(None))
    return instance.model_copy(update={"name": as_name(file_stem(path))})


def is_document(text: str, path: Path) -> bool:
    """Whether `text` is TOML or JSON, judged by its extension or else by its content."""
    if path.suffix.lower() in (".toml", ".json") or looks_like_json(text):
        return True
    return re.search(r"^[ \t]*+\[\[ *[a-z]+ *\]\]", text, re.MULTILINE) is not None


def write_instance(instance: Instance, path: StrPath) -> None:
    """Write an instance, replacing any file of that name.

    A `.conf` file holds only the paper's model, without names. A
    notice on the `tspmp` logger says what is lost.

    Args:
        instance: The project.
        path: A `.conf`, `.toml`, `.json` or `.xlsx` file. An existing folder, a path without an
            extension or a string that ends in `/` means a folder of CSV files.

    Raises:
        InputError: The extension is unknown, the place cannot be written, or a table could not
            keep two names apart, such as `Ann` and `ANN`.
    """
    from tspmp_core.formats.tables import spreadsheets

    is_folder = os.fspath(path).endswith(("/", os.sep)) or os.path.isdir(path)
    path = Path(path)
    match "" if is_folder else path.suffix.lower():
        case ".conf" | ".cfg" | ".properties" | ".txt":
            conf_writer.write_conf(instance, path)
        case ".toml":
            write_text(instance_documents.toml_text(instance), path)
        case ".json":
            write_text(instance_documents.json_text(instance), path)
        case ".xlsx":
            spreadsheets.write_workbook(instance, path)
        case "":
            spreadsheets.write_folder(instance, path)
        case ".xml" | ".gan":
            remedy = f"{_FORMATS} `tspmp solve -o plan.xml` writes a plan for Microsoft Project."
            raise bad_file(path, f"an instance is not written as {path.suffix}", remedy)
        case _:
            raise bad_file(path, f"an instance cannot be a {path.suffix} file", _FORMATS)


def file_stem(path: Path) -> str:
    """A file's name without its extension, or a folder's whole name."""
    return Path(os.path.abspath(path)).name if os.path.isdir(path) else path.stem


def as_name(text: str) -> str:
    """A valid name for whatever a file is called."""
    return printable(text).replace("\n", " ")[-limits.NAME_LENGTH :].strip() or "project"
