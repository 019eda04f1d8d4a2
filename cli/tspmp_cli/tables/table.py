"""One table, printed for the terminal or as CSV, Markdown or LaTeX. Text always stays text."""

import csv
import io
import math
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

from tspmp_cli.console import show
from tspmp_cli.options.common import TableFormat
from tspmp_cli.tables import latex
from tspmp_cli.tables import layout as table_layout
from tspmp_cli.tables.figure import Figure
from tspmp_core.text import guard_cell, printable

Cell = str | int | float | Figure | None

_MARKDOWN = re.compile(r"[\\`*_\[\]<>|$&~]")


@dataclass(frozen=True)
class Column:
    """A table's column.

    Attributes:
        title: The heading. The terminal keeps its line breaks.
        spec: The format of its numbers for people. CSV keeps their full precision.
        right: Align to the right. The terminal never wraps such a cell.
        joined: Stay beside the column before it when a wide table is split.
    """

    title: str
    spec: str = ""
    right: bool = False
    joined: bool = False

    @property
    def heading(self) -> str:
        """The title on one line."""
        return printable(re.sub("(?<=[_/])\n", "", self.title).replace("\n", " "))

    def text(self, cell: Cell) -> str:
        if cell is None:
            return "–"
        if isinstance(cell, Figure):
            return cell.text()
        return printable(cell) if isinstance(cell, str) else format(cell, self.spec)


@dataclass(frozen=True)
class Table:
    """Rows under columns, with `notes` below them in every format but CSV.

    If the table is `sectioned`, the terminal shows its first column as headings between the rows.
    The next `keys` columns identify a row, and are repeated where a wide table has to be split.
    The last `totals` rows sum up the others, below a rule. Sentences in `lead` stand above it.
    """

    columns: Sequence[Column]
    rows: Sequence[Sequence[Cell]]
    notes: Sequence[str] = ()
    sectioned: bool = False
    keys: int = 1
    totals: int = 0
    lead: Sequence[str] = ()

    def show(self, form: str = TableFormat.TABLE) -> None:
        """Print the table in any format but JSON, whose fields each command chooses."""
        show_tables([self], form)

    def cells(self) -> list[list[str]]:
        """The rows as people read them."""
        return [[c.text(cell) for c, cell in zip(self.columns, r, strict=True)] for r in self.rows]

    def styled_cells(self) -> list[list[str | Figure]]:
        """The same, but each `Figure` is left to a format that has bold and small print."""
        return [
            [cell if isinstance(cell, Figure) else text for cell, text in zip(*both, strict=True)]
            for both in zip(self.rows, self.cells(), strict=True)
        ]

    def text(self, width: int | None = None) -> str:
        """The table within `width` columns of a terminal; by default, of this one."""
        width = width or table_layout.terminal_width()
        first, cells = int(self.sectioned), self.cells()
        texts = [
            table_layout.TextColumn(
                printable(one.title), [r[c] for r in cells], one.right, one.joined
            )
            for c, one in enumerate(self.columns)
        ]
        sections = [f"{texts[0].title} {row[0]}:" for row in cells if self.sectioned]
        lines = table_layout.lay_out(texts[first:], sections, self.keys, self.totals, width)
        lead, notes = (
            [line for text in texts for line in table_layout.wrap(printable(text), width)]
            for texts in (self.lead, self.notes)
        )
        return "\n\n".join("\n".join(part) for part in (lead, list(lines), notes) if part)

    def csv(self) -> str:
        out = io.StringIO()
        writer = csv.writer(out, lineterminator="\n")
        for row in ([column.heading for column in self.columns], *self.rows):
            writer.writerow(guard_cell(cell) if isinstance(cell, str) else cell for cell in row)
        return out.getvalue().removesuffix("\n")

    def markdown(self) -> str:
        head = [_markdown_text(column.heading) for column in self.columns]
        rule = ["---:" if column.right else "---" for column in self.columns]
        body = (map(_markdown_cell, row) for row in self.styled_cells())
        table = "\n".join(f"| {' | '.join(row)} |" for row in (head, rule, *body))
        return "\n\n".join(
            [*map(_markdown_text, self.lead), table, *map(_markdown_text, self.notes)]
        )

    def booktabs(self) -> str:
        layout = "".join("r" if column.right else "l" for column in self.columns)
        head = [printable(column.title) for column in self.columns]
        return latex.booktabs(
            layout,
            head,
            self.styled_cells(),
            self.notes,
            self.keys + self.sectioned,
            self.totals,
            self.lead,
        )


def show_tables(tables: Sequence[Table], form: str) -> None:
    """Print tables one below the other. In LaTeX they make one file."""
    if form == TableFormat.LATEX:
        show(latex.document([table.booktabs() for table in tables]))
    else:
        render = {"table": Table.text, "csv": Table.csv, "markdown": Table.markdown}[form]
        show("\n\n".join(map(render, tables)))


def number_spec(values: Iterable[float | None], digits: int = 4) -> str:
    """A format that shows `digits` significant digits of the smallest of `values`, zero aside."""
    sizes = [abs(value) for value in values if value and math.isfinite(value)] or [1.0]
    if min(sizes) < 1e-4 or max(sizes) >= 1e12:
        return f".{digits - 1}e"
    return f",.{max(0, digits - 1 - math.floor(math.log10(min(sizes))))}f"


def _markdown_cell(cell: str | Figure) -> str:
    if isinstance(cell, str):
        return _markdown_text(cell)
    return " ".join(filter(None, [f"**{cell.value}**" if cell.bold else cell.value, *cell.rest()]))


def _markdown_text(text: str) -> str:
    return _MARKDOWN.sub(r"\\\g<0>", text).replace("\n", " ")
