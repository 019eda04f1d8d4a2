"""Finding the tables of a project in a workbook, a folder of CSV files or one CSV file."""

from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from pathlib import Path

from tspmp_core.errors import InputError
from tspmp_core.formats.cells.csv_files import parse_csv
from tspmp_core.formats.cells.grid import Grid, Meaning, is_blank
from tspmp_core.formats.tables import project_settings
from tspmp_core.formats.tables.columns import HeaderRow, find_header, header_at
from tspmp_core.formats.tables.days_off import DAYS_OFF_TITLE
from tspmp_core.formats.tables.headers import LAYOUTS, is_heading
from tspmp_core.formats.tables.links import LINKS_TITLE
from tspmp_core.formats.tables.skills import SKILLS_TITLE
from tspmp_core.formats.text.names import fold
from tspmp_core.formats.text.source import bad_file, decode, read_bytes

CSV_SUFFIXES = (".csv", ".tsv", ".tab", ".txt")
_MOST_SEARCHED = 20
_ABOUT_PEOPLE = "role, default role, job title, e mail"


@dataclass
class Found:
    """The tables at a `path`.

    Attributes:
        headers: Those that were recognised, keyed as `LAYOUTS` is.
        others: The other tables, which may yet hold links or skills.
        unread: The titles of those that could not be read, or were too many to search.
    """

    path: Path
    headers: dict[str, HeaderRow] = field(default_factory=dict)
    others: list[Grid] = field(default_factory=list)
    unread: list[str] = field(default_factory=list)


def find_tables(
    content: str | bytes | None,
    path: Path,
    meanings: Mapping[str, Meaning],
    only: str | None = None,
) -> Found:
    """The tables in the text of a CSV file, the bytes of a workbook, or a folder (None).

    With `only`, no other kind of table is looked for.
    """
    keys = [only] if only else list(LAYOUTS)

    def from_csv(text: str, file: Path) -> Grid:
        grid = parse_csv(text, file, lambda cell: is_heading(cell) or fold(cell) in meanings)
        return replace(grid, meanings=meanings)

    if isinstance(content, str):
        grid = from_csv(content, path)
        return _search({path.name: only or "tasks"}, lambda _: grid, path, keys)
    if content is not None:
        from tspmp_core.formats.cells.xlsx_reader import Workbook

        book = Workbook(content, path)
        sheets = {sheet: sheet for sheet in book.sheets}
        return _search(
            sheets,
            lambda name: replace(book.grid(name), meanings=meanings),
            path,
            keys,
            book.hidden,
        )
    try:
        files = sorted(p for p in path.iterdir() if p.suffix.lower() in CSV_SUFFIXES)
    except OSError as error:
        raise bad_file(path, f"cannot be read ({error.strerror})") from None
    titles = {file.name: file.stem for file in files if file.name[0] not in ".~"}
    # Files saved together share a code page, and a name must come out the same in all of them.
    titled = [name for name in titles if any(x.is_titled(titles[name]) for x in LAYOUTS.values())]
    siblings = [read_bytes(path / name) for name in titled[: len(LAYOUTS)]]

    def load(name: str) -> Grid:
        return from_csv(decode(read_bytes(path / name), path / name, siblings), path / name)

    return _search(titles, load, path, keys)


def _search(
    titles: Mapping[str, str],
    load: Callable[[str], Grid],
    path: Path,
    keys: list[str],
    hidden: Collection[str] = (),
) -> Found:
    """Each table by the title of its sheet or file, or failing that by its columns."""
    found, load = Found(path), cache(load)
    headers: dict[str, list[HeaderRow]] = {key: [] for key in keys}
    for key in keys:
        for name in (name for name, title in titles.items() if LAYOUTS[key].is_titled(title)):
            try:
                headers[key].append(find_header(load(name), LAYOUTS[key]))
            except InputError:
                if key != "settings":  # Any spreadsheet may have settings of its own.
                    raise
    headers["settings"] = list(filter(project_settings.is_ours, headers.get("settings", ())))
    taken = {header.grid.title for own in headers.values() for header in own}
    rest = [name for name in titles if name not in taken and name not in hidden]
    for number, name in enumerate(sorted(rest, key=lambda name: not _holds_rules(name))):
        try:
            found.others += [load(name)] if number < _MOST_SEARCHED else []
            found.unread += [name] * (number >= _MOST_SEARCHED)
        except InputError:
            if _holds_rules(name):
                raise
            found.unread.append(name)
    wanted = [key for key in ("tasks", "employees", "teams") if headers.get(key) == []]
    for grid in found.others:
        candidates = ((key, find_header(grid, LAYOUTS[key])) for key in wanted)
        for key, header in [(key, header) for key, header in candidates if not header.missing][:1]:
            headers[key].append(header)
    for key, own in headers.items():
        if chosen := _choose(key, own, path):
            found.headers[key] = chosen
    # A table of skills may also say whose they are.
    found.others += (h.grid for h in headers.get("skills", ()) if h.missing or h.spare())
    _add_incomplete(found, [key for key in wanted if key != "teams"])
    if "tasks" in found.headers:
        _split_off_people(found)
    return found


def _holds_rules(title: str) -> bool:
    return any(words.search(fold(title)) for words in (LINKS_TITLE, SKILLS_TITLE, DAYS_OFF_TITLE))


def _choose(key: str, headers: list[HeaderRow], path: Path) -> HeaderRow | None:
    complete = [header for header in headers if not header.missing]
    # Beside a table of work, one of durations is a view of it.
    complete = [header for header in complete if "duration" not in header.columns] or complete
    if len(complete) > 1:
        both = " and ".join(repr(header.grid.title) for header in complete[:2])
        raise bad_file(path, f"{both} both hold {key}", "Remove one, or give it another name.")
    if complete or key == "skills":
        return next(iter(complete), None)
    return next((header for header in headers if any(map(any, header.grid.rows))), None)


def _add_incomplete(found: Found, keys: list[str]) -> None:
    """Take a table of names for a missing one: people need no pay, and tasks get a clear error."""
    for key in reversed(keys):
        used = [header.grid for kind, header in found.headers.items() if kind != "skills"]
        found.others = [grid for grid in found.others if all(grid is not one for one in used)]
        for grid in found.others if key not in found.headers else ():
            header = find_header(grid, LAYOUTS[key])
            is_sole = len(found.others) == 1 and not found.headers and len(keys) == 1
            if "name" in header.columns and (key == "tasks" or is_sole or _is_of_people(header)):
                found.headers[key] = header
                found.others = [other for other in found.others if other is not grid]
                break


def _is_of_people(header: HeaderRow) -> bool:
    tasks = header_at(header.grid, LAYOUTS["tasks"], header.row)
    about_people = header.columns.keys() - {"name", "id"} or header.spare(_ABOUT_PEOPLE)
    is_named = "name" in header.columns and not tasks.columns.keys() & {"workload", "after"}
    return bool(about_people) and is_named


def _split_off_people(found: Found) -> None:
    """GanttProject and some templates put the people below the tasks, after an empty row."""
    tasks = found.headers["tasks"]
    grid = tasks.grid
    is_empty = [all(map(is_blank, cells)) for cells in grid.rows]
    for row in range(tasks.row + 2, len(grid.rows)):
        has_title = (
            sum(not is_blank(cell) for cell in grid.rows[row - 1]) == 1 and is_empty[row - 2]
        )
        if is_empty[row] or not (is_empty[row - 1] or has_title):
            continue
        people = header_at(grid, LAYOUTS["employees"], row)
        if "name" in people.columns and _is_of_people(people):
            found.headers["tasks"] = replace(tasks, grid=replace(grid, rows=grid.rows[: row - 1]))
            people.tool = tasks.tool
            if found.headers.setdefault("employees", people) is not people:
                grid.notice(f"ignored the people from row {row + 1} on, as they have another table")
            return
