"""Checking a plan against its instance, and keeping it with its order and its settings."""

from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tspmp_core.errors import Diagnostic, InputError, listing, refuse, suggest
from tspmp_core.model.instance import Instance
from tspmp_core.model.settings import ModelSettings, overridden
from tspmp_core.text import count

Rows = tuple[tuple[float, ...], ...]


class OrderedPlan(Rows):
    """The rows of a plan, with the `order` of its tasks' names if it has one.

    Under `wait` the order decides the schedule, so it travels with the rows.
    """

    order: tuple[str, ...] | None = None

    @staticmethod
    def of(rows: Rows, order: tuple[str, ...] | None) -> Rows:
        """`rows` in that `order`. None stands for the default order."""
        plan = OrderedPlan(rows)
        plan.order = order
        return plan


class SavedPlan(OrderedPlan):
    """A plan, with the `source` file that it came from and its `settings`."""

    source: str
    settings: ModelSettings

    def settings_for(self, instance: Instance, changes: Mapping[str, Any]) -> ModelSettings:
        """The file's settings, adapted.

        Args:
            instance: The project that the plan is for.
            changes: Settings that replace those of the file.

        Returns:
            The settings after `changes`.

        Raises:
            InputError: If a change is invalid, or the file's teams do not fit `instance`.
        """
        if "teams" not in changes:
            faults = instance.team_faults(self.settings.teams or ())
            refuse(f._replace(source=self.source, path=("settings", *f.path)) for f in faults)
        return ModelSettings.parse(overridden(dict(self.settings), changes))


def settings_in_force(
    instance: Instance, dedication: object, given: ModelSettings | None
) -> ModelSettings | None:
    """The settings that were `given`, or else those that the plan was saved with."""
    if given is None and isinstance(dedication, SavedPlan):
        return dedication.settings_for(instance, {})
    return given


def shares_of(
    levels: NDArray[np.uint8], instance: Instance, settings: ModelSettings
) -> NDArray[np.float64]:
    """Level numbers, `[…, employee, task]`, as the shares of a day that the evaluator takes."""
    shares = levels / (settings.levels - 1)
    if settings.overwork == "wait":
        np.minimum(shares, [[one.availability] for one in instance.employees], out=shares)
    return shares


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
        elif later := [one for one in tasks[name].after if one in listed and one not in seen]:
            cause = f"{name!r} stands before {later[0]!r}, which must end first"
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
