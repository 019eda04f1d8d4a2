"""`solve` and `evaluate`: one instance, in this process, without a server."""

import math
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import tspmp_core as core
from tspmp_cli.console import prints_as_notices, save_then_show, say, show, show_json
from tspmp_cli.options import model
from tspmp_cli.options.common import Format, FormatOption, InstanceArgument, PeopleOption

if TYPE_CHECKING:
    from tspmp_core import Bound, Explanation, RunResult

app = typer.Typer()


@app.command(rich_help_panel="Plans")
@model.options()
def solve(
    given: model.Settings,
    instance: InstanceArgument,
    algorithm: Annotated[
        str,
        typer.Option(metavar="A", help="hybrid, pbil, ga, ea, random, a plug-in or a .py file."),
    ] = "hybrid",
    seed: Annotated[int, typer.Option(metavar="N", help="The same seed gives the same plan.")] = 0,
    evaluations: Annotated[
        int | None, typer.Option(metavar="N", help="The most plans to score.")
    ] = None,
    time_limit: Annotated[
        float | None,
        typer.Option(
            metavar="S", help="Stop after S seconds. The plan may then vary between runs."
        ),
    ] = None,
    bound: Annotated[bool, typer.Option(help="Prove how close the plan is to the optimum.")] = True,
    output: Annotated[
        Path | None,
        typer.Option("--output", "-o", metavar="FILE", help="Save the plan: .json, .csv or .xlsx."),
    ] = None,
    people: PeopleOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Find a plan for one project. Ctrl-C prints the best so far."""
    from tspmp_cli.plan_files import save_run
    from tspmp_core.formats.plans import check_plan_suffix

    if output:
        check_plan_suffix(output)
    project = core.read_instance(instance, solvable=True, people=people)
    if evaluations is not None:
        given["evaluations"] = evaluations
    try:
        with prints_as_notices():
            run = core.solve(project, algorithm, given, seed=seed, time_limit=time_limit)
        code = 0 if run.score.feasible else 1
    except core.Interrupted as interruption:
        run, code = interruption.result, 130
        say("Interrupted. This is the best plan so far.")
    plan = core.explain(project, run.dedication, run.settings)
    save_then_show(
        output,
        lambda path: save_run(run, plan, path),
        lambda: _prove_and_show(run, plan, bound and code == 0, form),
    )
    if code == 1:
        _advise(run, plan)
    raise typer.Exit(code)


def _prove_and_show(run: "RunResult", plan: "Explanation", bound: bool, form: Format) -> None:
    proof = None
    try:
        if bound:
            proof = core.lower_bound(plan.instance, plan.settings)
    finally:  # Print the plan even if Ctrl-C ends the proof.
        _show_run(run, plan, proof, form)


def _show_run(run: "RunResult", plan: "Explanation", proof: "Bound | None", form: Format) -> None:
    from tspmp_cli.plan_files import plan_record
    from tspmp_cli.views.plan import show_origin, show_plan

    gap = proof.gap(run.score.objective) if proof else None
    if form == Format.JSON:
        show_json(plan_record(run, plan) | {"bound": proof and proof.value, "gap": gap})
        return
    show_plan(plan)
    show_origin(run)
    if proof and gap is not None:
        from tspmp_core.bound.certificate import rounded_down

        percent = math.ceil(gap * 1000) / 10  # Rounded up, so that "at most" stays true.
        least = rounded_down(proof.value)
        show(f"It is at most {percent:.1f}% above the optimum (lower bound {least}).")


def _advise(run: "RunResult", plan: "Explanation") -> None:
    from tspmp_cli.views.advice import advice_lines

    say("No feasible plan was found.")
    if run.algorithm != "hybrid":
        say("Try --algorithm hybrid, which repairs overwork.")
    for line in advice_lines(plan.instance, plan.settings):
        say(line)


@app.command(rich_help_panel="Plans")
@model.options(without="levels")
def evaluate(
    given: model.Settings,
    instance: InstanceArgument,
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan: .json, .csv or .xlsx.")],
    people: PeopleOption = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Score a plan and explain each rule that it breaks."""
    from tspmp_cli.plan_files import explain_file
    from tspmp_cli.views.plan import show_plan

    project = core.read_instance(instance, people=people)
    explanation = explain_file(project, plan, given)
    if form == Format.JSON:
        show_json(explanation.to_json())
    else:
        show_plan(explanation)
