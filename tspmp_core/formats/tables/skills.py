"""Skills however a table gives them: as lists, roles, ticks or assignments."""

import re
from collections.abc import Sequence

from tspmp_core.formats.cells.grid import Grid, text_of
from tspmp_core.formats.cells.lists import PLACEHOLDERS, ListReader
from tspmp_core.formats.tables.columns import find_header
from tspmp_core.formats.tables.headers import LAYOUTS, is_among
from tspmp_core.formats.tables.table import Index, InputTable
from tspmp_core.formats.text.names import fold

SKILLS_TITLE = re.compile(r"skill|role|competenc|expertise|qualification")
_TASK_ROLES = (
    "role, roles, required role, required roles, role required, roles required, role needed, "
    "roles needed, resource role, project role"
)
_EMPLOYEE_ROLES = f"{_TASK_ROLES}, default role, job title, job, position, function, group"
_TICKS = (
    "x",
    "✓",
    "✔",
    "✔\ufe0f",
    "☑",
    "☒",
    "✅",
    "√",
    "•",
    "●",
    "*",
    "y",
    "yes",
    "true",
    "1",
    "1.0",
)
_NO_TICKS = ("", "n", "no", "false", "0", "0.0", "☐", "✗", "✘", "❌", *PLACEHOLDERS)
_FLAGS = (
    "active, billable, done, complete, completed, critical, milestone, "
    "approved, level, priority, notes"
)
_NEEDS = re.compile(r"^(?:skill|role|needs?|requires?)[:_ ]+", re.IGNORECASE)
_ANY_NAME = ListReader(())


def read_listed_skills(table: InputTable) -> None:
    """Read the columns of skills, and a task table's roles."""
    for column in table.header.spare(_TASK_ROLES) if table.key == "tasks" else ():
        table.header.claim("skills", column)
    for column in table.header.columns.get("skills", ()):
        for position, skill in table.listed(column, _ANY_NAME):
            table.add(position, "skills", skill, column)


def skills_of(table: InputTable) -> set[str]:
    """The skills that a table's entries have so far, folded."""
    return {fold(skill) for entry in table.entries for skill in entry.get("skills", ())}


def roles_of(people: InputTable) -> set[str]:
    """The employees' roles that have not been read as skills, folded."""
    return {role for c in people.header.spare(_EMPLOYEE_ROLES) for role in pieces(people.texts(c))}


def pieces(texts: Sequence[str]) -> set[str]:
    """The entries of some cells that may hold lists, folded."""
    found = {fold(piece) for text in texts for piece in re.split("[,;]", text[:2000])}
    return found - {"", *PLACEHOLDERS}


def read_ticks(tasks: InputTable | None, people: InputTable) -> None:
    """Read the columns that are headed with a skill and ticked. The other table must know it."""
    tables = [people, *filter(None, [tasks])]
    spare = [{fold(_skill(t, c)): c for c in t.header.spare() if _skill(t, c)} for t in tables]
    ticked = [
        {skill for skill, column in columns.items() if _is_ticked(table, column)}
        for table, columns in zip(tables, spare, strict=True)
    ]
    listed = skills_of(tasks) - skills_of(people) if tasks else set()
    if tasks is None:
        wanted = [ticked[0]]
    else:
        asked = {skill for skill in ticked[1] if tasks.header.below(spare[1][skill])}
        held = {skill for skill in ticked[0] if people.header.below(spare[0][skill])}
        rated = {skill for skill, column in spare[1].items() if tasks.header.has_amounts(column)}
        shared = (held & (ticked[1] | rated)) | (asked & spare[0].keys())
        wanted = [shared | listed | (ticked[0] & skills_of(tasks))]
        stated = {s for s, c in spare[1].items() if "skill" in fold(tasks.header.heading(c))}
        known = stated | roles_of(people)
        wanted.append(shared | (skills_of(people) & spare[1].keys()) | (ticked[1] & known))
    for table, columns, own, skills in zip(tables, spare, ticked, wanted, strict=True):
        for skill, column in columns.items():
            if skill in skills and skill in own:
                table.header.claim("skills", column)
                _add_ticks(table, column, table, range(len(table.rows)))
            elif skill in skills and (skill in listed or table.header.has_amounts(column)):
                cause = f"the column {table.header.heading(column)!r} is a skill, but has no ticks"
                remedy = "Write x in the rows that have or need the skill, and nothing elsewhere."
                table.header_fault(column, cause, remedy)


def read_roles(tasks: InputTable | None, people: InputTable, assignees: Sequence[str] = ()) -> None:
    """Read an employee's role as a skill, if some task asks for one of the roles."""
    for column in people.header.spare(_EMPLOYEE_ROLES):
        if tasks:
            headings = map(tasks.header.heading, tasks.header.columns.get("skills", ()))
            by_role = any(is_among(heading, _TASK_ROLES) for heading in headings)
            wanted = skills_of(tasks) - (set() if by_role else skills_of(people))
            if {*wanted, *map(fold, assignees)}.isdisjoint(pieces(people.texts(column))):
                continue
        people.header.claim("skills", column)
        for position, role in people.listed(column, _ANY_NAME):
            people.add(position, "skills", role, column)


def read_skill_table(grid: Grid, owners: InputTable) -> InputTable | None:
    """Read a further table that gives skills to the entries of `owners`, and return it."""
    header = find_header(grid, LAYOUTS[owners.key]._replace(required=("name",)))
    is_titled = bool(SKILLS_TITLE.search(fold(grid.title)))
    if header.missing or {"workload", "salary"} & header.columns.keys():
        return None  # With amounts, it is another version of the whole table.
    table, index = (
        InputTable(f"skills of {owners.key}", header),
        Index(owners, owners.cells(owners.column("id"))),
    )
    found = [index.mentions(cell) for cell in table.cells(table.column("name"))]
    if not any(position is not None for positions in found for position in positions):
        return None
    for column in header.spare(_TASK_ROLES) if is_titled else ():
        header.claim("skills", column)
    lists = list(header.columns.get("skills", ()))
    ticks = [
        column
        for column in header.spare()
        if _skill(table, column) and _is_ticked(table, column)
        if is_titled or {"x", "✓"} & set(map(fold, table.texts(column)))
    ]
    if not lists and not (ticks and is_titled):
        return None
    for row, positions in enumerate(found):
        if None in positions:
            name = text_of(grid.cell(table.rows[row], header.columns["name"][0]))
            table.fault(row, table.column("name"), f"{name!r:.60} is not among the {owners.key}")
    for column in lists:
        for row, skill in table.listed(column, _ANY_NAME):
            for position in found[row]:
                if position is not None:
                    owners.add(position, "skills", skill)
    for column in ticks if is_titled else ():
        header.claim("skills", column)
        _add_ticks(table, column, owners, [next(iter(one), None) for one in found])
    return table


def _skill(table: InputTable, column: int) -> str:
    """The skill that a heading names: `Java`, `Skill: Java` or `Needs Java`."""
    heading = table.header.heading(column)
    skill = _NEEDS.sub("", heading).removesuffix("?")
    return "" if is_among(heading, _FLAGS) else skill


def _is_ticked(table: InputTable, column: int) -> bool:
    return all(fold(text_of(cell)) in (*_TICKS, *_NO_TICKS) for cell in table.cells(column))


def _add_ticks(
    table: InputTable, column: int, owners: InputTable, positions: Sequence[int | None]
) -> None:
    for position, text in zip(positions, table.texts(column), strict=True):
        if position is not None and fold(text) in _TICKS:
            own = column if owners is table else None
            owners.add(position, "skills", _skill(table, column), own)
