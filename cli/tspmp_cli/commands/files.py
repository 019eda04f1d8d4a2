"""Commands that check, convert and make files."""

import re
import shlex
import tempfile
from collections.abc import Iterator
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tspmp_cli.console import say, show, show_json
from tspmp_cli.options.common import Format, FormatOption
from tspmp_core.errors import Diagnostic, InputError, listing, refuse
from tspmp_core.text import count

if TYPE_CHECKING:
    from tspmp_core import Instance
    from tspmp_core.formats.checking import Verdict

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
) -> None:
    """Write a commented starter project and campaign."""
    from tspmp_core.formats import write_starter

    project, campaign = write_starter(folder, workbook=form == StarterFormat.XLSX, overwrite=force)
    say(f"Wrote {project} and {campaign}. Try them as they are, then make them yours:")
    say(f"  tspmp solve {shlex.quote(str(project))}\n  tspmp run {shlex.quote(str(campaign))}")


@app.command(rich_help_panel=_PANEL)
def check(
    files: Annotated[list[Path], typer.Argument(metavar="FILE...", help="Instances or campaigns.")],
    form: FormatOption = Format.TABLE,
) -> None:
    """Report every problem of each file, then sum it up. Exits 2 if there is any problem."""
    from tspmp_core.formats import check_file

    reports = []
    for file in files:
        verdict = check_file(file)
        reports.append(_report(file, verdict))
        if form == Format.TABLE:
            for problem in verdict.problems:
                say(str(problem))
            show("\n".join(_report_lines(reports[-1])))
    if form == Format.JSON:
        show_json({"files": reports})
    if any(report["problems"] for report in reports):
        raise typer.Exit(2)


def _report(file: Path, verdict: "Verdict") -> dict[str, Any]:
    from tspmp_core import Campaign, Instance
    from tspmp_core.overview import overview

    kind, summary = None, None
    match verdict.content:
        case Instance() as instance:
            kind, summary = "instance", overview(instance).model_dump(mode="json")
        case Campaign() as campaign:
            kind = "campaign"
            summary = {
                "name": campaign.name,
                "instances": [one.name for one in campaign.instances],
                "configurations": [one.name for one in campaign.configurations],
                "seeds": len(campaign.seed_list),
                "total": campaign.total,
            }
    problems = [
        {"file": one.source, "place": one.place, "cause": one.cause, "remedy": one.remedy}
        for one in verdict.problems
    ]
    return {"file": str(file), "kind": kind, "problems": problems, "summary": summary}


def _report_lines(report: dict[str, Any]) -> Iterator[str]:
    problems = len(report["problems"])
    yield f"{report['file']}: {count(problems, 'problem') if problems else 'no problems'}"
    if report["kind"]:
        facts = _instance_facts if report["kind"] == "instance" else _campaign_facts
        yield from (f"  {label:<20}{fact}" for label, fact in facts(report["summary"]) if fact)


def _instance_facts(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    nouns = ("task", "employee", "skill", "arc", "team")
    path = summary["critical_path"]
    route = " → ".join(path if len(path) <= 20 else [*path[:9], "…", *path[-9:]])
    sole = [f"{skill} ({name})" for skill, name in summary["sole_holders"].items()]
    yield "Size", ", ".join(count(summary[f"{noun}s"], noun) for noun in nouns)
    yield "Workload", f"{summary['workload']:,.10g}"
    yield "Critical path", f"{route} (workload {summary['critical_workload']:,.10g})"
    yield "Only one person has", listing(sole, 20)
    yield "No task needs", listing(summary["unused_skills"], 20)
    yield "Skilled for no task", listing(summary["unusable_employees"], 20)


def _campaign_facts(summary: dict[str, Any]) -> Iterator[tuple[str, str]]:
    instances, configurations = summary["instances"], summary["configurations"]
    factors = count(len(instances), "instance"), count(len(configurations), "configuration")
    seeds, jobs = count(summary["seeds"], "seed"), count(summary["total"], "job")
    yield "Campaign", summary["name"]
    yield "Size", f"{' × '.join(factors)} × {seeds} = {jobs}"
    yield "Instances", listing(instances)
    yield "Configurations", listing(configurations)


@app.command(rich_help_panel=_PANEL)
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
) -> None:
    """Write an instance in another format."""
    from tspmp_core import read_instance, write_instance

    instance = read_instance(source)
    write_instance(instance.with_sorted_tasks() if sort_tasks else instance, target)
    say(f"Wrote {target}.")


@app.command(rich_help_panel=_PANEL)
def generate(
    tasks: Annotated[int, typer.Option(metavar="N", help="How many tasks.")] = 10,
    employees: Annotated[int, typer.Option(metavar="N", help="How many employees.")] = 5,
    skills: Annotated[int, typer.Option(metavar="N", help="How many skills there are.")] = 10,
    arc_density: Annotated[float, typer.Option(metavar="X", help="Arcs per task.")] = 1.6,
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
            help="Make a family, with one file for each seed.",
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
    """Make random instances like the public benchmarks, always solvable as to skills."""
    import tspmp_core
    from tspmp_core.formats.conf.writer import conf_text
    from tspmp_core.formats.text.output import make_folder
    from tspmp_core.generator import generated_name

    def make(one: int) -> "Instance":
        return tspmp_core.generate(
            tasks,
            employees,
            skills,
            seed=one,
            arc_density=arc_density,
            employee_skills=_span(employee_skills, "--employee-skills"),
            task_skills=_span(task_skills, "--task-skills"),
            teams=teams,
        )

    if output is None:
        if number is not None:
            remedy = "Add -o FOLDER."
            raise InputError(Diagnostic("a family needs a place", remedy, place="--count"))
        show(conf_text(make(seed)).rstrip())
        return
    seeds = range(seed, seed + (number or 1))
    if output.is_dir() or not output.suffix:
        paths = {s: output / f"{generated_name(tasks, employees, skills, s)}.conf" for s in seeds}
    else:
        paths = {s: output.with_stem(f"{output.stem}-seed{s}") if number else output for s in seeds}
    taken = [path for one, path in paths.items() if path.is_file() and not _holds(path, make(one))]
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


def _holds(path: Path, instance: "Instance") -> bool:
    """Whether writing `instance` to the file would leave it as it is."""
    from tspmp_core import write_instance

    with tempfile.TemporaryDirectory() as folder:
        draft = Path(folder, path.name)
        try:
            write_instance(instance, draft)
        except InputError as error:
            raise InputError(*(d._replace(source=str(path)) for d in error.diagnostics)) from None
        return draft.read_bytes() == path.read_bytes()


def _span(text: str, flag: str) -> tuple[int, int]:
    if found := re.fullmatch(r"\s*([0-9]{1,9})(?:\s*[-–]\s*([0-9]{1,9}))?\s*", text):
        return int(found[1]), int(found[2] or found[1])
    raise InputError(Diagnostic("not a range", "Write it as 2-3, or as 3.", place=f"{flag} {text}"))


@app.command(rich_help_panel=_PANEL)
def schema(kind: Annotated[SchemaKind, typer.Argument(help="Which kind of file.")]) -> None:
    """Print the JSON Schema that lets an editor complete and check a TOML or JSON file."""
    from tspmp_core.formats import campaign_schema, instance_schema

    show_json(instance_schema() if kind == SchemaKind.INSTANCE else campaign_schema())
