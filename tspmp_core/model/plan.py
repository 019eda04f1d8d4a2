"""A plan, and checking one against its instance."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from datetime import date
from numbers import Real
from typing import Any, NamedTuple, NoReturn, Self

import numpy as np
from numpy.typing import NDArray

from tspmp_core.errors import Diagnostic, InputError, listing, refuse, suggest
from tspmp_core.model.calendar import Calendar
from tspmp_core.model.conflicts import dates_in
from tspmp_core.model.instance import Instance
from tspmp_core.model.settings import ModelSettings, not_run_unasked, overridden
from tspmp_core.text import count

Rows = tuple[tuple[float, ...], ...]


class Plan(Rows):
    """Who gives how much of their day to which task, with all else that decides the schedule.

    It is frozen, and it is the tuple of its `shares`: it is indexed, compared and turned into an
    array as they are. `evaluate` and `explain` use its other parts unless they are given others.

    Attributes:
        order: Under `wait`, the tasks' names in the order in which they take their people. None
            stands for the default order.
        settings: The model's settings that give it its score, or None if it does not say.
        calendar: The start and the holidays of its dates, or None.
        source: The file that it was read from, if any.
    """

    order: tuple[str, ...] | None = None
    settings: ModelSettings | None = None
    calendar: Calendar | None = None
    source: str = ""

    def __new__(
        cls,
        shares: Iterable[Iterable[float]],
        order: Iterable[str] | None = None,
        settings: ModelSettings | None = None,
        calendar: Calendar | None = None,
        source: str = "",
    ) -> Self:
        plan = super().__new__(cls, map(tuple, shares))
        order = None if order is None else tuple(order)
        vars(plan).update(order=order, settings=settings, calendar=calendar, source=source)
        return plan

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError(f"a plan is frozen. Make another with Plan(plan.shares, {name}=…)")

    __delattr__ = __setattr__

    @property
    def shares(self) -> Rows:
        """One row per employee, with one share of the day per task."""
        return tuple(self)

    def settings_for(self, instance: Instance, changes: Mapping[str, Any]) -> ModelSettings:
        """The plan's settings, adapted.

        Args:
            instance: The project that the plan is for.
            changes: Settings that replace those of the plan.

        Returns:
            The settings after `changes`.

        Raises:
            InputError: If a change is invalid, or the plan's teams do not fit `instance`.
        """
        settings = self.settings or ModelSettings().on(instance)
        if isinstance(settings.model, str) and "model" not in changes:
            raise InputError(not_run_unasked(settings.model)._replace(source=self.source))
        if "teams" not in changes:
            faults = instance.team_faults(settings.teams or ())
            refuse(f._replace(source=self.source, path=("settings", *f.path)) for f in faults)
        return ModelSettings.parse(overridden(dict(settings), changes))


def on_its_calendar(instance: Instance, dedication: object) -> Instance:
    """The project on the plan's calendar, where the plan has one and its score depends on it."""
    calendar = dedication.calendar if isinstance(dedication, Plan) else None
    return instance.with_calendar(calendar) if calendar and any(dates_in(instance)) else instance


def settings_in_force(
    instance: Instance, dedication: object, given: ModelSettings | None
) -> ModelSettings | None:
    """The settings that were `given`, or else those of the plan."""
    if given is None and isinstance(dedication, Plan) and dedication.settings:
        return dedication.settings_for(instance, {})
    return given


def shares_of(
    levels: NDArray[np.uint8], instance: Instance, settings: ModelSettings
) -> NDArray[np.float64]:
    """Level numbers, `[…, employee, task]`, as the shares of a day that the evaluator takes.

    A task with a pinned `staff` has that, whatever its levels.
    """
    people = np.arange(len(instance.employees))[:, None]
    shares: NDArray[np.float64] = level_shares(instance, settings)[people, levels]
    for j, task in enumerate(instance.tasks):
        if task.staff:
            shares[..., j] = [task.staff.get(name, 0) for name in instance.employee_names]
    return shares


def level_shares(instance: Instance, settings: ModelSettings) -> NDArray[np.float64]:
    """`[employee, level]`. Under `wait`, a part-timer's top levels are their availability."""
    most = [[one.availability if settings.overwork == "wait" else 1] for one in instance.employees]
    return np.minimum(np.arange(settings.levels) / (settings.levels - 1), most)


def checked_plan(instance: Instance, dedication: Any) -> NDArray[np.float64]:
    """`dedication` as an `[employee, task]` array, or an `InputError` with its faults."""
    rows = np.asarray(dedication).tolist() if hasattr(dedication, "__array__") else dedication
    refuse(fault._replace(path=("dedication", *fault.path)) for fault in _faults(instance, rows))
    return np.array(rows, np.float64)


def checked_order(instance: Instance, order: Any) -> NDArray[np.int64]:
    """The positions of the tasks that `order` names, or an `InputError` with its faults."""
    names = order.tolist() if hasattr(order, "tolist") else order
    if not isinstance(names, list | tuple) or not all(isinstance(name, str) for name in names):
        raise InputError(Diagnostic("should be a list of the tasks' names", path=("order",)))
    refuse(fault._replace(path=("order", *fault.path)) for fault in _order_faults(instance, names))
    position = {name: j for j, name in enumerate(instance.task_names)}
    return np.array([position[name] for name in names], np.int64)


def _order_faults(instance: Instance, names: Sequence[str]) -> Iterator[Diagnostic]:
    tasks, listed, seen = {task.name: task for task in instance.tasks}, set(names), set[str]()
    for at, name in enumerate(names):
        if name not in tasks:
            remedy = suggest(name, tasks) if at < 100 else ""
            yield Diagnostic(f"unknown task {name!r:.100}", remedy, path=(at,))
        elif name in seen:
            yield Diagnostic(f"{name!r} is listed twice", path=(at,))
        elif later := [
            one for one in tasks[name].earlier_tasks if one in listed and one not in seen
        ]:
            why = "must end first" if later[0] in tasks[name].after else "it has a link from"
            cause = f"{name!r} stands before {later[0]!r}, which {why}"
            yield Diagnostic(cause, "List each task after its predecessors.", path=(at,))
        seen.add(name)
    if missing := [repr(name) for name in tasks if name not in listed]:
        yield Diagnostic(f"lacks {listing(missing)}")


def _faults(instance: Instance, rows: object) -> Iterator[Diagnostic]:
    shape = "A plan has one row per employee and one number per task."
    if not isinstance(rows, Sequence) or isinstance(rows, str):
        yield Diagnostic("should be a list of rows", shape)
        return
    if len(rows) != len(instance.employees):
        people = count(len(instance.employees), "employee")
        yield Diagnostic(f"has {count(len(rows), 'row')} for {people}", shape)
        return
    for i, (employee, row) in enumerate(zip(instance.employees, rows, strict=True)):
        if not hasattr(row, "__len__") or isinstance(row, str | dict):
            yield Diagnostic(f"the row of {employee.name} should be a list", shape, path=(i,))
        elif len(row) != len(instance.tasks):
            sizes = f"{count(len(row), 'number')} for {count(len(instance.tasks), 'task')}"
            yield Diagnostic(f"the row of {employee.name} has {sizes}", shape, path=(i,))
        else:
            for j, share in enumerate(row):
                number = isinstance(share, float | Real) and not isinstance(share, bool)
                if not (number and 0 <= share <= 1):
                    yield Diagnostic(
                        f"the dedication of {employee.name} to {instance.tasks[j].name} should "
                        f"be a number from 0 to 1, not {share!r:.40}",
                        path=(i, j),
                    )


class DrawnTask(NamedTuple):
    """A task as its author planned it. `staff` is empty unless the file names each person."""

    staff: Mapping[str, float]
    length: float
    last_day: date | None = None
