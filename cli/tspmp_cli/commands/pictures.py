"""`plot` and `report`: campaigns as pictures."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

from tspmp_cli import console
from tspmp_cli.options.common import UrlOption
from tspmp_cli.options.selection import (
    BaselineOption,
    ByOption,
    ConfigurationsOption,
    InstancesOption,
    StudyArgument,
    WithOption,
    measure_option,
)
from tspmp_cli.options.units import (
    CURRENCY,
    TIME_UNIT,
    CurrencyOption,
    NoTitleOption,
    TimeUnitOption,
)
from tspmp_cli.plots.choice import CampaignPicture
from tspmp_cli.studies import open_study
from tspmp_core.model.measures import CHANGES, HYPERVOLUME, SCORES

app = typer.Typer()


class Effort(StrEnum):
    EVALUATIONS = "evaluations"
    SECONDS = "seconds"


_SAVE = "Save the picture: .png, .svg or .pdf."


@app.command(rich_help_panel="Analysis")
def plot(
    name: StudyArgument,
    picture: Annotated[
        CampaignPicture,
        typer.Argument(metavar="PICTURE", help=f"One of {', '.join(CampaignPicture)}."),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help=_SAVE)],
    instances: InstancesOption = None,
    configurations: ConfigurationsOption = None,
    measure: Annotated[
        str | None,
        measure_option(
            CHANGES,
            "What distribution, sweep, trace, trend or ranks shows, by default the objective "
            "or what compare tests",
        ),
    ] = None,
    baseline: BaselineOption = None,
    others: WithOption = None,
    by: ByOption = None,
    over: Annotated[
        Effort | None, typer.Option(help="The effort on the axis of ecdf. Default: evaluations.")
    ] = None,
    log_x: Annotated[
        bool | None, typer.Option("--log-x/--linear-x", help="The scale of the horizontal axis.")
    ] = None,
    log_y: Annotated[
        bool | None, typer.Option("--log-y/--linear-y", help="The scale of the vertical axis.")
    ] = None,
    no_title: NoTitleOption = False,
    time_unit: TimeUnitOption = TIME_UNIT,
    currency: CurrencyOption = CURRENCY,
    url: UrlOption = None,
) -> None:
    """Save a picture of a campaign's runs, or of its best plan."""
    from tspmp_cli import plots
    from tspmp_cli.plots.choice import Choice, check_options, draw_campaign

    plots.check_destination(output)
    check_options(picture, {"--by": by, "--over": over, "--log-x": log_x, "--log-y": log_y})
    check_options(picture, {"--measure hypervolume": measure == HYPERVOLUME or None})
    check_options(picture, {"--measure": None if measure in (*SCORES, HYPERVOLUME) else measure})
    part = instances or (), configurations or (), baseline
    units, effort = plots.Units(time_unit, currency), over or Effort.EVALUATIONS
    choice = Choice(picture, *part, measure, units, by and by.value, effort.value)
    with open_study(name, others, url) as (study, archive):
        figure = draw_campaign(choice, study, archive)
    if log_x is not None:
        plots.set_scale(figure, "x", log_x)
    if log_y is not None:
        plots.set_scale(figure, "y", log_y)
    if no_title:
        console.say(f"For the caption: {plots.remove_title(figure)}")
    plots.save(figure, output)


@app.command(rich_help_panel="Analysis")
def report(
    name: StudyArgument,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.html", help="Where to write the page.")
    ],
    baseline: BaselineOption = None,
    others: WithOption = None,
    instances: InstancesOption = None,
    configurations: ConfigurationsOption = None,
    time_unit: TimeUnitOption = TIME_UNIT,
    currency: CurrencyOption = CURRENCY,
    url: UrlOption = None,
) -> None:
    """Write one page that works offline: findings, tables, pictures and the best plans."""
    from tspmp_cli.plots import Units
    from tspmp_cli.report import write_report
    from tspmp_core.stats.selection import select_with_baseline

    with open_study(name, others, url) as (study, archive):
        chosen = instances or (), configurations or ()
        study, baseline = select_with_baseline(study, *chosen, baseline)
        write_report(study, archive, output, baseline, Units(time_unit, currency))
    console.say(f"Wrote {output}.")
