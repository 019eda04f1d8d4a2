"""A plan spelt out: who does what, when, and which rule is broken where."""

from collections.abc import Sequence
from datetime import date
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tspmp_core.errors import Diagnostic, InputError, notify, suggest
from tspmp_core.evaluator import holdups
from tspmp_core.evaluator.arrays import Floats
from tspmp_core.evaluator.problem import Problem, as_score
from tspmp_core.evaluator.risk import can_play, risk_of
from tspmp_core.evaluator.schedule import Change, periods_of, scheduled_tasks
from tspmp_core.evaluator.schedule import Period as Period
from tspmp_core.evaluator.schedule import ScheduledTask as ScheduledTask
from tspmp_core.evaluator.slack import slacks
from tspmp_core.evaluator.violations import Violation as Violation
from tspmp_core.evaluator.violations import violations
from tspmp_core.model import graph
from tspmp_core.model.base import checked_seed, later_field, plain
from tspmp_core.model.calendar import DAY_MINUTES, Calendar, day_span
from tspmp_core.model.conflicts import dates_in
from tspmp_core.model.instance import Instance
from tspmp_core.model.measures import SCORES
from tspmp_core.model.plan import Plan, on_its_calendar, settings_in_force
from tspmp_core.model.result import Dedication, HoldsPlan, RunResult, Score
from tspmp_core.model.risk import CERTAINTIES, NO_RANGES, Risk
from tspmp_core.model.settings import ModelSettings
from tspmp_core.model.timing import Clock, Stretch, date_at, merged, working_minutes
from tspmp_core.text import html_table
from tspmp_core.usercode.models import ModelCode

_IN_JSON = {"dedication", "order", "schedule", "violations", "calendar", "bottlenecks", "changes"}


class Explanation(HoldsPlan):
    """A plan with its score, its schedule and its violations.

    Attributes:
        instance: The project.
        settings: The settings that the plan was scored under.
        dedication: The plan: one row per employee, one share of the day per task.
        score: The plan's score.
        schedule: The tasks, in the instance's order.
        periods: The stretches of time in which the same tasks run, in order.
        violations: Every broken rule. A feasible plan has none.
        order: Under `wait`, the tasks' names in the order in which they took their people.
        calendar: The start and the holidays that the schedule's dates follow, if it has dates.
        measures: Those of a model file.
        bottlenecks: Under `wait`, the people whom critical tasks wait for, the longest first.
        changes: How it differs from an earlier plan, if it has been set against one.
        risk: How it fares when workloads vary, if `with_risk` has been called.
    """

    instance: Instance
    settings: ModelSettings
    order: tuple[str, ...] | None = None
    dedication: Dedication
    score: Score
    schedule: tuple[ScheduledTask, ...]
    periods: tuple[Period, ...]
    violations: tuple[Violation, ...]
    calendar: Calendar | None = later_field(None)
    measures: dict[str, float] = later_field({})
    bottlenecks: tuple[str, ...] = later_field(())
    changes: tuple[Change, ...] | None = later_field(None)
    risk: Risk | None = later_field(None)

    @property
    def plan(self) -> Plan:
        """The plan with its order, settings and calendar."""
        return Plan(self.dedication, self.order, self.settings, self.calendar)

    @property
    def has_pay(self) -> bool:
        """Whether anybody has a salary. If not, the cost is 0 and means nothing."""
        return any(employee.salary for employee in self.instance.employees)

    def with_dates(self, calendar: Calendar) -> "Explanation":
        """Put the schedule on working days.

        A day has 8 hours, a week 5 days and a month 20. A project without a `time_unit` is taken
        to count in months, and a notice on the `tspmp` logger says so.

        Args:
            calendar: The start and the holidays.

        Returns:
            The same plan, with a `start_date` and an `end_date` for each task. If the project's
            rules have dates and this is not its calendar, its times and its score may change.

        Raises:
            InputError: If the plan would end after the year 9999.
        """
        if calendar != self.instance.calendar and any(dates_in(self.instance)):
            notify("The project's rules have dates, so the plan is scored anew on this calendar.")
            return explain(
                self.instance, Plan(self.dedication, self.order, self.settings, calendar)
            )
        if self.instance.time_unit is None:
            notify(
                "The project states no unit of time, so its dates take it to count in months of 20 "
                'working days. To state it, set time_unit to "hour", "day", "week" or "month" in '
                "the project as a .toml or .json file."
            )
        firsts, lasts = map(calendar.working_days, zip(*self._day_spans(), strict=True))
        schedule = tuple(
            task.model_copy(update={"start_date": first, "end_date": last})
            for task, first, last in zip(self.schedule, firsts, lasts, strict=True)
        )
        return self.model_copy(update={"schedule": schedule, "calendar": calendar})

    def with_risk(self, scenarios: int | None = None, seed: int = 0) -> "Explanation":
        """Play the plan through scenarios, with its crews and its order kept.

        Args:
            scenarios: How many. By default 10,000, and fewer on a very large project.
            seed: It fixes them. They are never those that a search has used.

        Returns:
            The same plan, with its `risk`. `date_at(time, ending=True)` gives a duration's date.

        Raises:
            InputError: Under a model file with its own objective or violation, and for a drawn
                plan that overworks somebody.
        """
        if not can_play(self.measures):
            cause = "risk does not work under a model file with its own objective or violation"
            raise InputError(Diagnostic(cause, "Give --model none, or a file with factors only."))
        if self.order and self.score.overwork:
            raise InputError("risk cannot keep a drawn plan that overworks somebody")
        if not self.settings.has_ranges(self.instance):
            notify(f"{NO_RANGES} So all scenarios are alike.")
        settings = self.settings.model_copy(update={"model": None, "scenarios": None})
        problem = Problem(self.instance, settings)
        problem.totals_of(self.dedication, self.order)
        by_model = np.array([task.factor for task in self.schedule]) / problem.scratch.factor
        order = problem.order_of(self.dedication, self.order)
        risk = risk_of(problem, order, by_model, checked_seed(seed), plain(scenarios))
        return self.model_copy(update={"risk": risk})

    def _day_spans(self) -> list[tuple[int, int]]:
        """A milestone lies on the day that has just ended, unless it waited for its own date."""
        spans = [day_span(*self.minutes(task)) for task in self.schedule]
        clock, before = Clock(self.instance), self.instance.predecessors()
        for j in graph.topological_order(before):
            task, (start, end) = self.instance.tasks[j], self.minutes(self.schedule[j])
            if start == end:
                own = (
                    clock.start_of(day)
                    for day in (task.not_before, task.start)
                    if isinstance(day, date)
                )
                days = [working_minutes(time, self.instance) // DAY_MINUTES for time in own]
                days += (
                    spans[k][0] for k in before[j] if self.minutes(self.schedule[k]) == (end, end)
                )
                spans[j] = (day := max([spans[j][0], *days])), day
        return spans

    def minutes(self, task: ScheduledTask) -> tuple[int, int]:
        """Convert a task's times, as its dates do.

        Args:
            task: An entry of `schedule`.

        Returns:
            Its start and its end, in whole working minutes since the project's start.
        """
        return working_minutes(task.start, self.instance), working_minutes(task.end, self.instance)

    def date_at(self, time: float, ending: bool = False) -> date | None:
        """Find the working day of any time.

        Args:
            time: From the project's start.
            ending: Whether a time between two days belongs to the earlier one.

        Returns:
            Its date, or None if the plan has no dates.
        """
        return date_at(time, self.instance, self.calendar, ending)

    def groups(self) -> dict[str, list[ScheduledTask]]:
        """Sort the tasks into their groups.

        Returns:
            For each group, its tasks with those of its subgroups. `App` comes before `App/Login`.
        """
        groups: dict[str, list[ScheduledTask]] = {}
        for task, scheduled in zip(self.instance.tasks, self.schedule, strict=True):
            for group in task.groups:
                groups.setdefault(group, []).append(scheduled)
        return groups

    def absences(self, employee: int) -> list[Stretch]:
        """When somebody is not there.

        Args:
            employee: The employee's position in the instance.

        Returns:
            The stretches of the plan in which they are away, have not joined or have left.
        """
        clock, person = Clock(self.instance), self.instance.employees[employee]
        outside = (0, clock.start_of(person.joins)), (clock.end_of(person.leaves), np.inf)
        stretches = (*outside, *clock.absences(person))
        return merged([(max(a, 0.0), min(b, self.score.duration)) for a, b in stretches])

    def busy(self, employee: int) -> float:
        """How fully somebody is used.

        Args:
            employee: The employee's position in the instance.

        Returns:
            The time that they work, as a share of the time that they have during the plan.
        """
        there = self.score.duration - sum(b - a for a, b in self.absences(employee))
        available = there * self.instance.employees[employee].availability
        return self.effort(employee)[0] / available if available > 0 else 0.0

    def tasks_of(self, employee: str) -> list[ScheduledTask]:
        """One person's list of what to do when.

        Args:
            employee: The person's name.

        Returns:
            The tasks that they have a share on, the earliest first.

        Raises:
            InputError: If nobody has that name.
        """
        if employee not in (names := self.instance.employee_names):
            raise InputError(f"unknown employee {employee!r:.100}. {suggest(employee, names)}")
        own = (task for task in self.schedule if employee in task.staff)
        return sorted(own, key=lambda task: (task.start, task.end))

    def mean_shares(self) -> Floats:
        """The share of the day that each person really gives each task, over its whole length.

        Returns:
            `[employee, task]`. It differs from `dedication` only where `normalise` scales down.
        """
        shares: Floats = np.array(self.dedication)
        if self.settings.overwork != "normalise":
            return shares
        available = np.array([employee.availability for employee in self.instance.employees])
        position = {name: j for j, name in enumerate(self.instance.task_names)}
        given, lengths = np.zeros(shares.shape[::-1]), np.zeros(len(position))
        for period in self.periods:
            running, length = [position[name] for name in period.tasks], period.end - period.start
            given[running] += length * available / np.maximum(period.loads, available)
            lengths[running] += length
        scale: Floats = np.divide(given.T, lengths, out=np.ones_like(shares), where=lengths > 0)
        return shares * scale

    def effort(self, employee: int) -> tuple[float, float]:
        """How much one employee works.

        Under `normalise` nobody works more than their availability, whatever the plan asks.

        Args:
            employee: The employee's position in the instance.

        Returns:
            The time worked, and the highest load.
        """
        available = self.instance.employees[employee].availability
        most = available if self.settings.overwork == "normalise" else np.inf
        loads = [min(period.loads[employee], most) for period in self.periods]
        worked = sum(load * (p.end - p.start) for load, p in zip(loads, self.periods, strict=True))
        return worked, max(loads, default=0.0)

    def to_json(self) -> dict[str, Any]:
        """The explanation as a valid plan file.

        Returns:
            Plain data, with the score's fields at the top level.
        """
        return {
            **self.score.model_dump(mode="json"),
            "measures": self.measures,
            "employees": self.instance.employee_names,
            "tasks": self.instance.task_names,
            "settings": self.settings.to_json(),
            **self.model_dump(mode="json", include=_IN_JSON),
        } | ({"risk": self._risk_json(self.risk)} if self.risk else {})

    def _risk_json(self, risk: Risk) -> dict[str, Any]:
        days = {key: self.date_at(getattr(risk.duration, key), True) for key in CERTAINTIES}
        return risk.model_dump(mode="json") | {
            "chance_error": risk.chance_error,
            "end_dates": {key: str(day) for key, day in days.items()} if self.calendar else None,
        }

    def _repr_html_(self) -> str:
        rows = [
            task.model_dump(exclude={"staff", "pauses", "needs_nobody"})
            | {"staff": ", ".join(f"{name} {share:.0%}" for name, share in task.staff.items())}
            for task in self.schedule
        ]
        figures = self.score.model_dump(include={"feasible", *SCORES}) | self.measures
        return html_table([figures]) + html_table(
            rows, notes=[one.message for one in self.violations]
        )


def explain(
    instance: Instance,
    dedication: ArrayLike,
    settings: ModelSettings | None = None,
    order: Sequence[str] | None = None,
) -> Explanation:
    """Score a plan as `evaluate` does, and lay out its schedule and every rule that it breaks.

    Args:
        instance: The project.
        dedication: One row per employee, with one number from 0 to 1 per task.
        settings: The model's settings. By default those of the file that `read_plan` took the
            plan from, or else the project's own.
        order: For `wait`: the tasks' names, each after its predecessors. By default the order
            that came with `dedication` from a run or a file, or else the default one.

    Returns:
        The plan with its score, schedule and violations. It has dates if it was saved with
            them, or the project has a calendar.

    Raises:
        InputError: If the plan has the wrong shape or a number out of range, the order is invalid,
            or a team names an unknown employee or task.
    """
    plan = explain_without_dates(instance, dedication, settings, order)
    calendar = (dedication.calendar if isinstance(dedication, Plan) else None) or instance.calendar
    return plan.with_dates(calendar) if calendar else plan


def explain_without_dates(
    instance: Instance,
    dedication: ArrayLike,
    settings: ModelSettings | None = None,
    order: Sequence[str] | None = None,
) -> Explanation:
    """The same, also for a plan that is too long for the calendar."""
    settings = settings_in_force(instance, dedication, settings)
    return explained(Problem(on_its_calendar(instance, dedication), settings), dedication, order)


def explain_run(instance: Instance, run: RunResult) -> Explanation:
    """Explain a run's plan from what the run has kept of its model file, which is not run."""
    amends = {key: [run.measures[key]] for key in ("objective", "violation") if key in run.measures}
    code = ModelCode(
        "the stored model", (lambda *_: [run.factors]) if run.factors else None, lambda *_: amends
    )
    plan = explained(Problem(instance, run.plan.settings_for(instance, {}), code), run.plan, None)
    plan = plan.with_dates(instance.calendar) if instance.calendar else plan
    return plan.model_copy(update={"measures": run.measures})


def explained(problem: Problem, dedication: ArrayLike, order: Sequence[str] | None) -> Explanation:
    """Score a plan, and spell it out without dates."""
    instance, score = problem.instance, as_score(totals := problem.totals_of(dedication, order))
    numbers, waits = problem.order_of(dedication, order), problem.arrays.rules.wait
    slack = slacks(problem, numbers, getattr(totals, "factors", None))
    critical = np.array(slack) == 0 if slack and waits else holdups.critical_tasks(problem)
    schedule = tuple(scheduled_tasks(problem, critical, slack))
    periods = tuple(periods_of(problem, schedule))
    return Explanation(
        instance=instance,
        settings=problem.settings,
        dedication=problem.scratch.x.T.tolist(),
        score=score,
        schedule=schedule,
        periods=periods,
        violations=tuple(violations(problem, totals, periods)),
        measures=dict(totals.measures),
        order=tuple(map(instance.task_names.__getitem__, numbers.tolist())) if waits else None,
        bottlenecks=holdups.bottlenecks(problem, critical),
    )
