"""Checking a plan against its instance, and keeping a saved plan with its settings."""

from collections.abc import Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import NDArray

from tspmp_core.errors import Diagnostic, refuse
from tspmp_core.model.instance import Instance
from tspmp_core.model.settings import ModelSettings
from tspmp_core.text import count


class SavedPlan(tuple[tuple[float, ...], ...]):
    """The rows of a plan, with the `source` file that they came from and its `settings`."""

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
        return ModelSettings.parse({**dict(self.settings), **changes})


def settings_in_force(
    instance: Instance, dedication: object, given: ModelSettings | None
) -> ModelSettings | None:
    """The settings that were `given`, or else those that the plan was saved with."""
    if given is None and isinstance(dedication, SavedPlan):
        return dedication.settings_for(instance, {})
    return given


def checked_plan(instance: Instance, dedication: Any) -> NDArray[np.float64]:
    """`dedication` as an `[employee, task]` array, or an `InputError` with its faults."""
    rows = np.asarray(dedication).tolist() if hasattr(dedication, "__array__") else dedication
    refuse(fault._replace(path=("dedication", *fault.path)) for fault in _faults(instance, rows))
    return np.array(rows, np.float64)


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
