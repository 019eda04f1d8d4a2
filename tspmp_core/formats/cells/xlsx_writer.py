"""Writing workbooks for people to read. Text is always stored as text, never as a formula."""

import textwrap
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from datetime import date, datetime
from pathlib import Path
from typing import Any

import xlsxwriter
from xlsxwriter.exceptions import FileCreateError

from tspmp_core.formats.text.output import replacing
from tspmp_core.formats.text.source import bad_file

INK, TINT, ALERT = "#1F3A5F", "#9DC3E6", "#C55A11"
HEADER_ROW = 3
"""Each table starts below a title, a note and an empty row."""
Value = str | float | date
DATE_FORMAT = "ddd yyyy-mm-dd"
_LONGEST_CELL = 32_767
_WIDEST_COLUMN = 60


class _FullPrecision(float):
    """XlsxWriter prints 16 digits, and a float needs up to 17 to be read back as it was."""

    def __format__(self, spec: str) -> str:
        return repr(float(self)).upper()


class StyledWorkbook:
    """Adds sheets of one look to an XlsxWriter `book`."""

    def __init__(self, book: Any, path: Path) -> None:
        self.book, self._path = book, path
        self._styles: dict[tuple[tuple[str, Any], ...], Any] = {}

    def style(self, **properties: Any) -> Any:
        key = tuple(sorted(properties.items()))
        if key not in self._styles:
            self._styles[key] = self.book.add_format({"valign": "vcenter", **properties})
        return self._styles[key]

    def add_table(
        self,
        title: str,
        note: str,
        rows: Sequence[Sequence[Value]],
        numbers: Mapping[str, str] | str = "General",
    ) -> Any:
        """Add and return a sheet. `numbers` is the number format, or one for each heading."""
        sheet = self.book.add_worksheet(title)
        sheet.hide_gridlines(2)
        sheet.freeze_panes(HEADER_ROW + 1, 1)
        sheet.set_landscape()
        sheet.fit_to_pages(1, 0)
        sheet.repeat_rows(HEADER_ROW)
        widths = []
        for column, cells in enumerate(zip(*rows, strict=True)):
            form = numbers if isinstance(numbers, str) else numbers.get(str(cells[0]), "General")
            widths.append(self._add_column(sheet, column, cells, form))
        self._add_title(sheet, title, note, widths)
        return sheet

    def _add_column(self, sheet: Any, column: int, cells: tuple[Value, ...], form: str) -> int:
        numeric = any(not isinstance(cell, str) for cell in cells)
        if any(isinstance(cell, date) for cell in cells):
            form = DATE_FORMAT
        side = {"align": "right" if numeric else "left", "indent": 1}
        head = self.style(bold=True, font_color="white", bg_color=INK, **side)
        # The text format keeps Excel from turning a typed `1,2` or `1-2` into a number or a date.
        content = {"num_format": form if numeric else "@", "text_wrap": not numeric, **side}
        body = self.style(bottom=1, bottom_color="#D9DEE5", **content)
        longest = max(map(_length, cells))
        width = min(max(longest + 5, 9 if numeric else 16), _WIDEST_COLUMN)
        sheet.set_column(column, column, width, self.style(**side) if len(cells) == 1 else None)
        for row, cell in enumerate(cells, HEADER_ROW):
            if isinstance(cell, date):
                sheet.write_datetime(row, column, cell, body)
            elif not isinstance(cell, str):
                sheet.write_number(row, column, _FullPrecision(cell), body)
            elif len(cell) > _LONGEST_CELL:
                cause = f"a list is longer than the {_LONGEST_CELL:,} characters that a cell holds"
                raise bad_file(self._path, cause, "Choose another format.")
            elif cell:
                self._write_text(sheet, row, column, cell, head if row == HEADER_ROW else body)
            else:
                sheet.write_blank(row, column, None, head if row == HEADER_ROW else body)
        return width

    def _write_text(self, sheet: Any, row: int, column: int, text: str, style: Any) -> None:
        if text.startswith("<r>") and text.endswith("</r>"):  # XlsxWriter takes this for markup.
            sheet.write_rich_string(row, column, text[0], self.style(), text[1:], style)
        else:
            sheet.write_string(row, column, text, style)

    def _add_title(self, sheet: Any, title: str, note: str, widths: list[int]) -> None:
        sheet.write_string(0, 0, title, self.style(bold=True, font_size=15, font_color=INK))
        sheet.set_row(0, 26)
        sheet.set_row(HEADER_ROW, 20)
        span = max(2, min(len(widths), 8))
        style = self.style(font_color="#595959", text_wrap=True, valign="top")
        sheet.merge_range(1, 0, 1, span - 1, "", style)
        sheet.write_string(1, 0, note, style)
        sheet.set_row(1, 15 * len(textwrap.wrap(note, sum(widths[:span]))) + 2)


def _length(cell: Value) -> int:
    """About how many characters a cell shows."""
    if isinstance(cell, date):
        return len(DATE_FORMAT)
    return len(cell if isinstance(cell, str) else f"{cell:,.2f}")


@contextmanager
def new_workbook(path: Path) -> Iterator[StyledWorkbook]:
    """Yield a workbook that replaces `path` once it is complete."""
    with replacing(path) as temporary:
        book = xlsxwriter.Workbook(str(temporary), {"in_memory": True})
        # A fixed date, so that the same content always gives the same bytes.
        book.set_properties({"created": datetime(2000, 1, 1)})
        yield StyledWorkbook(book, path)
        try:
            book.close()
        except FileCreateError as error:
            raise error.args[0] from None
