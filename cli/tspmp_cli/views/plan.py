"""A plan for people to read: its score, who does what and when, and the rules it breaks."""

from tspmp_cli.console import show
from tspmp_cli.tables.table import Column, Table
from tspmp_core import Explanation, RunResult
from tspmp_core.evaluator.explanation import ScheduledTask
from tspmp_core.text import count

_MOST_VIOLATIONS = 100


def show_plan(plan: Explanation) -> None:
    """Print the score, the schedule, each person's part, and the rules that the plan breaks."""
    score = plan.score
    verdict = "Feasible plan" if score.feasible else "Infeasible plan, not usable"
    show(
        f"{verdict}: duration {_figure(score.duration)}, cost {_money(score.cost)}, "
        f"objective {_figure(score.objective, 4)}"
    )
    if score.undt:
        show("A task with nobody on it counts as taking no time, so these figures are too low.")
    show()
    _schedule(plan).show()
    show()
    _people(plan).show()
    if plan.violations:
        show(f"\n{count(len(plan.violations), 'broken rule')}:")
        for violation in plan.violations[:_MOST_VIOLATIONS]:
            show(f"  {violation.message}")
        if len(plan.violations) > _MOST_VIOLATIONS:
            show("  and more, which --format json lists.")


def show_origin(run: RunResult) -> None:
    """Print what found a plan and with how much effort, and whether it would again."""
    effort = count(run.evaluations, "evaluation")
    if not run.repeatable:
        effort += f" and {_figure(run.seconds)} s"
    show(f"\nFound by {run.algorithm}, seed {run.seed}, in {effort}.")
    if not run.repeatable:
        show(
            "This run is not repeatable: where time ends a search, the seed does not fix the plan."
        )


def _schedule(plan: Explanation) -> Table:
    teams = any(task.factor != 1 for task in plan.schedule)
    columns = [
        Column("task"),
        Column("start", right=True),
        Column("end", right=True),
        Column("", joined=True),
    ]
    return Table(
        [*columns, *[Column("team", right=True)] * teams, Column("who")],
        [
            [
                task.task,
                _figure(task.start),
                _figure(task.end),
                "*" if task.critical else "",
                *["" if task.factor == 1 else f"×{task.factor:.4g}"] * teams,
                _staff(task),
            ]
            for task in sorted(plan.schedule, key=lambda task: (task.start, task.end))
        ],
        notes=["* on the critical path"],
    )


def _staff(task: ScheduledTask) -> str:
    shares = (f"{name} {100 * share:.4g}%" for name, share in task.staff.items())
    return ", ".join(shares) or "nobody"


def _people(plan: Explanation) -> Table:
    rows = []
    for i, employee in enumerate(plan.instance.employees):
        worked, peak = plan.effort(i)
        rows.append(
            [
                employee.name,
                str(sum(share > 0 for share in plan.dedication[i])),
                f"{worked / (plan.score.duration or 1):.0%}",
                f"{peak:.0%}",
                _money(worked * employee.salary),
            ]
        )
    numbers = [Column(title, right=True) for title in ("tasks", "mean load", "peak load", "cost")]
    return Table([Column("employee"), *numbers], rows)


def _figure(value: float, decimals: int = 2) -> str:
    return f"{value:.3g}" if 0 < value < 0.1 or value >= 1e15 else f"{value:,.{decimals}f}"


def _money(value: float) -> str:
    return _figure(value, 0 if value >= 1000 else 2)
