"""`solve` and `evaluate`: one instance, in this process, without a server."""

import math
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

import tspmp_core as core
from tspmp_cli.console import prints_as_notices, save_then_show, say, show, show_json
from tspmp_cli.options import model
from tspmp_cli.options.common import (
    Format,
    FormatOption,
    InstanceArgument,
    PeopleOption,
    PlanOutputOption,
)
from tspmp_cli.options.dates import ByPersonOption, Dates, HolidaysOption, StartOption

if TYPE_CHECKING:
    from tspmp_core import Bound, Calendar, Explanation, RunResult

app = typer.Typer()


@app.command(rich_help_panel="Plans")
@model.options()
def solve(
    given: model.Settings,
    instance: InstanceArgument,
    algorithm: Annotated[
        str,
        typer.Option(
            metavar="A",
            help="hybrid, pbil, ga, ea, random, nsga2, epsilon, a plug-in or a .py file.",
        ),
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
    output: PlanOutputOption = None,
    people: PeopleOption = None,
    form: FormatOption = Format.TABLE,
    start: StartOption = None,
    holidays: HolidaysOption = None,
    by_person: ByPersonOption = None,
    earlier_file: Annotated[
        Path | None,
        typer.Option(
            "--from",
            metavar="PLAN",
            help="Replan: start from this earlier plan, keep work under way, and change little.",
            rich_help_panel="Replanning",
        ),
    ] = None,
    min_gain: Annotated[
        float | None,
        typer.Option(
            metavar="PERCENT",
            help="What each changed crew must gain, in % of the objective. Default: 25 ÷ tasks.",
            rich_help_panel="Replanning",
        ),
    ] = None,
) -> None:
    """Find a plan for one project. Ctrl-C prints the best so far."""
    from tspmp_cli.plan_files import check_output, project_words, save_run, say_project_settings
    from tspmp_core.evaluator.explanation import explain_without_dates

    check_output(output, instance, people, model=given.get("model"))
    if min_gain is not None and not earlier_file:
        raise core.InputError("--min-gain is for replanning: add --from PLAN")
    calendar = partial(_calendar, Dates(start, holidays), earlier_file)
    project = core.read_instance(instance, solvable=True, people=people, calendar=calendar)
    earlier = core.read_earlier_plan(earlier_file, project) if earlier_file else None
    say_project_settings(project, given)
    if evaluations is not None:
        given["evaluations"] = evaluations
    try:
        with prints_as_notices():
            if earlier:
                given = {"algorithm": algorithm} | given
                run = core.replan(
                    project, earlier, given, min_gain=min_gain, seed=seed, time_limit=time_limit
                )
            else:
                run = core.solve(project, algorithm, given, seed=seed, time_limit=time_limit)
        code = 0 if run.score.feasible else 1
    except core.Interrupted as interruption:
        run, code = interruption.result, 130
        say("Interrupted. This is the best plan so far.")
    if run.algorithm != "hybrid" and any(task.priority for task in project.tasks):
        say(f"Only hybrid heeds priorities, and {run.algorithm} has not.")
    plan = explain_without_dates(project, run.plan)
    try:
        plan = plan.with_dates(project.calendar) if project.calendar else plan
        plan = core.with_changes(plan, earlier) if earlier else plan
    finally:  # A plan that is too long for the calendar is kept, without dates.
        save_then_show(
            output,
            lambda path: save_run(run, plan, path, project_words(instance, people)),
            lambda: _prove_and_show(run, plan, bound and code == 0, form, by_person),
        )
    if code == 1:
        _advise(run, plan)
    raise typer.Exit(code)


def _calendar(dates: Dates, earlier: Path | None, own: "Calendar | None") -> "Calendar | None":
    """A new start takes over an earlier plan's free days, if the project has no calendar."""
    from tspmp_core.formats.plan_files.earlier import contents_of

    saved = contents_of(earlier).calendar if earlier and not own else None
    if saved and not dates.start:
        say(f"{earlier} has dates. For dates in the new plan, give --start with the day it begins.")
        saved = None
    return dates.calendar(own or saved)


def _prove_and_show(
    run: "RunResult", plan: "Explanation", bound: bool, form: Format, by_person: bool | None
) -> None:
    proof = None
    try:
        if bound and not plan.settings.model:
            proof = core.lower_bound(plan.instance, plan.settings)
    finally:  # Print the plan even if Ctrl-C ends the proof.
        _show_run(run, plan, proof, form, by_person)


def _show_run(
    run: "RunResult",
    plan: "Explanation",
    proof: "Bound | None",
    form: Format,
    by_person: bool | None,
) -> None:
    from tspmp_cli.plan_files import plan_record
    from tspmp_cli.views.plan import show_origin, show_plan

    gap = proof.gap(run.score.objective) if proof else None
    if form == Format.JSON:
        show_json(plan_record(run, plan) | {"bound": proof and proof.value, "gap": gap})
        return
    show_plan(plan, by_person)
    show_origin(run)
    if proof and gap is not None:
        from tspmp_core.bound.certificate import rounded_down

        percent = math.ceil(gap * 1000) / 10  # Rounded up, so that "at most" stays true.
        least = rounded_down(proof.value)
        show(f"It is at most {percent:.1f}% above the optimum (lower bound {least}).")
        cost_weight, per_time = plan.settings.objective_weights
        has_price = plan.has_pay or any(task.delay_cost for task in plan.instance.tasks)
        if per_time and plan.instance.time_unit and not (cost_weight and has_price):
            days = math.floor(100 * proof.value / per_time + 1e-3) / 100
            show(f"No plan takes less than {days:,.2f} {plan.instance.time_unit}s.")


def _advise(run: "RunResult", plan: "Explanation") -> None:
    from tspmp_cli.views.advice import advice_lines

    say("No feasible plan was found.")
    for line in advice_lines(plan.instance, plan.settings):
        say(line)
    if run.algorithm != "hybrid":
        repairs = ", which repairs overwork" if plan.settings.overwork == "penalise" else ""
        say(f"Try --algorithm hybrid{repairs}.")


@app.command(rich_help_panel="Plans")
@model.options(without="levels")
def evaluate(
    given: model.Settings,
    instance: InstanceArgument,
    plan: Annotated[Path, typer.Argument(metavar="PLAN", help="A plan: .json, .csv or .xlsx.")],
    people: PeopleOption = None,
    form: FormatOption = Format.TABLE,
    output: PlanOutputOption = None,
    start: StartOption = None,
    holidays: HolidaysOption = None,
    by_person: ByPersonOption = None,
) -> None:
    """Score a plan and explain each rule that it breaks. With -o, save it in another format."""
    from tspmp_cli.plan_files import (
        check_output,
        explain_file,
        project_of_plan,
        project_words,
        save_plan,
    )
    from tspmp_cli.views.plan import show_plan

    check_output(output, instance, people, model=given.get("model"))
    project = project_of_plan(instance, people, plan, Dates(start, holidays))
    explained = explain_file(project, plan, given, Dates(start, holidays))

    def show_result() -> None:
        if form == Format.JSON:
            show_json(explained.to_json())
        else:
            show_plan(explained, by_person)

    words = project_words(instance, people)
    save_then_show(output, lambda path: save_plan(explained, path, words), show_result)
