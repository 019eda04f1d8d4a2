"""`show`: a plan as a picture."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import tspmp_core as core
from tspmp_cli import console
from tspmp_cli.options import model
from tspmp_cli.options.common import InstanceArgument
from tspmp_cli.options.dates import ByPersonOption
from tspmp_cli.options.project import AS_GIVEN, Reading, project_options
from tspmp_cli.options.units import TIME_UNIT, NoTitleOption, TimeUnitOption
from tspmp_cli.plots.choice import PlanPicture
from tspmp_core.errors import Diagnostic, InputError

if TYPE_CHECKING:
    from matplotlib.figure import Figure

app = typer.Typer()


@app.command(rich_help_panel="Plans")
@model.options("levels", "scenarios")
@project_options
def show(
    given: model.Settings,
    instance: InstanceArgument,
    plan: Annotated[
        Path | None,
        typer.Argument(
            metavar="[PLAN]", help="A plan: .json, .csv or .xlsx. The graph needs none."
        ),
    ] = None,
    output: Annotated[
        Path | None,
        typer.Option(
            "--output", "-o", metavar="FILE", help="Save the picture: .png, .svg or .pdf."
        ),
    ] = None,
    picture: Annotated[
        PlanPicture | None,
        typer.Option(help="What to save. Default: plan, the Gantt chart beside the map."),
    ] = None,
    against: Annotated[
        Path | None,
        typer.Option(
            metavar="PLAN",
            help="List the changes from this earlier plan, and mark them in the picture.",
        ),
    ] = None,
    reading: Reading = AS_GIVEN,
    no_title: NoTitleOption = False,
    time_unit: TimeUnitOption = TIME_UNIT,
    by_person: ByPersonOption = None,
) -> None:
    """Draw a plan's Gantt chart and dedication map in the terminal, or save a picture of it."""
    from tspmp_cli import plots
    from tspmp_cli.plan_files import explain_file, project_of_plan
    from tspmp_cli.plots.choice import draw_plan
    from tspmp_cli.views.plan_chart import show_charts

    _check_options(picture, plan, against, output)
    project = project_of_plan(instance, reading, plan)
    if plan:
        explained = explain_file(project, plan, given, reading.dates)
        _check_time_unit(explained, time_unit)
        explained = explained.with_risk() if picture == PlanPicture.RISK else explained
        if against:
            explained = core.with_changes(
                explained, earlier := core.read_earlier_plan(against, project)
            )
            picture = picture or (
                PlanPicture.MAP if _fits(earlier, explained) else PlanPicture.GANTT
            )

        def save(path: Path) -> None:
            if against and picture == PlanPicture.MAP:
                second = explain_file(project, against, given)
                figure = plots.plot_difference(explained, second, (plan.name, against.name))
            else:
                figure = draw_plan(picture or PlanPicture.PLAN, explained, plots.Units(time_unit))
            _save(figure, path, no_title)

        console.save_then_show(output, save, lambda: show_charts(explained, by_person))
    elif output:
        _save(plots.plot_precedence(project), output, no_title)


def _fits(earlier: "core.EarlierPlan", plan: "core.Explanation") -> bool:
    """Whether both are for the same tasks and people from the same day on, as two maps need."""
    people = {name for crew in earlier.crews.values() for name in crew}
    return (
        earlier.crews.keys() == {*plan.instance.task_names}
        and people <= {*plan.instance.employee_names}
        and earlier.calendar in (None, plan.calendar)
    )


def _save(figure: "Figure", path: Path, no_title: bool) -> None:
    from tspmp_cli import plots

    if no_title:
        console.say(f"For the caption: {plots.remove_title(figure)}")
    plots.save(figure, path)


def _check_time_unit(plan: "core.Explanation", named: str) -> None:
    """Refuse dates that contradict `--time-unit`, which only names an axis."""
    from tspmp_core.model.time_units import HOURS
    from tspmp_core.model.timing import time_unit_of

    unit = time_unit_of(plan.instance)
    if plan.calendar and named.lower().removesuffix("s") in HOURS.keys() - {unit}:
        cause = f"it only names an axis, and the dates count in {unit}s"
        remedy = "Set time_unit in the project instead."
        raise InputError(Diagnostic(cause, remedy, place=f"--time-unit {named}"))


def _check_options(
    picture: PlanPicture | None, plan: Path | None, against: Path | None, output: Path | None
) -> None:
    """Refuse options of `show` that do not go together."""
    from tspmp_cli import plots

    if not plan and (picture != PlanPicture.GRAPH or against):
        raise InputError("name a PLAN, or ask for `--picture graph`, which needs none")
    if against and picture not in (None, PlanPicture.MAP, PlanPicture.GANTT):
        raise InputError(
            f"--against marks a map or a gantt, and cannot go with --picture {picture}"
        )
    if output:
        plots.check_destination(output)
    elif picture:
        raise InputError("--picture chooses what is saved: add -o FILE")
