"""A project's time unit, its calendar and its own settings, as a table."""

import json
import re
from dataclasses import replace
from datetime import date
from typing import Any

from tspmp_core.errors import InputError, refuse
from tspmp_core.formats.cells.grid import Cell, Rows, date_text, text_of
from tspmp_core.formats.cells.settings_sheet import settings_from_sheet
from tspmp_core.formats.cells.units import period_of
from tspmp_core.formats.tables.columns import HeaderRow
from tspmp_core.formats.text.names import fold
from tspmp_core.model.calendar import Calendar, holiday_texts
from tspmp_core.model.conflicts import waiting_rules
from tspmp_core.model.instance import Instance
from tspmp_core.model.settings import ModelSettings
from tspmp_core.model.time_units import HOURS

_HEADER = ("Setting", "Value")
_KEYS = {"time_unit", *ModelSettings.model_fields} - {"teams", "model"}
_OF_CALENDAR = tuple(Calendar.model_fields)


def is_ours(header: HeaderRow) -> bool:
    """Whether a table called Settings holds this program's, and not those of a spreadsheet."""
    written = (
        [] if header.missing else list(map(text_of, header.below(header.columns["setting"][0])))
    )
    return (
        not _KEYS.isdisjoint(written)
        or "time_unit" in map(_key, written)
        or (bool(written) and {*_KEYS, *_OF_CALENDAR}.issuperset(map(_key, written)))
    )


def read_settings(header: HeaderRow) -> dict[str, Any]:
    """The `time_unit`, `calendar` and `settings` of an instance's data, as far as stated."""
    grid, data = header.grid, dict[str, Any]()
    key_column, value_column = header.columns["setting"][0], header.columns["value"][0]
    rows: list[list[Cell]] = [*([] for _ in range(header.row)), [*_HEADER]]
    for row in range(header.row + 1, len(grid.rows)):
        key, value = _key(text_of(grid.cell(row, key_column))), grid.cell(row, value_column)
        rows.append([] if key in ("time_unit", *_OF_CALENDAR) or value == "" else [key, value])
        if key in _OF_CALENDAR and value != "":
            try:
                parts, text = data.setdefault("calendar", {}), date_text(value)
                entries = re.findall(r"[^,; ]+" if key == "week" else r"[^,;]+", text)
                parts[key] = text if key == "start" else [*parts.get(key, ()), *entries]
                Calendar.parse({"start": date.today()} | parts)
            except InputError as error:
                refuse(grid.fault(row, value_column, *fault[:2]) for fault in error.diagnostics)
        if key == "teams":
            refuse([grid.fault(row, key_column, "teams are no setting here", "Give them a table.")])
        if key == "time_unit" and value != "":
            unit = period_of(text_of(value))
            if unit not in HOURS or key in data:
                cause = f"time_unit should be given once, as one of: {', '.join(HOURS)}"
                refuse([grid.fault(row, value_column, cause)])
            data[key] = unit
    settings = settings_from_sheet(replace(grid, rows=rows)).model_dump(exclude_unset=True)
    return data | {"settings": settings} if settings else data


def settings_table(instance: Instance) -> Rows:
    """The table's header and rows."""
    stated = {"time_unit": instance.time_unit} if instance.time_unit else {}
    own = instance.settings.model_dump(exclude_unset=True) if instance.settings else {}
    if waiting_rules(instance):  # Only then are all columns read as rules.
        own = {"overwork": "wait"} | own
    if calendar := instance.calendar:
        own |= {"start": str(calendar.start), "week": ", ".join(calendar.week)}
        own |= {"holidays": "; ".join(holiday_texts(calendar))}
    return [_HEADER, *((key, _text(value)) for key, value in (stated | own).items())]


def _text(value: object) -> str:
    return value if isinstance(value, str) else json.dumps(value).removesuffix(".0")


def _key(written: str) -> str:
    return fold(written).replace(" ", "_").replace("-", "_")
