"""How much of each row's work remains, by its status, its progress and its remaining work."""

import re
import shlex
from collections.abc import Sequence
from typing import NamedTuple

from tspmp_core.errors import listing
from tspmp_core.formats.cells.grid import Unreadable, text_of
from tspmp_core.formats.imports.record import rounded
from tspmp_core.formats.read_options import column_option
from tspmp_core.formats.tables.amounts import Amounts, read_shares
from tspmp_core.formats.tables.headers import is_among
from tspmp_core.formats.tables.table import InputTable
from tspmp_core.formats.text.names import fold
from tspmp_core.model.dates import readings

FINISHED = re.compile(
    r"done|closed|resolved|completed?|finished|released|cancell?ed|rejected|declined|removed"
    r"|duplicate|won'?t .*"
)
OPEN = re.compile(
    r"to ?do|open|re-?opened|new|backlog|not started|planned|active|doing|started|blocked|on hold"
    r"|pending|late|overdue|future task|on schedule|review|testing|stuck|working on it"
    r"|(?:in|selected for|waiting for) .*"
)
_STATUS = (
    "status, state, task status, estado, statut, état, stato, situação, stan, stav, durum, "
    "статус, 状态, 狀態, ステータス, 상태"
)
_MARKS = "completed at, completed, done, finished, canceled, cancelled, closed at, resolution"
_PROGRESS = (
    "complete, percent complete, work complete, percent work complete, completion, progress, "
    "done, completed"
)
_LOGGED = "time spent, completed work, actual work, spent time"
_YES, _NO = ("yes", "y", "true", "x", "✓", "1"), ("", "-", "no", "n", "false", "0", "unresolved")


class Left(NamedTuple):
    """The `share` of a row's work that remains, or that `work` itself where a column states it."""

    share: float = 1.0
    work: float | None = None

    def of(self, workload: float) -> float:
        if self.work is not None:
            return self.work
        return workload if self.share == 1 else rounded(workload * self.share)


def read_progress(
    table: InputTable, unit: str | None, bare: str | None, done: Sequence[str] | None
) -> list[Left]:
    """What is left of each row. A finished one has the share 0.

    `bare` is the unit of a number without one, and `done` has the statuses that mean finished.
    """
    shares, rests = _shares_left(table), _rests(table, unit, bare)
    return [
        Left(0) if is_finished or not share or rest == 0 else Left(share, rest)
        for is_finished, share, rest in zip(_finished(table, done), shares, rests, strict=True)
    ]


def _shares_left(table: InputTable) -> list[float]:
    header, left = table.header, [1.0] * len(table.rows)
    columns = [
        column
        for column in header.spare(_PROGRESS)
        if "%" in "".join([header.heading(column), *table.texts(column)])
        or (header.has_amounts(column) and not is_among(header.heading(column), _MARKS))
    ]
    for column in sorted(columns, key=lambda c: "work" not in fold(header.heading(c)))[:1]:
        above_one = any(re.fullmatch(r"([2-9]|\d\d)([.,]\d+)?", t) for t in table.texts(column))
        shares = read_shares(table, column, above_one or header.tool == "ganttproject")
        for position, done in enumerate(shares):
            if done and not 0 < done <= 1:
                table.fault(position, column, "the progress is not between 0% and 100%")
            elif done:
                left[position] = 1 - done
        header.claim("progress", column)
    return left


def _rests(table: InputTable, unit: str | None, bare: str | None) -> list[float | None]:
    """The remaining work. Tools write 0 until work is logged, so only then does 0 count."""
    header = table.header
    for column in header.spare("remaining estimate, remaining work, remaining")[:1]:
        if header.tool == "jira" and bare != "second" and not header.is_named(column):
            break  # Its seconds say nothing about a workload in story points.
        stated = Amounts(table, column)
        stated.unit = stated.unit or bare
        header.claim("remaining work", column)
        for spent in header.spare(_LOGGED)[:1]:
            header.claim("logged work", spent)
        logged = table.texts(table.column("logged work"))
        is_typed = not (header.tool or "logged work" in header.columns)
        return [
            rest if rest or is_typed or re.search("[1-9]", text) else None
            for rest, text in zip(stated.read(unit, stated.has_decimal_commas), logged, strict=True)
        ]
    return [None] * len(table.rows)


def _finished(table: InputTable, done: Sequence[str] | None) -> list[bool]:
    """The first that knows decides: `done`, the status's category, the status, any other mark.

    So an issue that was reopened is open, although it still has a resolution.
    """
    header = table.header
    status = _status_column(table, done)
    categories = [_claimed(table, column) for column in header.spare("status category")[:1]]
    marks = [marks for column in header.spare(_MARKS) if (marks := _marks(table, column))]
    inactive = [_claimed(table, column) for column in header.spare("active")[:1]]
    wanted, finished, unknown = set(map(fold, done or ())), [], dict[str, None]()
    for position, written in enumerate(texts := table.texts(status)):
        verdicts = [_verdict(own[position]) for own in (*categories, texts)]
        if written and done is not None:
            verdicts = [fold(written) in wanted]
        if marks:
            verdicts.append(any(own[position] for own in marks))
        verdict = next((one for one in verdicts if one is not None), None)
        unknown |= {written: None} if written and verdict is None else {}
        is_off = any(fold(own[position]) in ("no", "false", "0") for own in inactive)
        finished.append(bool(verdict) or is_off)
    if status is not None:
        _ask_about(table, status, list(unknown), finished)
    return finished


def _verdict(status: str) -> bool | None:
    word = re.sub(r"^\W+|\W+$", "", fold(status))
    return True if FINISHED.fullmatch(word) else False if OPEN.fullmatch(word) else None


def _claimed(table: InputTable, column: int) -> list[str]:
    table.header.claim("status", column)
    return table.texts(column)


def _status_column(table: InputTable, done: Sequence[str] | None) -> int | None:
    header = table.header
    for column in header.spare(_STATUS)[:1]:
        header.claim("status", column)
        return column
    if done and any(done):
        cause = "there is no column of statuses for --done"
        table.header_fault(0, cause, f"Name it with {column_option('status', 'HEADING')}.")
    return None


def _marks(table: InputTable, column: int) -> list[bool]:
    """A column with a resolution, a tick or a date for finished rows. Empty if it is none."""
    cells, is_resolution = table.cells(column), is_among(table.header.heading(column), "resolution")
    words = [fold(text_of(cell)) for cell in cells]
    marks = [
        bool(isinstance(cell, Unreadable) and cell.day)
        or word in _YES
        or bool(readings(word) or _verdict(word))
        or (is_resolution and word not in _NO)
        for cell, word in zip(cells, words, strict=True)
    ]
    is_about_work = not is_resolution or table.header.tool or "status" in table.header.columns
    if not is_about_work or not all(
        mark or word in _NO for mark, word in zip(marks, words, strict=True)
    ):
        return []
    table.header.claim("status", column)
    return marks


def _ask_about(table: InputTable, column: int, unknown: list[str], finished: list[bool]) -> None:
    """Refuse statuses of which none is known. Where some are, say what the others were taken as."""
    texts, title = table.texts(column), table.header.title(column)
    over = dict.fromkeys(text for text in texts if _verdict(text))
    options = " ".join(f"--done {shlex.quote(text)}" for text in [*over, "STATUS"])
    if unknown and all(_verdict(text) is None for text in texts):
        cause = f"it is not known which of these statuses mean finished: {listing(unknown, 20)}"
        remedy = f"Give {options} for each that does, or --done '' if none does."
        table.header_fault(column, cause, remedy)
    elif unknown:
        table.grid.notice(
            f"taken as open, under {title!r}: {listing(unknown, 20)}. For one that means "
            f"finished, give {options}"
        )
    elif kept := [
        t for t, is_over in zip(texts, finished, strict=True) if t in over and not is_over
    ]:
        table.grid.notice(f"taken as open, under {title!r}: {listing(list(dict.fromkeys(kept)))}")
