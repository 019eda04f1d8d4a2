"""Reading and writing an instance in whichever format its path calls for."""

# ruff: noqa: PTH100, PTH112 (unlike pathlib, os.path neither follows links nor raises here)

import os
import re
from pathlib import Path

from tspmp_core import limits
from tspmp_core.formats import instance_documents
from tspmp_core.formats.conf import reader as conf
from tspmp_core.formats.conf import writer as conf_writer
from tspmp_core.formats.text.documents import looks_like_json
from tspmp_core.formats.text.output import write_text
from tspmp_core.formats.text.source import StrPath, bad_file, decode, is_workbook, read_bytes
from tspmp_core.model.instance import Instance
from tspmp_core.text import printable

_FORMATS = "Use .conf, .toml, .json, .xlsx, or a folder for CSV files."


def read_instance(
    path: StrPath, *, solvable: bool = False, people: StrPath | None = None
) -> Instance:
    """Read an instance in any format.

    Args:
        path: A `.conf`, TOML, JSON or `.xlsx` file, or a folder of CSV files.
        solvable: Also refuse an instance in which a task needs a skill that nobody has.

    Returns:
        The instance, named after its file without the extension, or after its folder.

    Raises:
        InputError: The file is missing, wrong or too large. Each fault has its line or cell.
    """
    path = Path(path)
    return parse_instance(load(path), path, solvable)


def load(path: Path) -> str | bytes | None:
    """The text of a text file, the bytes of a workbook, or None for a folder."""
    if os.path.isdir(path):
        return None
    content = read_bytes(path)
    return content if is_workbook(content, path) else decode(content, path)


def parse_instance(content: str | bytes | None, path: Path, solvable: bool) -> Instance:
    """The instance in what `load` returned."""
    if not isinstance(content, str):
        from tspmp_core.formats.tables.spreadsheets import parse_workbook, read_folder

        if content is None:
            instance = read_folder(path, solvable)
        else:
            instance = parse_workbook(content, path, solvable)
    elif path.suffix.lower() in (".csv", ".tsv"):
        remedy = "Give the folder that holds tasks.csv and employees.csv."
        raise bad_file(path, "one CSV file is not a whole instance", remedy)
    elif is_document(content, path):
        instance = instance_documents.parse_instance_document(content, path, solvable)
    else:
        instance = conf.parse_conf(content, path, solvable)
    return instance.model_copy(update={"name": as_name(file_stem(path))})


def is_document(text: str, path: Path) -> bool:
    """Whether `text` is TOML or JSON, judged by its extension or else by its content."""
    if path.suffix.lower() in (".toml", ".json") or looks_like_json(text):
        return True
    return re.search(r"^[ \t]*+\[\[ *[a-z]+ *\]\]", text, re.MULTILINE) is not None


def write_instance(instance: Instance, path: StrPath) -> None:
    """Write an instance, replacing any file of that name.

    A `.conf` file cannot hold names. A notice on the `tspmp` logger says when they are lost.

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
        case _:
            raise bad_file(path, f"an instance cannot be a {path.suffix} file", _FORMATS)


def file_stem(path: Path) -> str:
    """A file's name without its extension, or a folder's whole name."""
    return Path(os.path.abspath(path)).name if os.path.isdir(path) else path.stem


def as_name(text: str) -> str:
    """A valid name for whatever a file is called."""
    return printable(text).replace("\n", " ")[-limits.NAME_LENGTH :].strip() or "project"
