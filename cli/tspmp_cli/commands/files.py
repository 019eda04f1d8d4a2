"""Commands that check, convert and make files."""

import re
import shlex
import tempfile
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from tspmp_cli.console import say, show, show_json
from tspmp_cli.options.common import Format, FormatOption
from tspmp_cli.options.project import AS_GIVEN, Reading, project_options
from tspmp_core.errors import Diagnostic, InputError, listing, refuse
from tspmp_core.text import count

if TYPE_CHECKING:
    from tspmp_core import Instance
    from tspmp_core.formats.tables.columns import ColumnUse

app = typer.Typer()

_PANEL = "Files"
_MOST_GENERATED = 100_000


class StarterFormat(StrEnum):
    TOML = "toml"
    XLSX = "xlsx"


class SchemaKind(StrEnum):
    INSTANCE = "instance"
    CAMPAIGN = "campaign"


@app.command(rich_help_panel=_PANEL)
def init(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="Where to write.")] = Path(),
    form: Annotated[
        StarterFormat, typer.Option("--format", help="The project's format.")
    ] = StarterFormat.TOML,
    force: Annotated[bool, typer.Option("--force", help="Replace files that exist.")] = False,
    algorithm: Annotated[
        bool,
        typer.Option(
            "--algorithm",
            help="Write an algorithm, mine.py, and its campaign. The folder's project is kept.",
        ),
    ] = False,
    model: Annotated[bool, typer.Option("--model", help="The same for a model, model.py.")] = False,
) -> None:
    """Write a commented starter project and campaign, or an algorithm or a model of your own."""
    from tspmp_core.formats.starter import write_code_starter, write_starter

    workbook = form == StarterFormat.XLSX
    purposes = {"mine": "sets it beside PBIL"} if algorithm else {}
    purposes |= {"model": "sweeps its overhead"} if model else {}
    for stem, purpose in purposes.items():
        project, campaign, code = write_code_starter(folder, stem, workbook, force)
        say(f"Wrote {code}, and {campaign}, which {purpose} on {project}. Try:")
        say(f"  tspmp run {shlex.quote(str(campaign))}\n  tspmp check {shlex.quote(str(code))}")
    if purposes:
        return
    project, campaign = write_starter(folder, workbook=workbook, overwrite=force)
    say(f"Wrote {project} and {campaign}. Try them as they are, then make them yours:")
    say(f"  tspmp solve {shlex.quote(str(project))}\n  tspmp run {shlex.quote(str(campaign))}")


@app.command(rich_help_panel=_PANEL)
@project_options
def check(
    files: Annotated[
        list[Path],
        typer.Argument(metavar="FILE...", help="Instances, campaigns, algorithms or models."),
    ],
    patience: Annotated[
        float,
        typer.Option(
            metavar="S", help="The seconds after which an algorithm's run counts as endless."
        ),
    ] = 10,
    reading: Reading = AS_GIVEN,
    form: FormatOption = Format.TABLE,
) -> None:
    """Report every problem of each file, then sum it up. Exits 2 if there is any problem.

    This runs an algorithm file or a model file, and also those that a campaign or a tuning names.
    """
    from tspmp_cli.views.check import check_report, report_lines
    from tspmp_core import Instance, check_file

    reports = []
    for file in files:
        columns: list[ColumnUse] = []
        rows: dict[str, int] = {}
        checked = check_file(
            file,
            patience=patience,
            people=reading.people,
            on_column=columns.append,
            on_rows=rows.update,
            **reading.choices,
        )
        if isinstance(checked.content, Instance):
            checked = checked._replace(content=reading.changed(checked.content, solvable=True))
        reports.append(check_report(file, checked, columns, rows))
        if form == Format.TABLE:
            for problem in checked.problems:
                say(str(problem))
            show("\n".join(report_lines(reports[-1])))
    if form == Format.JSON:
        show_json({"files": reports})
    if any(report["problems"] for report in reports):
        raise typer.Exit(2)


@app.command(rich_help_panel=_PANEL)
@project_options
def convert(
    source: Annotated[Path, typer.Argument(metavar="IN", help="An instance in any format.")],
    target: Annotated[
        str,
        typer.Argument(
            metavar="OUT", help="A .conf, .toml, .json or .xlsx file, or a folder for CSV files."
        ),
    ],
    sort_tasks: Annotated[
        bool, typer.Option("--sort-tasks", help="Put each task after those that it waits for.")
    ] = False,
    reading: Reading = AS_GIVEN,
) -> None:
    """Write an instance in another format."""
    from tspmp_core import write_instance

    instance = reading.read(source)
    write_instance(instance.with_sorted_tasks() if sort_tasks else instance, target)
    say(f"Wrote {target}.")


@app.command(rich_help_panel=_PANEL)
def generate(
    tasks: Annotated[int, typer.Option(metavar="N", help="How many tasks.")] = 10,
    employees: Annotated[int, typer.Option(metavar="N", help="How many employees.")] = 5,
    skills: Annotated[int, typer.Option(metavar="N", help="How many skills there are.")] = 10,
    arc_density: Annotated[float, typer.Option(metavar="X", help="Dependencies per task.")] = 1.6,
    employee_skills: Annotated[
        str, typer.Option(metavar="N-M", help="How many skills an employee has.")
    ] = "4-5",
    task_skills: Annotated[
        str, typer.Option(metavar="N-M", help="How many skills a task needs.")
    ] = "2-3",
    teams: Annotated[int, typer.Option(metavar="N", help="How many random teams.")] = 0,
    seed: Annotated[int, typer.Option(metavar="N", help="The seed, or the first one.")] = 0,
    number: Annotated[
        int | None,
        typer.Option(
            "--count",
            metavar="N",
            min=1,
            max=_MOST_GENERATED,
            help="Make N instances, with one file for each seed.",
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output",
            "-o",
            metavar="PATH",
            help="A file in any format, or a folder for .conf files. Default: print a .conf.",
        ),
    ] = None,
    force: Annotated[
        bool, typer.Option("--force", help="Replace files of the same name and other content.")
    ] = False,
) -> None:
    """Make random instances like the public benchmarks. Somebody has every needed skill."""
    import tspmp_core
    from tspmp_core.formats.conf.writer import conf_text
    from tspmp_core.formats.text.output import make_folder
    from tspmp_core.instances.generator import generated_name

    def make(one: int) -> "Instance":
        return tspmp_core.generate(
            tasks,
            employees,
            skills,
            seed=one,
            arc_density=arc_density,
            employee_skills=_parse_range(employee_skills, "--employee-skills"),
            task_skills=_parse_range(task_skills, "--task-skills"),
            teams=teams,
        )

    if output is None:
        if number is not None:
            remedy = "Add -o FOLDER."
            raise InputError(Diagnostic("several instances need a folder", remedy, place="--count"))
        show(conf_text(make(seed)).rstrip())
        return
    seeds = range(seed, seed + (number or 1))
    if output.is_dir() or not output.suffix:
        paths = {s: output / f"{generated_name(tasks, employees, skills, s)}.conf" for s in seeds}
    else:
        paths = {s: output.with_stem(f"{output.stem}-seed{s}") if number else output for s in seeds}
    taken = [
        path
        for one, path in paths.items()
        if path.is_file() and not _has_same_content(path, make(one))
    ]
    if not force:  # A file that the user named is replaced, as by every other -o.
        cause, remedy = "exists with other content", "Choose another place, or add --force."
        refuse(Diagnostic(cause, remedy, str(path)) for path in taken if path != output)
    for one, path in paths.items():
        instance = make(one)
        make_folder(path.parent)
        tspmp_core.write_instance(instance, path)
    if taken:
        say(f"Replaced {listing([str(path) for path in taken], 3)}, which had other content.")
    say(f"Wrote {count(number, 'instance')} to {path.parent}." if number else f"Wrote {path}.")


def _has_same_content(path: Path, instance: "Instance") -> bool:
    """Whether writing `instance` to the file would leave it as it is."""
    from tspmp_core import write_instance

    with tempfile.TemporaryDirectory() as folder:
        trial = Path(folder, path.name)
        try:
            write_instance(instance, trial)
        except InputError as error:
            raise InputError(*(d._replace(source=str(path)) for d in error.diagnostics)) from None
        return trial.read_bytes() == path.read_bytes()


def _parse_range(text: str, flag: str) -> tuple[int, int]:
    if found := re.fullmatch(r"\s*([0-9]{1,9})(?:\s*[-–]\s*([0-9]{1,9}))?\s*", text):
        return int(found[1]), int(found[2] or found[1])
    raise InputError(Diagnostic("not a range", "Write it as 2-3, or as 3.", place=f"{flag} {text}"))


@app.command(rich_help_panel=_PANEL)
def schema(kind: Annotated[SchemaKind, typer.Argument(help="Which kind of file.")]) -> None:
    """Print the JSON Schema that lets an editor complete and check a TOML or JSON file."""
    from tspmp_core.formats import campaign_schema, instance_schema

    show_json(instance_schema() if kind == SchemaKind.INSTANCE else campaign_schema())
