"""A plan spelt out: who does what, when, and which rule is broken where."""

from collections.abc import Iterator, Sequence
from datetime import date
from itertools import groupby
from operator import itemgetter
from typing import Any, Literal, Self

import numpy as np
from numpy.typing import ArrayLike

from tspmp_core.errors import InputError, listing, notify, suggest
from tspmp_core.evaluator.arrays import TOLERANCE, Flags, Floats
from tspmp_core.evaluator.problem import Problem, as_score
from tspmp_core.model.base import Frozen, later_field
from tspmp_core.model.calendar import Calendar, day_span, working_minutes
from tspmp_core.model.instance import Instance
from tspmp_core.model.measures import SCORES
from tspmp_core.model.plan import Plan, settings_in_force
from tspmp_core.model.result import Dedication, HoldsPlan, RunResult, Score
from tspmp_core.model.settings import ModelSettings
from tspmp_core.text import html_table
from tspmp_core.usercode.models import ModelCode

_MOST_NAMED = 10


class ScheduledTask(Frozen):
    """When a task runs, and who is on it.

    Attributes:
        task: The task's name.
        start: When it starts.
        end: When it ends.
        factor: What its teams and a model file multiply its work by.
        critical: Whether it lies on a longest path through the schedule. Under `wait`, a path
            also leads from a task to one that waits for its people.
        staff: The share of the day of each employee on it, by name.
        start_date: Its first working day, if the plan has a calendar.
        end_date: Its last working day, if the plan has a calendar.
    """

    task: str
    start: float
    end: float
    factor: float
    critical: bool
    staff: dict[str, float]
    start_date: date | None = later_field(None)
    end_date: date | None = later_field(None)


class Period(Frozen):
    """A stretch of time in which the same tasks run.

    Attributes:
        start: When it starts.
        end: When it ends.
        tasks: The running tasks' names.
        loads: Each employee's planned shares of those tasks, added up.
    """

    start: float
    end: float
    tasks: tuple[str, ...]
    loads: tuple[float, ...]


class Violation(Frozen):
    """A broken rule.

    Attributes:
        rule: The field of `Score` that counts it, or a model file's measure `violation`.
        message: A sentence for people.
        employee: The name of the employee concerned, if there is one.
        tasks: The names of the tasks concerned.
    """

    rule: Literal[
        "undt", "reqsk", "notwork", "overwork", "overdue", "overspend", "overstaffed", "violation"
    ]
    message: str
    employee: str | None = None
    tasks: tuple[str, ...] = ()


class Explanation(HoldsPlan):
    """A plan with its score, its schedule and its violations.

    Attributes:
        instance: The project.
        settings: The settings that the plan was scored under.
        dedication: The plan: one row per employee, one share of the day per task.
        score: The plan's score.
        schedule: The tasks, in the instance's order.
        periods: The stretches of time between the ends of tasks, in order.
        violations: Every broken rule. A feasible plan has none.
        order: Under `wait`, the tasks' names in the order in which they took their people.
        calendar: The start and the holidays that the schedule's dates follow, if it has dates.
        measures: Those of a model file.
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

    @property
    def plan(self) -> Plan:
        """The plan with its order, settings and calendar."""
        return Plan(self.dedication, self.order, self.settings, self.calendar)

    @property
    def has_pay(self) -> bool:
        """Whether anybody has a salary. If not, the cost is 0 and means nothing."""
        return any(employee.salary for employee in self.instance.employees)

    def with_dates(self, calendar: Calendar) -> Self:
        """Put the schedule on working days.

        A day has 8 hours, a week 5 days and a month 20. A project without a `time_unit` is taken
        to count in months, and a notice on the `tspmp` logger says so.

        Args:
            calendar: The start and the holidays.

        Returns:
            The same plan, with a `start_date` and an `end_date` for each task.

        Raises:
            InputError: If the plan would end after the year 9999.
        """
        if self.instance.time_unit is None:
            notify(
                "The project states no unit of time, so its dates take it to count in months of 20 "
                'working days. To state it, set time_unit to "hour", "day", "week" or "month" in '
                "the project as a .toml or .json file."
            )
        spans = [day_span(*self.minutes(task)) for task in self.schedule]
        firsts, lasts = map(calendar.working_days, zip(*spans, strict=True))
        schedule = tuple(
            task.model_copy(update={"start_date": first, "end_date": last})
            for task, first, last in zip(self.schedule, firsts, lasts, strict=True)
        )
        return self.model_copy(update={"schedule": schedule, "calendar": calendar})

    def minutes(self, task: ScheduledTask) -> tuple[int, int]:
        """Convert a task's times, as its dates do.

        Args:
            task: An entry of `schedule`.

        Returns:
            Its start and its end, in whole working minutes since the project's start.
        """
        return working_minutes(task.start, self.instance), working_minutes(task.end, self.instance)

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
            **self.model_dump(
                mode="json", include={"dedication", "order", "schedule", "violations", "calendar"}
            ),
        }

    def _repr_html_(self) -> str:
        rows = [
            task.model_dump(exclude={"staff"})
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
        The plan with its score, schedule and violations. One that was saved with dates has them.

    Raises:
        InputError: If the plan has the wrong shape or a number out of range, the order is invalid,
            or a team names an unknown employee or task.
    """
    problem = Problem(instance, settings_in_force(instance, dedication, settings))
    return _explained(problem, dedication, order)


def explain_run(instance: Instance, run: RunResult) -> Explanation:
    """Explain a run's plan from what the run has kept of its model file, which is not run."""
    amends = {key: [run.measures[key]] for key in ("objective", "violation") if key in run.measures}
    code = ModelCode(
        "the stored model", (lambda *_: [run.factors]) if run.factors else None, lambda *_: amends
    )
    plan = _explained(Problem(instance, run.plan.settings_for(instance, {}), code), run.plan, None)
    return plan.model_copy(update={"measures": run.measures})


def _explained(problem: Problem, dedication: ArrayLike, order: Sequence[str] | None) -> Explanation:
    instance, score = problem.instance, as_score(totals := problem.totals_of(dedication, order))
    names, waits = instance.task_names, problem.arrays.rules.wait
    periods = tuple(_periods(problem))
    plan = Explanation(
        instance=instance,
        settings=problem.settings,
        dedication=problem.scratch.x.T.tolist(),
        score=score,
        schedule=tuple(_schedule(problem)),
        periods=periods,
        violations=(
            *_staffing_faults(problem),
            *(_overwork(problem, periods) if score.overwork else ()),
            *_broken_limits(problem.settings, score, totals.measures.get("violation", 0)),
        ),
        measures=dict(totals.measures),
        order=tuple(names[j] for j in problem.order_of(dedication, order)) if waits else None,
    )
    calendar = dedication.calendar if isinstance(dedication, Plan) else None
    return plan.with_dates(calendar) if calendar else plan


def _schedule(problem: Problem) -> Iterator[ScheduledTask]:
    scratch, names = problem.scratch, problem.instance.employee_names
    critical = _critical(problem)
    for j, task in enumerate(problem.instance.tasks):
        yield ScheduledTask(
            task=task.name,
            start=scratch.start[j],
            end=scratch.end[j],
            factor=scratch.factor[j],
            critical=bool(critical[j]),
            staff={names[i]: scratch.x[j, i] for i in np.flatnonzero(scratch.x[j])},
        )


def _critical(problem: Problem) -> Flags:
    """The tasks that end last, and going back in time, those that a critical task waited for."""
    scratch, before = problem.scratch, problem.instance.predecessors()
    critical: Flags = scratch.end >= scratch.end.max() * (1 - TOLERANCE)
    pending = np.flatnonzero(critical).tolist()
    while pending:
        j = pending.pop()
        just_ended = np.abs(scratch.end - scratch.start[j]) <= TOLERANCE * scratch.start[j]
        causes = [k for k in before[j] if just_ended[k]]
        if problem.arrays.rules.wait and scratch.end[j] > scratch.start[j]:
            ended = np.flatnonzero(just_ended & (scratch.end > scratch.start))
            loads = scratch.x[ended] + scratch.x[j]
            causes += ended[(loads > problem.arrays.availability + TOLERANCE).any(axis=1)].tolist()
            # Else it was several tasks together that left one of its people no room.
            causes = causes or ended[scratch.x[ended] @ scratch.x[j] > 0].tolist()
        pending += [k for k in causes if not critical[k]]
        critical[causes] = True
    return critical


def _periods(problem: Problem) -> Iterator[Period]:
    scratch, names = problem.scratch, problem.instance.task_names
    now = 0.0
    for until in np.unique(scratch.end):
        if until - now > TOLERANCE * until:
            running = np.flatnonzero((scratch.start <= now) & (scratch.end >= until))
            yield Period(
                start=now,
                end=until,
                tasks=tuple(names[j] for j in running),
                loads=scratch.x[running].sum(axis=0).tolist(),
            )
        now = until


def _staffing_faults(problem: Problem) -> Iterator[Violation]:
    employees = problem.instance.employees
    for j, task in enumerate(problem.instance.tasks):
        staff, where = np.flatnonzero(problem.scratch.x[j]), (task.name,)
        if not staff.size:
            yield Violation(rule="undt", message=f"Nobody is on {task.name}.", tasks=where)
        elif len(staff) < task.min_people:
            message = f"{task.name} takes {task.min_people} people at least, but has {len(staff)}."
            yield Violation(rule="undt", message=message, tasks=where)
        held = {skill for i in staff for skill in employees[i].skills}
        if missing := [skill for skill in task.skills if skill not in held]:
            message = f"{task.name} needs {', '.join(missing)}, which nobody on it has."
            yield Violation(rule="reqsk", message=message, tasks=where)
        for i in staff[~problem.arrays.allowed[j, staff]]:
            name = employees[i].name
            message = f"{name} is on {task.name} with none of its skills."
            yield Violation(rule="notwork", message=message, employee=name, tasks=where)
        if len(staff) > problem.arrays.max_people[j]:
            message = f"{task.name} has {len(staff)} people, but takes {task.max_people} at most."
            yield Violation(rule="overstaffed", message=message, tasks=where)


def _overwork(problem: Problem, periods: tuple[Period, ...]) -> Iterator[Violation]:
    """One violation for each unbroken stretch in which an employee is above their availability."""
    scratch, names = problem.scratch, problem.instance.task_names
    for i, employee in enumerate(problem.instance.employees):
        name, most = employee.name, employee.availability
        overloaded = [(period.loads[i] > most + TOLERANCE, period) for period in periods]
        part_time = f", but is available for {100 * most:g}%" if most < 1 else ""
        for over, group in groupby(overloaded, key=itemgetter(0)):
            if not over:
                continue
            stretch = [period for _, period in group]
            since, until = stretch[0].start, stretch[-1].end
            shared = np.minimum(scratch.end, until) - np.maximum(scratch.start, since)
            own = np.flatnonzero((scratch.x[:, i] > 0) & (shared > TOLERANCE * scratch.end))
            tasks = tuple(names[j] for j in own)
            loads = [period.loads[i] for period in stretch]
            varies = "up to " if max(loads) - min(loads) > TOLERANCE else ""
            message = (
                f"{name} works {varies}{_above(max(loads), most)}% from {since:.5g} "
                f"to {until:.5g}, on {listing(tasks, _MOST_NAMED)}{part_time}."
            )
            yield Violation(rule="overwork", message=message, employee=name, tasks=tasks)


def _above(load: float, most: float) -> str:
    """A percentage with enough digits to show that it is above `most`."""
    return f"{round(100 * load, 1):g}" if load > most + 0.001 else f"{100 * load:.13g}"


def _broken_limits(settings: ModelSettings, score: Score, violation: float) -> Iterator[Violation]:
    if violation > 0:
        yield Violation(rule="violation", message=f"The model's violation is {violation:.5g}.")
    if score.overdue:
        message = f"The project ends {score.overdue:.5g} after its deadline, {settings.deadline:g}."
        yield Violation(rule="overdue", message=message)
    if score.overspend:
        message = f"The cost is {score.overspend:,.2f} over the budget, {settings.budget:,.2f}."
        yield Violation(rule="overspend", message=message)
