"""Reading the sheets of an `.xlsx` workbook.

Calamine reads the values, but has two traps. It allocates a sheet's whole rectangle, so one far
cell can exhaust the memory, and it returns a broken formula as an empty cell. So each sheet's
XML is scanned first, for its size and for such cells.
"""

import io
import re
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from datetime import date
from pathlib import Path, PurePosixPath
from xml.etree.ElementTree import Element, ParseError, iterparse

from python_calamine import CalamineError, CalamineWorkbook

from tspmp_core import limits
from tspmp_core.errors import InputError
from tspmp_core.formats.cells.grid import Cell, Grid, Unreadable, column_letters
from tspmp_core.formats.text.source import bad_file, refuse_above

_REFERENCE = re.compile(r"\$?([A-Z]{1,3})\$?([0-9]{1,7})")
_BAD_ARCHIVE = (CalamineError, ParseError, zipfile.BadZipFile, zlib.error, EOFError, OSError)
_BAD_VALUES = (LookupError, ValueError, OverflowError, RuntimeError)


class Workbook:
    """A workbook's worksheets, each read on demand. `hidden` names those that Excel hides."""

    def __init__(self, content: bytes, path: Path, extra_cells: int = 0) -> None:
        self.path = path
        self._most_cells = limits.VALUES + extra_cells
        self._most_elements = limits.VALUES + 3 * extra_cells
        self._most_bytes = limits.UNPACKED_BYTES + extra_cells * limits.PLAN_CELL_BYTES
        self._parts: dict[str, str] = {}
        self.hidden: set[str] = set()
        self._never_calculated = False
        with self._reading():
            self._archive = zipfile.ZipFile(io.BytesIO(content))
            self._check_archive()
            self._list_sheets()
            self._string_lengths = self._measure_strings()
            self._style_indents = self._measure_indents()
            self._book = CalamineWorkbook.from_filelike(io.BytesIO(content))

    @property
    def sheets(self) -> list[str]:
        return list(self._parts)

    def grid(self, sheet: str) -> Grid:
        with self._reading():
            indents: dict[tuple[int, int], int] = {}
            groups: dict[int, int] = {}
            unreadable = dict(self._scan_sheet(sheet, indents, groups))
            found = self._book.get_sheet_by_name(sheet)
            rows = [list(map(_cell, row)) for row in found.to_python(skip_empty_area=False)]
            for (row, column), cell in unreadable.items():
                rows += ([] for _ in range(row + 1 - len(rows)))
                rows[row] += [""] * (column + 1 - len(rows[row]))
                rows[row][column] = cell
            # A cell merged downwards holds for every row that it spans.
            for (top, column), (bottom, _) in found.merged_cell_ranges or ():
                for cells in rows[top + 1 : bottom + 1]:
                    cells[column : column + 1] = rows[top][column : column + 1]
        return Grid(self.path, rows, sheet, indents=indents, groups=groups)

    @contextmanager
    def _reading(self) -> Iterator[None]:
        try:
            yield
        except InputError:
            raise
        except (*_BAD_ARCHIVE, *_BAD_VALUES) as error:
            cause = f"is not a readable workbook ({error!s:.200})"
            raise bad_file(self.path, cause, "Open it and save it again as .xlsx.") from None

    def _check_archive(self) -> None:
        size = sum(part.file_size for part in self._archive.infolist())
        refuse_above(size // 2**20, "MiB of unpacked content", self._most_bytes // 2**20, self.path)
        if damaged := self._archive.testzip():  # This also shows that the stated sizes are true.
            raise zipfile.BadZipFile(f"{damaged} is damaged")

    def _list_sheets(self) -> None:
        targets = {
            link.get("Id"): str("xl" / PurePosixPath(link.get("Target", ""))).lstrip("/")
            for link in self._elements("xl/_rels/workbook.xml.rels", "Relationship")
            if link.get("Type", "").endswith("/worksheet")
        }
        for element in self._elements("xl/workbook.xml", "sheet", "calcPr"):
            self._never_calculated |= element.get("fullCalcOnLoad") in ("1", "true")
            link = next((value for key, value in element.items() if key.endswith("}id")), None)
            if link in targets:
                self._parts[element.attrib["name"]] = targets[link]
                if element.get("state", "visible") != "visible":
                    self.hidden.add(element.attrib["name"])

    def _measure_strings(self) -> list[int]:
        parts = (n for n in self._archive.namelist() if n.lower() == "xl/sharedstrings.xml")
        return [len("".join(s.itertext())) for part in parts for s in self._elements(part, "si")]

    def _measure_indents(self) -> dict[str, int]:
        """For each cell style that indents, about how many spaces that is."""
        parts = (name for name in self._archive.namelist() if name.lower() == "xl/styles.xml")
        return {
            str(number): 2 * int(steps)
            for part in parts
            for styles in self._elements(part, "cellXfs")
            for number, style in enumerate(styles)
            for setting in style
            if (steps := setting.get("indent", "")).isdecimal()
        }

    def _scan_sheet(
        self, sheet: str, indents: dict[tuple[int, int], int], groups: dict[int, int]
    ) -> Iterator[tuple[tuple[int, int], Unreadable]]:
        """Check a sheet against the limits, and yield the cells that calamine would misread.

        `indents` and `groups` are filled as `Grid` describes them.
        """
        height = width = characters = 0
        for row, column, cell in self._cells(sheet, groups):
            if indent := self._style_indents.get(cell.get("s", "0")):
                indents[row, column] = indent
            parts = {part.tag.rpartition("}")[2]: part.text for part in cell}
            value, kind = parts.get("v"), cell.get("t")
            height, width = max(height, row + 1), max(width, column + 1)
            characters += self._string_lengths[int(value)] if kind == "s" and value else 0
            if height * width > self._most_cells or characters > self._most_bytes:
                raise bad_file(
                    self.path,
                    f"the sheet spans more than the limit of {self._most_cells:,} cells, "
                    f"or of {self._most_bytes // 2**20:,} MiB of text",
                    "Delete what lies outside the table.",
                    f"sheet {sheet}, cell {column_letters(column)}{row + 1}",
                )
            if kind == "e":
                yield (row, column), Unreadable(f"holds the error {value}", "Correct the formula.")
            elif "f" in parts and self._lacks_result(value, kind):
                remedy = "Open the workbook in a spreadsheet program and save it."
                yield (row, column), Unreadable("holds a formula without its result", remedy)

    def _lacks_result(self, value: str | None, kind: str | None) -> bool:
        """Libraries that write formulas store no result, or a 0 and a request to calculate."""
        return (not value and kind != "str") or (self._never_calculated and value == "0")

    def _cells(self, sheet: str, groups: dict[int, int]) -> Iterator[tuple[int, int, Element]]:
        """The cells that hold anything. One without a reference follows the one before it."""
        row, column = 0, -1
        for element in self._elements(self._parts[sheet], "c", "row"):
            if element.tag.endswith("row"):
                row, column = int(element.get("r", row + 1)), -1
                if (level := element.get("outlineLevel", "0")) != "0":
                    groups[row - 1] = int(level)
                continue
            column += 1
            if reference := _REFERENCE.fullmatch(element.get("r", "").upper()):
                row, column = int(reference[2]) - 1, _column_number(reference[1])
            elif "r" in element.attrib:
                raise ValueError(f"there is no cell {element.get('r')}")
            if len(element):
                yield row, column, element

    def _elements(self, part: str, *tags: str) -> Iterator[Element]:
        xml = self._archive.read(part)
        elements = xml.count(b"<") - xml.count(b"</")
        refuse_above(elements, f"XML elements in {part}", self._most_elements, self.path)
        refuse_above(xml.count(b"</row>"), f"rows in {part}", limits.TABLES, self.path)
        for _, element in iterparse(io.BytesIO(xml)):
            if element.tag.rpartition("}")[2] in tags:
                yield element
                element.clear()


def _column_number(letters: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(letters[::-1])) - 1


def _cell(value: object) -> Cell:
    if isinstance(value, bool):
        return str(value).upper()
    if isinstance(value, str):
        return value
    if isinstance(value, int | float):
        return float(value)
    day = date(value.year, value.month, value.day) if isinstance(value, date) else None
    remedy = "Format the cell as text or as a number, and type it again."
    return Unreadable(f"holds a date or a time ({value})", remedy, day)
