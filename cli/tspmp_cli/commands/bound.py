"""`bound`: how good a plan can be at best."""

from typing import TYPE_CHECKING, Annotated

import typer

import tspmp_core as core
from tspmp_cli.console import show, show_json
from tspmp_cli.options import model
from tspmp_cli.options.common import Format, FormatOption, InstanceArgument
from tspmp_cli.options.project import AS_GIVEN, Reading, project_options

if TYPE_CHECKING:
    from tspmp_core import Bound, ModelSettings

app = typer.Typer()


@app.command(rich_help_panel="Plans")
@model.options("model", "uncertainty", "correlation", "scenarios")
@project_options
def bound(
    given: model.Settings,
    instance: InstanceArgument,
    effort: Annotated[
        float,
        typer.Option(metavar="X", help="Work X times as long, for a bound that may be higher."),
    ] = 1,
    reading: Reading = AS_GIVEN,
    form: FormatOption = Format.TABLE,
) -> None:
    """Prove a lower bound on the objective. Exits 1 if it proves that no plan is feasible."""
    project = reading.read(instance, solvable=True)
    settings = core.ModelSettings.parse(given)
    proof = core.lower_bound(project, settings, effort=effort)
    if form == Format.JSON:
        show_json(proof.to_json())
    else:
        _show_bound(proof, settings.on(project), any(task.delay_cost for task in project.tasks))
    raise typer.Exit(1 if proof.infeasible else 0)


def _show_bound(proof: "Bound", settings: "ModelSettings", has_delay_costs: bool) -> None:
    from tspmp_core.bound.certificate import rounded_down

    if proof.infeasible:
        show(proof.infeasible)
        return
    value, any_plan = rounded_down(proof.value), rounded_down(proof.any_plan)
    if value == any_plan:
        show(f"No feasible plan has an objective below {value}.")
    else:
        step = f"{100 / (settings.levels - 1):.3g}%"
        show(f"With shares in steps of {step}, no feasible plan has an objective below {value}.")
        show(f"With any shares from 0 to 1, none is below {any_plan}.")
    cost = "(cost + the tasks' delay costs)" if has_delay_costs else "cost"
    weighted = zip(settings.objective_weights, (cost, "duration"), strict=True)
    terms = [f"{weight:g} × {name}" for weight, name in weighted if weight]
    show(f"The objective is {' + '.join(terms) or 0}.")
