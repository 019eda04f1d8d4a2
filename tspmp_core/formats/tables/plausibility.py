"""Checks for columns and tables that would be ignored, although they hold rules of the project."""

import re
from collections.abc import Iterator, Sequence

from tspmp_core.errors import Diagnostic
from tspmp_core.formats.cells.grid import HEADER_ROWS, Grid, text_of
from tspmp_core.formats.cells.units import machine_unit
from tspmp_core.formats.read_options import column_option
from tspmp_core.formats.tables.amounts import Amounts
from tspmp_core.formats.tables.columns import KEY
from tspmp_core.formats.tables.days_off import has_date
from tspmp_core.formats.tables.headers import is_among, keyword
from tspmp_core.formats.tables.links import LINKS_TITLE, Links
from tspmp_core.formats.tables.progress import FINISHED, OPEN
from tspmp_core.formats.tables.skills import SKILLS_TITLE, pieces, roles_of, skills_of
from tspmp_core.formats.tables.table import Index, InputTable
from tspmp_core.formats.text.names import fold
from tspmp_core.model import graph

_ABOUT_LINKS = re.compile(
    r"predec|\bpreds?\b|depend|block|success|\bsucc\b|prereq|preced|\bwaits?\b|after|before|follows"
    r"|(?:issue|item) link|linked"
)
_UNORDERED_LINKS = re.compile(r"relat|clon|duplic|problem|caus|split|test|review|defect|polaris")
_NOT_SKILLS = "status, priority, notes, note, comment, comments, description, currency, project"
_COUNTS = "priority, rank, order, level, sprint, phase, risk, points, story points, size, week"
_ABOUT_DATES = {
    "tasks": {"due": r"\bdue\b|deadline|\b(?:by|latest)$", "not_before": "earliest|not before"},
    "employees": {"away": r"leave\b|vacation|holiday|absen|\boff\b|unavailable|away"},
}
_MOST_SEARCHED = 50


def check_tasks(table: InputTable, links: Links, work: Amounts, people: InputTable) -> None:
    """Give a table of tasks a fault for each doubt."""
    _check_spare_keys(table)
    _check_spare_links(table, links)
    _check_spare_skills(table, people)
    _check_spare_progress(table)
    check_spare_dates(table)
    _check_size_of_work(table, work)


def _check_spare_links(table: InputTable, links: Links) -> None:
    """Refuse each spare column that looks like links which no other column gives.

    If a table has no After column, but a column "Waits on" holds only task names, ignoring it
    would silently drop every dependency.
    """
    header = table.header
    arcs = {frozenset((p, link.other)) for p, own in enumerate(links.into) for link in own}
    is_free = not {"after", "before"} & header.columns.keys() and header.tool != "jira"
    for column in filter(header.below, header.spare()):
        heading, texts = fold(header.heading(column)).replace("_", " "), table.texts(column)
        is_about = _ABOUT_LINKS.search(heading) and not re.search(
            "unique|uid|count|days|date", heading
        )
        if ("link" in heading and _UNORDERED_LINKS.search(heading)) or not (is_about or is_free):
            continue
        named = list(map(links.mentions, texts))
        pairs = {frozenset((p, q)) for p, others in enumerate(named) for q in others if p != q}
        looks_so = bool(pairs - arcs) and not all(named)
        if not is_about:
            looks_so = looks_so and _could_be_links(heading, texts, named, links.index)
            if links.index.named(header.heading(column)) is not None:
                looks_so = {"x", "1", "✓"} >= set(map(fold, filter(None, texts)))
        if looks_so:
            arcs |= pairs  # A column with the same links the other way round needs no word.
            title = header.title(column)
            remedy = (
                f"If they must end first, give {column_option('after', title)}. If they wait for "
                f"the row, give {column_option('before', title)}. "
                f"Else give {header.ignoring(column)}."
            )
            table.header_fault(column, _cause(table, column, "tasks"), remedy)


def _could_be_links(heading: str, texts: list[str], named: list[list[int]], index: Index) -> bool:
    """Whether the cells hold only other rows. Ranks and counts may match the IDs by chance."""
    filled = [text for text in texts if text != "0" and not KEY.fullmatch(text)]
    if any(None in index.mentions(text) for text in filled):
        return False
    if all(map(str.isdigit, texts)) and is_among(heading, _COUNTS):
        return False
    return len(graph.topological_order(named)) == len(named)


def _check_spare_keys(table: InputTable) -> None:
    """Refuse a spare column of keys that another one refers to, as its links would not be seen."""
    header = table.header
    columns = {c: table.texts(c) for c in header.spare() if "id" not in header.columns}
    keyed = {c: texts for c, texts in columns.items() if any(map(KEY.fullmatch, texts))}
    for column, keys in keyed.items():
        is_key = all(map(KEY.fullmatch, keys)) and len(set(keys)) == len(keys)
        if is_key and any(set(keys) & set(keyed[other]) for other in keyed if other != column):
            remedy = f"Give {column_option('id', header.title(column))}."
            table.header_fault(column, _cause(table, column, "keys that others refer to"), remedy)
            return


def _check_spare_progress(table: InputTable) -> None:
    """Refuse each spare column that looks like the missing statuses or progress."""
    header = table.header
    for column in header.spare() if not {"status", "progress"} & header.columns.keys() else ():
        words = [fold(text) for text in table.texts(column) if text]
        known = sum(bool(FINISHED.fullmatch(word) or OPEN.fullmatch(word)) for word in words)
        if any(map(FINISHED.fullmatch, words)) and 2 * known > len(words):
            _ask(table, column, "status", "statuses")
        elif "0%" in words and all(word.endswith("%") for word in words):
            _ask(table, column, "progress", "percentages")


def check_spare_dates(table: InputTable) -> None:
    """Refuse each spare column of dates whose heading speaks of a rule that no column gives."""
    header = table.header
    for column in header.spare():
        for field, words in _ABOUT_DATES[table.key].items():
            is_about = field not in header.columns and re.search(words, fold(header.title(column)))
            if is_about and any(map(has_date, header.below(column))):
                _ask(table, column, field, "dates")


def _ask(table: InputTable, column: int, field: str, kind: str) -> None:
    use = column_option(field, table.header.title(column))
    remedy = f"To use it, give {use}. Else give {table.header.ignoring(column)}."
    table.header_fault(column, _cause(table, column, kind), remedy)


def _check_size_of_work(table: InputTable, work: Amounts) -> None:
    """Refuse workloads of years for each task, which are a tracker's seconds or milliseconds."""
    column, unit = work.column, machine_unit(table.texts(work.column))
    is_tracked = "status" in table.header.columns or table.header.is_named(column)
    is_tracked = is_tracked or "originalestimate" in keyword(table.title("workload"))
    is_stated = work.unit and table.header.is_named(column)
    if column is None or not unit or is_stated or work.unit in ("millisecond", "second", "minute"):
        return
    if work.unit or is_tracked:
        cause = f"the workloads are so large that they seem to be {unit}s"
        other = column_option(f"workload ({work.unit or 'hour'}s)", table.title("workload"))
        remedy = f"If they are, give {table.header.workload_option(column)}. If not, give {other}."
        table.header_fault(column, cause, remedy)


def _check_spare_skills(tasks: InputTable, people: InputTable) -> None:
    """Refuse each spare column of the tasks that looks like the missing skills."""
    if "skills" in tasks.header.columns or skills_of(tasks):
        return
    held, roles = skills_of(people), roles_of(people)
    by_heading = {fold(people.header.heading(c)): c for c in people.header.spare()}
    for column in tasks.header.spare():
        heading = tasks.header.heading(column)
        own = pieces(tasks.texts(column))
        if not own or all(re.fullmatch(r"[\d\W]*|yes|no|true|false", one) for one in own):
            continue
        twin = None if is_among(heading, _NOT_SKILLS) else by_heading.get(fold(heading))
        theirs = (
            set() if twin is None or tasks.header.tool == "jira" else pieces(people.texts(twin))
        )
        is_named = SKILLS_TITLE.search(fold(heading)) and "level" not in fold(heading)
        if own <= held or own <= roles or is_named or (own <= theirs and len(theirs) > 1):
            where = "head it 'Skills'" + " in both tables" * (not own & held)
            remedy = f"If they are required, {where}. Else give {tasks.header.ignoring(column)}."
            tasks.header_fault(column, _cause(tasks, column, "skills"), remedy)


def check_spare_scope(teams: InputTable, tasks: Index) -> None:
    """Refuse each spare column of the teams that looks like the missing tasks."""
    for column in teams.header.spare() if "tasks" not in teams.header.columns else ():
        texts = teams.texts(column)
        if any(_known_lists(texts, tasks)) and not all(map(str.isdigit, texts)):
            remedy = "If they are the tasks that the factor applies to, head it 'Tasks'. "
            teams.header_fault(
                column, _cause(teams, column, "tasks"), f"{remedy}If not, remove it."
            )


def spare_table_faults(grid: Grid, links: Links, people: Index) -> Iterator[Diagnostic]:
    """A fault if a table that nobody reads seems to hold links or skills."""
    title = fold(grid.title)
    rows = [
        [text_of(cell) for cell in row[:_MOST_SEARCHED]] for row in grid.rows[: 2 * HEADER_ROWS]
    ]
    if not LINKS_TITLE.search(title):
        rows = [[text for text in row if not re.fullmatch(r"[\d.]+", text)] for row in rows]
    tasks = [{task for text in row if text for task in links.mentions(text)} for row in rows]
    pairs = sum(len(named) > 1 for named in tasks)
    is_about_links = LINKS_TITLE.search(title) and (pairs or (any(tasks) and "link" not in title))
    body = [named for row, named in zip(rows, tasks, strict=True) if any(row)][1:]
    is_narrow = all(sum(map(bool, row)) <= 4 for row in rows)
    if is_about_links or (is_narrow and body and all(len(named) > 1 for named in body)):
        cause = "seems to hold links between tasks, but not in a form that can be read"
        remedy = "Give it a row for each link, under 'Predecessor' and 'Successor'. Or remove it."
        yield grid.fault(0, 0, cause, remedy)
    elif SKILLS_TITLE.search(title) and (
        any(tasks) or any(people.named(text) is not None for row in rows for text in row)
    ):
        cause = "seems to give skills, but not in a form that can be read"
        remedy = "Head a column 'Employee' or 'Task', and one 'Skills'; or tick a column per skill."
        yield grid.fault(0, 0, cause, remedy)


def _cause(table: InputTable, column: int, kind: str) -> str:
    return f"the column {table.header.title(column)!r} is unknown, but lists {kind}"


def _known_lists(texts: Sequence[str], index: Index) -> list[list[int | None]]:
    """The rows that each cell names, or an empty list if any name is unknown."""
    lists = []
    for text in texts:
        lists.append(index.mentions(text))
        if None in lists[-1]:
            return []
    return lists
