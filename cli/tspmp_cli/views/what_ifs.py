"""The answers to what-ifs as a table."""

from collections.abc import Sequence
from datetime import date

from tspmp_cli.tables.table import Cell, Column, Table
from tspmp_core.stats.what_ifs import BUSY_TIME, WhatIf

_MOST_DESCRIBED = 12


def what_if_table(answers: Sequence[WhatIf], baseline: str) -> Table:
    """A row for each configuration, with its differences from the baseline."""
    time = "days" if all(one.in_days for one in answers) else "duration"
    titles = {
        "end_date": "ends",
        "duration": time,
        "p80_end_date": "80% sure",
        "p80_duration": f"{time}\nat 80%",
        "cost": "cost",
        "payroll": "payroll",
    }
    keys = [key for key in titles if any(getattr(one, key) is not None for one in answers)]
    if "end_date" in keys and "p80_duration" in keys:
        keys.remove("p80_duration")
    misses = any(not 0 < one.feasible == one.runs for one in answers)
    usual = {one.instance: one for one in answers if one.configuration == baseline}
    rows: list[list[Cell]] = [
        [
            one.instance,
            one.configuration,
            *[f"{one.feasible}/{one.runs}"] * misses,
            *(_cell(one, usual[one.instance], key) for key in keys),
        ]
        for one in answers
    ]
    columns = [Column("instance"), Column("what if"), *[Column("feasible", right=True)] * misses]
    columns += [Column(titles[key], right=True) for key in keys]
    changes = {one.configuration: one.changes for one in answers if one.changes}
    notes = [
        f"Means over the feasible runs. In brackets, the difference from {baseline}."
        + f" {BUSY_TIME}" * ("payroll" in keys)
    ]
    if len(changes) <= _MOST_DESCRIBED:
        notes.append(" ".join(f"{name}: {text}." for name, text in changes.items()))
    return Table(columns, rows, notes, sectioned=True)


def _cell(one: WhatIf, usual: WhatIf, key: str) -> Cell:
    value, before = getattr(one, key), getattr(usual, key)
    if value is None or isinstance(value, date):
        return str(value) if value else None
    spec = ",.0f" if (before or value) >= 1000 else ",.1f" if one.in_days else ",.2f"
    if one is usual or before is None:
        return format(value, spec)
    return f"{value:{spec}} ({value - before:+z{spec}})".replace("-", "−")
