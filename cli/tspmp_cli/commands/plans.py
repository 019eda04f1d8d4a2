"""`solve` and `evaluate`: one instance, in this process, without a server."""

import math
from dataclasses import replace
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
    PlanOutputOption,
)
from tspmp_cli.options.dates import ByPersonOption, Dates
from tspmp_cli.options.project import AS_GIVEN, Reading, project_options
from tspmp_cli.options.risk import RiskOption, with_risk
from tspmp_core.errors import listing

if TYPE_CHECKING:
    from tspmp_core import Bound, Calendar, Explanation, Instance, RunResult
    from tspmp_core.model.plan import DrawnTask

app = typer.Typer()


@app.command(rich_help_panel="Plans")
@model.options()
@project_options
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
    reading: Reading = AS_GIVEN,
    form: FormatOption = Format.TABLE,
    by_person: ByPersonOption = None,
    risk: RiskOption = None,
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
    from tspmp_cli.plan_files import check_output, save_run, say_project_settings
    from tspmp_cli.views.drawn import unstaffed, why_the_end_moved
    from tspmp_core.evaluator.explanation import explain_without_dates

    check_output(output, instance, reading.people, model=given.get("model"))
    if min_gain is not None and not earlier_file:
        raise core.InputError("--min-gain is for replanning: add --from PLAN")
    calendar = partial(_calendar, reading.dates, earlier_file)
    tasks_as_drawn: dict[str, DrawnTask] = {}
    project = reading.read(instance, True, calendar, tasks_as_drawn.update)
    earlier = core.read_earlier_plan(earlier_file, project) if earlier_file else None
    drawn = None if earlier else _drawn_plan(project, tasks_as_drawn, given)
    is_hybrid = given.get("algorithm", algorithm) == "hybrid"
    may_start = drawn and is_hybrid and drawn.score.feasible and not drawn.settings.scenarios
    if drawn and may_start and not unstaffed(drawn, project):
        earlier = replace(core.EarlierPlan.of(drawn), settings=None)  # No plan found is then worse.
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
        plan = core.with_changes(plan, before) if (before := earlier or drawn) else plan
        plan = with_risk(plan, risk, seed)
    finally:  # A plan that is too long for the calendar is kept, without dates.
        save_then_show(
            output,
            lambda path: save_run(run, plan, path, reading.words(instance)),
            lambda: _prove_and_show(run, plan, bound and code == 0, form, by_person),
        )
    if drawn:
        (say if form == Format.JSON else show)(why_the_end_moved(plan, drawn))
    if code == 1:
        _advise(run, plan)
    raise typer.Exit(code)


def _drawn_plan(
    project: "Instance", tasks: "dict[str, DrawnTask]", given: model.Settings
) -> "Explanation | None":
    """The plan that the project's file draws, if it does and the settings allow a comparison."""
    from tspmp_cli.views.drawn import other_dates
    from tspmp_core.evaluator.drawn import explain_as_drawn

    if not tasks or given.get("model") or given.get("overwork", "wait") != "wait":
        return None
    own = {key: value for key, value in given.items() if key in core.ModelSettings.model_fields}
    drawn = explain_as_drawn(project, tasks, core.ModelSettings.parse(own))
    if sentence := other_dates(drawn, tasks):
        say(sentence)
    return drawn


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
            proof = core.lower_bound(plan.instance, plan.settings, objective=run.score.objective)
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
    if gap == 0:
        show(f"It is optimal: no plan on {plan.settings.levels} levels has a lower objective.")
    elif proof and gap is not None:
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
@model.options("levels", "scenarios")
@project_options
def evaluate(
    given: model.Settings,
    instance: InstanceArgument,
    plan: Annotated[
        Path | None,
        typer.Argument(
            metavar="[PLAN]",
            help="A plan: .json, .csv or .xlsx. Default: the one that a project tool's file draws.",
        ),
    ] = None,
    reading: Reading = AS_GIVEN,
    form: FormatOption = Format.TABLE,
    output: PlanOutputOption = None,
    by_person: ByPersonOption = None,
    risk: RiskOption = None,
    scenarios: Annotated[
        int | None,
        typer.Option(
            metavar="N", help="How many to play. Default: 10,000.", rich_help_panel="Risk"
        ),
    ] = None,
    seed: Annotated[
        int, typer.Option(metavar="N", help="It fixes the scenarios.", rich_help_panel="Risk")
    ] = 0,
) -> None:
    """Score a plan and explain each rule that it breaks. With -o, save it in another format."""
    from tspmp_cli.plan_files import (
        check_output,
        explain_file,
        project_of_plan,
        save_plan,
    )
    from tspmp_cli.views.plan import show_plan

    check_output(output, instance, reading.people, model=given.get("model"))
    if plan:
        explained = explain_file(
            project_of_plan(instance, reading, plan), plan, given, reading.dates
        )
    else:
        explained = _explain_drawn(instance, reading, given)
    explained = with_risk(explained, risk if scenarios is None else True, seed, scenarios)

    def show_result() -> None:
        if form == Format.JSON:
            show_json(explained.to_json())
        else:
            show_plan(explained, by_person)

    words = reading.words(instance)
    save_then_show(output, lambda path: save_plan(explained, path, words), show_result)


def _explain_drawn(instance: Path, reading: Reading, given: model.Settings) -> "Explanation":
    from tspmp_cli.views.drawn import unstaffed

    tasks: dict[str, DrawnTask] = {}
    project = reading.read(instance, on_drawn=tasks.update)
    if not tasks:
        raise core.InputError(f"{instance} draws no plan of its own: name a PLAN")
    if not (drawn := _drawn_plan(project, tasks, given)):
        raise core.InputError("a drawn plan is scored with neither --model nor --overwork")
    if names := unstaffed(drawn, project):
        say(f"No single people are named for these, so they take nobody here: {listing(names)}.")
    return drawn
