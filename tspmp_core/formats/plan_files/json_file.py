"""Reading a plan from JSON, with its rows and columns matched to the instance by name."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar

from tspmp_core.errors import Diagnostic, InputError, listing, notify, refuse, suggest
from tspmp_core.formats.cells.numerals import share
from tspmp_core.formats.plan_files.settings import NameLookup, with_instance_names
from tspmp_core.formats.text.documents import strings_under
from tspmp_core.formats.text.names import NameIndex
from tspmp_core.model.base import Frozen
from tspmp_core.model.calendar import Calendar
from tspmp_core.model.instance import Instance
from tspmp_core.model.plan import Plan, checked_order, checked_plan
from tspmp_core.model.settings import ModelSettings

Model = TypeVar("Model", bound=Frozen)


def parse_json_plan(data: Any, instance: Instance, path: Path) -> Plan:
    """The plan in parsed JSON `data`, in the instance's order, with any settings and calendar."""
    fields = data if isinstance(data, dict) else {"dedication": data}
    if "dedication" not in fields:
        remedy = "A plan has it as one row per employee, with one number per task."
        raise InputError(Diagnostic("the key 'dedication' is missing", remedy))
    rows = _order(fields, "employees", instance.employee_names, path)
    columns = _order(fields, "tasks", instance.task_names, path)
    # Validate in the file's own order, so that a fault names the right person and line.
    as_written = instance.model_copy(
        update={
            "employees": tuple(instance.employees[i] for i in rows),
            "tasks": tuple(instance.tasks[j] for j in columns),
        }
    )
    table = checked_plan(as_written, _with_percentages(fields["dedication"]))
    plan = table.copy()
    plan[[[i] for i in rows], columns] = table
    employee = _name_lookup(strings_under(fields, "employees"), as_written.employee_names)
    task = _name_lookup(strings_under(fields, "tasks"), as_written.task_names)
    order = fields.get("order")
    if order is not None:
        order = tuple(task(name) or name for name in strings_under(fields, "order")) or order
        checked_order(instance, order)
    calendar = None if fields.get("calendar") is None else _part(fields, "calendar", Calendar)
    if "settings" not in fields:
        return Plan(plan.tolist(), order, None, calendar)
    settings = _part(fields, "settings", ModelSettings)
    return Plan(plan.tolist(), order, with_instance_names(settings, employee, task), calendar)


def _name_lookup(written: Sequence[str], names: Sequence[str]) -> NameLookup:
    """A lookup from the file's names (`written`) to the instance's `names` at those positions.

    Any other name is looked up in `names` directly.
    """
    by_position, index = dict(zip(written, names, strict=False)), NameIndex(names)
    return lambda name: by_position.get(name) or index.find(name)


def _order(fields: dict[str, Any], key: str, names: Sequence[str], path: Path) -> list[int]:
    """The position in the instance of each name that the plan lists under `key`."""
    if fields.get(key) in (None, len(names)):
        return list(range(len(names)))
    written = strings_under(fields, key)
    if not written:
        raise InputError(Diagnostic("should be a list of names", path=(key,)))
    index = NameIndex(names)
    found = [index.find(name) for name in written]
    unnamed = tuple(f"{'e' if key == 'employees' else 'k'}{n + 1}" for n in range(len(names)))
    if not any(found) and len(written) == len(names) and unnamed in (written, tuple(names)):
        notify(f"{path}: {key} are matched by position, as only one side has names.")
        return list(range(len(names)))
    refuse(_name_faults(key, written, found, names))
    position = {name: number for number, name in enumerate(names)}
    return [position[name] for name in found if name]


def _name_faults(
    key: str, written: Sequence[str], found: Sequence[str | None], names: Sequence[str]
) -> Iterator[Diagnostic]:
    seen = set()
    for at, name in enumerate(found):
        if name is None:
            remedy = suggest(written[at], names) if at < 100 else ""
            yield Diagnostic(f"unknown {key[:-1]} {written[at]!r:.100}", remedy, path=(key, at))
        elif name in seen:
            yield Diagnostic(f"{name!r} is listed twice", path=(key, at))
        seen.add(name)
    if missing := [repr(name) for name in names if name not in seen]:
        yield Diagnostic(f"lacks {listing(missing)}", path=(key,))


def _with_percentages(rows: Any) -> Any:
    """`rows`, with each `"50%"` as 0.5."""
    for row in rows if isinstance(rows, list) else ():
        for column, cell in enumerate(row if isinstance(row, list) else ()):
            if isinstance(cell, str) and cell.endswith("%"):
                with suppress(InputError):
                    row[column] = share(cell)
    return rows


def _part(fields: Mapping[str, Any], key: str, model: type[Model]) -> Model:
    """The object under `key` among the `fields` of a JSON plan."""
    try:
        return model.parse(fields[key])
    except InputError as error:
        faults = (fault._replace(path=(key, *fault.path)) for fault in error.diagnostics)
        raise InputError(*faults) from None
