"""`plot` and `report`: campaigns as pictures."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

import tspmp_worker as worker
from tspmp_cli import console
from tspmp_cli.options.common import NameArgument, UrlOption
from tspmp_cli.options.selection import BaselineOption, ConfigurationsOption, InstancesOption
from tspmp_cli.options.units import CURRENCY, TIME_UNIT, CurrencyOption, TimeUnitOption
from tspmp_cli.plots.choice import CampaignPicture

app = typer.Typer()


class Measure(StrEnum):
    OBJECTIVE = "objective"
    DURATION = "duration"
    COST = "cost"


_SAVE = "Save the picture: .png, .svg or .pdf."


@app.command(rich_help_panel="Analysis")
def plot(
    name: NameArgument,
    picture: Annotated[
        CampaignPicture,
        typer.Argument(metavar="PICTURE", help=f"One of {', '.join(CampaignPicture)}."),
    ],
    output: Annotated[Path, typer.Option("--output", "-o", metavar="FILE", help=_SAVE)],
    instances: InstancesOption = None,
    configurations: ConfigurationsOption = None,
    measure: Annotated[
        Measure, typer.Option(help="What a distribution or a sweep shows.")
    ] = Measure.OBJECTIVE,
    baseline: BaselineOption = None,
    time_unit: TimeUnitOption = TIME_UNIT,
    currency: CurrencyOption = CURRENCY,
    url: UrlOption = None,
) -> None:
    """Save a picture of a campaign's runs, or of its best plan."""
    from tspmp_cli import plots
    from tspmp_cli.plots.choice import Choice, draw_campaign

    plots.check_destination(output)
    units = plots.Units(time_unit, currency)
    choice = Choice(picture, instances or (), configurations or (), baseline, measure.value, units)
    with worker.Client(url) as client:
        plots.save(draw_campaign(choice, client.study(name), client), output)


@app.command(rich_help_panel="Analysis")
def report(
    name: NameArgument,
    output: Annotated[
        Path, typer.Option("--output", "-o", metavar="FILE.html", help="Where to write the page.")
    ],
    baseline: BaselineOption = None,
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

    with worker.Client(url) as client:
        chosen = instances or (), configurations or ()
        study, baseline = select_with_baseline(client.study(name), *chosen, baseline)
        write_report(study, client, output, baseline, Units(time_unit, currency))
    console.say(f"Wrote {output}.")
