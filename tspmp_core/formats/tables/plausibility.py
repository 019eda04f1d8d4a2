"""Checks for columns and tables that would be ignored, although they hold rules of the project."""

import re
from collections.abc import Iterator, Sequence

from tspmp_core.errors import Diagnostic
from tspmp_core.formats.cells.grid import HEADER_ROWS, Grid, text_of
from tspmp_core.formats.tables.headers import is_among
from tspmp_core.formats.tables.links import LINKS_TITLE, Links
from tspmp_core.formats.tables.skills import SKILLS_TITLE, pieces, roles_of, skills_of
from tspmp_core.formats.tables.table import Index, InputTable
from tspmp_core.formats.text.names import fold

_ABOUT_LINKS = re.compile(
    r"predec|\bpreds?\b|depend|block|success|\bsucc\b|prereq|preced|\bwaits?\b|after|before|follows"
    r"|(?:issue|item) link|linked"
)
_UNORDERED_LINKS = re.compile(r"relat|clon|duplic|problem|caus|split|test|review|defect|polaris")
_NOT_SKILLS = "status, priority, notes, note, comment, comments, description, currency, project"
_MOST_SEARCHED = 50


def check_spare_links(table: InputTable, links: Links) -> None:
    """Refuse each spare column that looks like links which no other column gives.

    If a table has no After column, but a column "Waits on" holds only task names, ignoring it
    would silently drop every dependency.
    """
    header = table.header
    arcs = {frozenset((p, link.other)) for p, own in enumerate(links.into) for link in own}
    for column in header.spare():
        heading, texts = fold(header.heading(column)).replace("_", " "), table.texts(column)
        if "link" in heading and _UNORDERED_LINKS.search(heading):
            continue
        if _ABOUT_LINKS.search(heading) and not re.search("unique|uid|count|days|date", heading):
            named = list(map(links.mentions, texts))
            pairs = {frozenset((p, q)) for p, others in enumerate(named) for q in others if p != q}
            looks_so = bool(pairs - arcs) and not all(named)
        else:
            # Ranks and counts may match the IDs by chance.
            is_free = not {"after", "before"} & header.columns.keys() and header.tool != "jira"
            lists = _known_lists(texts, links.index) if is_free else []
            could_be = not all(lists) and all(p not in own for p, own in enumerate(lists))
            looks_so = any(lists) and could_be and not all(map(str.isdigit, texts))
            if is_free and links.index.named(header.heading(column)) is not None:
                looks_so = {"x", "1", "✓"} >= set(map(fold, filter(None, texts))) != set()
        if looks_so:
            remedy = (
                "If they are the tasks that must end first, head it 'After'. If not, remove it."
            )
            table.header_fault(column, _cause(table, column, "tasks"), remedy)


def check_spare_skills(tasks: InputTable, people: InputTable) -> None:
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
            remedy = f"If they are the required skills, {where}. If not, remove it."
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
    return f"the column {table.header.heading(column)!r} is unknown, but lists {kind}"


def _known_lists(texts: Sequence[str], index: Index) -> list[list[int | None]]:
    """The rows that each cell names, or an empty list if any name is unknown."""
    lists = []
    for text in texts:
        lists.append(index.mentions(text))
        if None in lists[-1]:
            return []
    return lists
