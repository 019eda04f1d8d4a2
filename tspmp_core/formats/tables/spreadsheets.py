"""Finding an instance's tables in a workbook or a folder of CSV files, and writing them there."""

from collections.abc import Callable, Collection, Mapping
from contextlib import suppress
from pathlib import Path

from tspmp_core.errors import InputError, listing, notify
from tspmp_core.formats.tables.csv_files import parse_csv, write_csv
from tspmp_core.formats.tables.grid import Grid
from tspmp_core.formats.tables.headers import LAYOUTS, Header, find_header, is_heading
from tspmp_core.formats.tables.instance_tables import parse_tables, tables_of
from tspmp_core.formats.text.output import make_folder
from tspmp_core.formats.text.source import bad_file, decode, read_bytes
from tspmp_core.model.instance import Instance

CSV_SUFFIXES = (".csv", ".tsv", ".tab", ".txt")
_MOST_SEARCHED = 20
_NOTES = {
    "tasks": "Workload is in person-time, such as person-months. A task starts when all the tasks "
    "under After have ended. Separate list entries with semicolons or commas.",
    "employees": "Salary is for full-time work over one unit of time: a month, if workloads are "
    "in person-months.",
    "teams": "Optional. When all members are on a task, its duration is multiplied by the factor: "
    "below 1 is faster. Leave Tasks empty for a team that holds everywhere.",
    "skills": "Optional. The skills in order, unused ones too.",
}


def parse_workbook(content: bytes, path: Path, solvable: bool) -> Instance:
    """The instance in an `.xlsx` file."""
    from tspmp_core.formats.tables.xlsx_reader import Workbook

    book = Workbook(content, path)
    titles = {sheet: sheet for sheet in book.sheets}
    return parse_tables(_find_tables(titles, book.grid, path, book.hidden), path, solvable)


def read_folder(folder: Path, solvable: bool) -> Instance:
    """The instance in a folder of CSV files."""
    try:
        files = sorted(p for p in folder.iterdir() if p.suffix.lower() in CSV_SUFFIXES)
    except OSError as error:
        raise bad_file(folder, f"cannot be read ({error.strerror})") from None
    titles = {file.name: file.stem for file in files if file.name[0] not in ".~"}
    # Files saved together share a code page, and a name must come out the same in all of them.
    titled = [name for name in titles if any(x.is_titled(titles[name]) for x in LAYOUTS.values())]
    siblings = [read_bytes(folder / name) for name in titled[: len(LAYOUTS)]]

    def load(name: str) -> Grid:
        text = decode(read_bytes(folder / name), folder / name, siblings)
        return parse_csv(text, folder / name, is_heading)

    return parse_tables(_find_tables(titles, load, folder), folder, solvable)


def _find_tables(
    titles: Mapping[str, str], load: Callable[[str], Grid], path: Path, hidden: Collection[str] = ()
) -> dict[str, Header]:
    """Each table by the title of its sheet or file, or failing that by its columns."""
    found: dict[str, list[Header]] = {key: [] for key in LAYOUTS}
    others = [name for name in titles if name not in hidden]
    for key, layout in LAYOUTS.items():
        for name in (name for name, title in titles.items() if layout.is_titled(title)):
            others = [other for other in others if other != name]
            found[key].append(find_header(load(name), layout))
    wanted = [key for key in ("tasks", "employees", "teams") if not found[key]]
    for name in others[:_MOST_SEARCHED] if wanted else ():
        with suppress(InputError):  # An unreadable one is listed as ignored below.
            grid = load(name)
            headers = ((key, find_header(grid, LAYOUTS[key])) for key in wanted)
            if fitting := [(key, header) for key, header in headers if not header.missing]:
                found[fitting[0][0]].append(fitting[0][1])
    chosen = {key: header for key in found if (header := _choose(key, found[key], path))}
    used = {header.grid.title for header in chosen.values()}
    if ignored := [name for name in others if name not in used]:
        notify(f"{path}: ignored {listing(ignored)}")
    return chosen


def _choose(key: str, headers: list[Header], path: Path) -> Header | None:
    optional = key in ("teams", "skills")
    complete = [header for header in headers if not header.missing]
    if len(complete) > 1:
        both = " and ".join(repr(header.grid.title) for header in complete[:2])
        raise bad_file(path, f"{both} both hold {key}", "Remove one, or give it another name.")
    if complete or key == "skills":
        return next(iter(complete), None)
    if filled := [header for header in headers if any(map(any, header.grid.rows))]:
        return filled[0]
    if optional:
        return None
    table = f"a file {key}.csv" if path.is_dir() else f"a sheet {key.title()}"
    columns = " and ".join(LAYOUTS[key].required)
    remedy = f"Add {table} with the columns {columns}."
    if any(path.glob("*.conf")):
        remedy = f"For the instances in this folder, write {path / '*.conf'}."
    raise bad_file(path, f"has no table of {key}", remedy)


def write_folder(instance: Instance, folder: Path) -> None:
    """Write a CSV file for each table that has rows, or whose old file must be emptied."""
    _check_round_trip(instance, folder)
    make_folder(folder)
    for key, rows in tables_of(instance).items():
        if len(rows) > 1 or (folder / f"{key}.csv").exists():
            write_csv(rows, folder / f"{key}.csv")


def write_workbook(instance: Instance, path: Path) -> None:
    """Write a sheet for each table, with a note on what its columns mean."""
    from tspmp_core.formats.tables.xlsx_writer import new_workbook

    _check_round_trip(instance, path)
    with new_workbook(path) as book:
        for key, rows in tables_of(instance).items():
            if len(rows) > 1 or key == "teams":
                book.add_table(key.title(), _NOTES[key], rows, {"Salary": "#,##0.00"})


def _check_round_trip(instance: Instance, path: Path) -> None:
    """Read the tables back before writing, and refuse names that would merge: `Ann` and `ANN`."""
    grids = {key: Grid(path, rows, key.title()) for key, rows in tables_of(instance).items()}
    try:
        again = parse_tables({k: find_header(grids[k], LAYOUTS[k]) for k in grids}, path, False)
    except InputError as error:
        cause = f"a table cannot hold this instance: {error.diagnostics[0].cause}"
        raise bad_file(path, cause, "Rename it, or write TOML or JSON.") from None
    if _sizes(again) != _sizes(instance):
        cause = "a table cannot hold this instance, as some names would be taken for others"
        raise bad_file(path, cause, "Write TOML or JSON.")
    if again.digest() != instance.digest():
        notify(f"{path}: a table does not keep stray spaces and invisible characters in names.")


def _sizes(instance: Instance) -> tuple[int, ...]:
    return len(instance.employees), len(instance.tasks), len(instance.skill_names)
