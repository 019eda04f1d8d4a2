"""`front`: the plans that trade cost against duration."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import tspmp_core as core
from tspmp_cli.console import prints_as_notices, save_then_show, say, show_json
from tspmp_cli.options import model
from tspmp_cli.options.common import InstanceArgument, TableFormat, TableFormatOption
from tspmp_cli.options.project import AS_GIVEN, Reading, project_options
from tspmp_core.model.measures import SCORES

if TYPE_CHECKING:
    from tspmp_core import Instance, RunResult

app = typer.Typer()


@app.command(rich_help_panel="Plans")
@model.options()
@project_options
def front(
    given: model.Settings,
    instance: InstanceArgument,
    points: Annotated[int, typer.Option(metavar="N", help="The most plans to list.")] = 10,
    algorithm: Annotated[
        str,
        typer.Option(
            metavar="A",
            help="The solver, as for `solve`. nsga2 finds all plans in one search; a solver that "
            "keeps no front takes one for each.",
        ),
    ] = "hybrid",
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same plans.")] = 0,
    evaluations: Annotated[
        int | None, typer.Option(metavar="N", help="The most plans to score in each search.")
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FOLDER", help="Save the plans there, as plan-1.json etc."
        ),
    ] = None,
    reading: Reading = AS_GIVEN,
    form: TableFormatOption = TableFormat.TABLE,
) -> None:
    """List plans from the fastest to the cheapest. Ctrl-C prints those found so far."""
    from tspmp_cli.views.advice import advice_lines
    from tspmp_core.formats.text.output import make_folder
    from tspmp_core.planning.tradeoff import undominated

    project = reading.read(instance, solvable=True)
    if evaluations is not None:
        given["evaluations"] = evaluations
    given = {"algorithm": algorithm} | given
    configuration = core.Configuration.of("front", given)
    settings, objectives = configuration.model, configuration.objectives or ()
    if output:
        make_folder(output)
    found: list[RunResult] = []
    say(f"Searching for up to {points} plans.")
    try:
        with prints_as_notices():
            plans, code = core.front(project, points, given, seed=seed, on_plan=found.append), 0
    except KeyboardInterrupt:
        plans, code = found if objectives else undominated(found), 130
        say("Interrupted. These are the plans so far.")
    if plans:
        _save_and_show(project, plans, objectives, form, output)
        if code == 0 and not all(run.repeatable for run in plans):
            say("These plans are not repeatable: their searches had a time limit.")
    elif code == 0:
        say("\n".join(["No feasible plan was found.", *advice_lines(project, settings)]))
        code = 1
    raise typer.Exit(code)


def _save_and_show(
    project: "Instance",
    plans: "list[RunResult]",
    objectives: Sequence[str],
    form: TableFormat,
    folder: Path | None,
) -> None:
    from tspmp_cli.plan_files import plan_record, save_front

    records = [plan_record(r, core.explain(project, r.plan)) for r in plans]

    def show() -> None:
        if form == TableFormat.JSON:
            show_json({"plans": records})
        else:
            _show_table(plans, [name for name in objectives if name not in SCORES], form)

    save_then_show(folder, lambda path: save_front(records, path), show)


def _show_table(plans: "list[RunResult]", measures: Sequence[str], form: TableFormat) -> None:
    from tspmp_cli.tables.table import Column, Table

    fastest = plans[0].score
    specs = {"plan": "d", "duration": ",.5g", "cost": ",.2f", "objective": ",.5g"}
    columns = [Column(title, spec, right=True) for title, spec in specs.items()]
    columns += [Column(name, ",.5g", right=True) for name in measures]
    columns += [Column("longer by %", ".1f", right=True), Column("cheaper by %", ".2f", right=True)]
    rows = [
        [
            *(number, run.score.duration, run.score.cost, run.score.objective),
            *(run.measures[name] for name in measures),
            100 * (run.score.duration / fastest.duration - 1) if number > 1 else None,
            100 * (1 - run.score.cost / fastest.cost) if number > 1 and fastest.cost else None,
        ]
        for number, run in enumerate(plans, 1)
    ]
    Table(columns, rows).show(form)
