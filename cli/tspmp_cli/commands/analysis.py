"""`results`, `compare`, `best` and `teams`: from a campaign's runs to answers."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import tspmp_core as core
from tspmp_cli.console import save_then_show, say, show, show_json
from tspmp_cli.options import model
from tspmp_cli.options.common import (
    Format,
    FormatOption,
    InstanceArgument,
    PlanOutputOption,
    TableFormat,
    TableFormatOption,
    UrlOption,
)
from tspmp_cli.options.dates import ByPersonOption, Dates, HolidaysOption, StartOption
from tspmp_cli.options.project import AS_GIVEN, Reading, project_options
from tspmp_cli.options.risk import RiskOption, with_risk
from tspmp_cli.options.selection import (
    BaselineOption,
    ByOption,
    ConfigurationsOption,
    InstancesOption,
    StudyArgument,
    WithOption,
    measure_option,
)
from tspmp_cli.studies import open_study
from tspmp_core.formats.text.inline_toml import inline_toml
from tspmp_core.model.measures import COMPARED, MEASURES

app = typer.Typer()

_PANEL = "Analysis"


class Test(StrEnum):
    SIGNED_RANK = "signed-rank"
    RANK_SUM = "rank-sum"


@app.command(rich_help_panel=_PANEL)
def results(
    name: StudyArgument,
    instances: InstancesOption = None,
    configurations: ConfigurationsOption = None,
    pivot: Annotated[
        bool,
        typer.Option("--pivot", help="Instances against configurations, with the best and tests."),
    ] = False,
    measure: Annotated[str | None, measure_option(MEASURES, "What --pivot shows")] = None,
    baseline: BaselineOption = None,
    by: ByOption = None,
    others: WithOption = None,
    form: TableFormatOption = TableFormat.TABLE,
    url: UrlOption = None,
) -> None:
    """Print a row for each instance × configuration, also while the campaign runs."""
    from tspmp_core.stats.selection import select, select_with_baseline

    if baseline and not (pivot or measure or by):
        raise core.InputError("--baseline has no effect here: add --pivot or --by")
    with open_study(name, others, url) as (study, _):
        if baseline:
            study = select_with_baseline(study, instances or (), configurations or (), baseline)[0]
        else:
            study = select(study, instances or (), configurations or ())
    if pivot or measure:
        from tspmp_cli.views.pivot import show_pivot
        from tspmp_core.stats.pivot import pivot as pivot_of

        show_pivot(pivot_of(study, measure, baseline, by), form)
    elif by:
        from tspmp_cli.views.sizes import show_sizes
        from tspmp_core.stats.size_results import summarise_by

        show_sizes(summarise_by(study, by, baseline), form)
    else:
        from tspmp_cli.views.results import show_results

        show_results(core.summarise(study), form)


@app.command(rich_help_panel=_PANEL)
def compare(
    name: StudyArgument,
    baseline: BaselineOption = None,
    instances: InstancesOption = None,
    configurations: ConfigurationsOption = None,
    measure: Annotated[
        str | None,
        measure_option(COMPARED, "What to test, by default hypervolume if all keep fronts"),
    ] = None,
    by: ByOption = None,
    others: WithOption = None,
    test: Annotated[
        Test, typer.Option(help="On each instance: runs paired by seed, or rank-sum for unpaired.")
    ] = Test.SIGNED_RANK,
    details: Annotated[
        bool, typer.Option("--details", help="Every configuration, instance and pair.")
    ] = False,
    form: TableFormatOption = TableFormat.TABLE,
    url: UrlOption = None,
) -> None:
    """Test each configuration against the baseline: effects, intervals and significance."""
    from tspmp_cli.views.comparison import show_comparison
    from tspmp_core.stats.selection import select_with_baseline

    chosen = instances or (), configurations or ()
    with open_study(name, others, url) as (study, _):
        study, baseline = select_with_baseline(study, *chosen, baseline)
    sweeps = {one.name: one.sweep for one in study.campaign.configurations}
    comparison = core.compare(study, baseline, measure=measure, by=by, test=test.value)
    show_comparison(comparison, form, details=details, sweeps=sweeps)


@app.command(rich_help_panel=_PANEL)
def best(
    name: StudyArgument,
    instances: InstancesOption = None,
    configurations: ConfigurationsOption = None,
    output: PlanOutputOption = None,
    form: FormatOption = Format.TABLE,
    url: UrlOption = None,
    start: StartOption = None,
    holidays: HolidaysOption = None,
    by_person: ByPersonOption = None,
    risk: RiskOption = None,
) -> None:
    """Print or save the best plan for one instance, of one configuration or of all."""
    from tspmp_cli.plan_files import plan_record, save_run
    from tspmp_cli.views.plan import show_origin, show_plan
    from tspmp_cli.views.results import progress_notes
    from tspmp_core.stats.archive import best_plan
    from tspmp_core.stats.selection import select

    with open_study(name, None, url) as (study, archive):
        study = select(study, instances or (), configurations or ())
        run, plan = best_plan(study, archive)
    if calendar := Dates(start, holidays).calendar(plan.calendar):
        plan = plan.with_dates(calendar)
    plan = with_risk(plan, risk, run.seed)
    changes = {one.name: one.changes for one in study.campaign.configurations}
    own = changes[run.configuration]
    words = Reading(changes=inline_toml(own) if own else None).words(Path("INSTANCE"))

    def show_run() -> None:
        if form == Format.JSON:
            show_json(plan_record(run, plan))
        else:
            show(f"The best run on {run.instance}: {run.configuration}, seed {run.seed}.")
            if own:
                show(f"Its changes: {own.describe(study.campaign.instances[0])}.")
            show_plan(plan, by_person)
            if not run.repeatable:
                show_origin(run)

    save_then_show(output, lambda path: save_run(run, plan, path, words), show_run)
    for note in progress_notes(study.done, study.total, study.failed):
        say(note)
    if any(other != own for other in changes.values()):
        say("These configurations plan different projects. Name one with --configuration.")
    if not run.score.feasible:
        raise core.TspmpError("none of these runs found a feasible plan; this one came closest")


@app.command(rich_help_panel=_PANEL)
@model.options("team")
@project_options
def teams(
    given: model.Settings,
    instance: InstanceArgument,
    factors: Annotated[
        list[float] | None,
        typer.Option(
            "--factor",
            metavar="F",
            help="A team's factor on the time of its tasks. Repeatable. Default: 0.5 and 1.5.",
        ),
    ] = None,
    size: Annotated[
        int, typer.Option(metavar="N", help="People in a team; 1 for individuals.")
    ] = 2,
    seeds: Annotated[int, typer.Option(metavar="N", min=1, help="Runs for each team.")] = 20,
    algorithm: Annotated[str, typer.Option(metavar="A", help="As for `solve`.")] = "hybrid",
    evaluations: Annotated[
        int | None,
        typer.Option(metavar="N", help="The plans that a run scores. Raise it for large projects."),
    ] = None,
    name: Annotated[
        str | None,
        typer.Option(
            "--name", metavar="NAME", help="The campaign's name. Default: from its content."
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Save the heat map: .png, .svg, .pdf."),
    ] = None,
    workers: Annotated[
        int | None,
        typer.Option(metavar="N", min=1, max=1024, help="Local processes. Default: all cores."),
    ] = None,
    reading: Reading = AS_GIVEN,
    form: TableFormatOption = TableFormat.TABLE,
    url: UrlOption = None,
) -> None:
    """Try every pair of employees as a team, and rank the pairs by their effect."""
    from tspmp_cli import plots
    from tspmp_cli.views.progress import run_with_progress
    from tspmp_cli.views.teams import show_teams
    from tspmp_core.stats.teams import rank_teams, team_campaign

    if evaluations is not None:
        given["evaluations"] = evaluations
    project = reading.read(instance, solvable=True)
    settings = {"algorithm": algorithm} | given
    campaign = team_campaign(
        project, factors or (0.5, 1.5), size=size, seeds=seeds, name=name, settings=settings
    )
    if output:
        plots.check_destination(output)
    study = run_with_progress(campaign, url, workers)
    ranking = rank_teams(study)

    def save(path: Path) -> None:
        figure = plots.plot_teams(ranking) if size <= 2 else plots.plot_effects(core.compare(study))
        plots.save(figure, path)

    save_then_show(output, save, lambda: show_teams(ranking, form))
