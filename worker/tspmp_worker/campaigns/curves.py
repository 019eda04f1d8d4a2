"""Convergence curves and traces as one long table, with a row for each point."""

import csv
import io
import json
from collections.abc import Iterator
from typing import Any, BinaryIO

from tspmp_core.errors import InputError
from tspmp_core.text import guard_cell
from tspmp_worker.store import records
from tspmp_worker.store.reading import StoredCampaign

_FIELDS = (
    *("instance", "configuration", "seed", "dimension"),
    *("measure", "evaluations", "value", "feasible"),
)
_FLAGS: dict[object, str] = {True: "true", False: "false", None: ""}


def export_curves(stored: StoredCampaign, file: BinaryIO, format: str) -> int:
    """Write the table, and count the runs that are in it."""
    if format == "parquet":
        raise InputError("curves are written as csv or jsonl")
    written = 0
    if format == "csv":
        file.write(",".join(_FIELDS).encode() + b"\n")
    for runs in stored.runs(plans=False, details=True):
        shape = len(runs.instance.employees), len(runs.instance.tasks)
        names = [runs.instance.name, runs.configuration.name]
        names = list(map(guard_cell, names)) if format == "csv" else names
        for score, kept in zip(runs.scores, runs.details, strict=True):
            points = _points(records.unpack_details(kept, *shape), int(score["evaluations"]))
            rows = [(*names, int(score["seed"]), shape[0] * shape[1], *one) for one in points]
            text = io.StringIO()
            if format == "csv":
                cells = ((*row[:-1], _FLAGS[row[-1]]) for row in rows)
                csv.writer(text, lineterminator="\n").writerows(cells)
            else:
                text.writelines(
                    json.dumps(dict(zip(_FIELDS, row, strict=True))) + "\n" for row in rows
                )
            file.write(text.getvalue().encode())
            written += bool(rows)
    return written


def _points(details: dict[str, Any], evaluations: int) -> Iterator[tuple[Any, ...]]:
    """A curve goes on to the run's last evaluation, by which readers tell its budget."""
    curve = details.get("curve", ())
    yield from (("objective", *point) for point in curve)
    if curve and curve[-1].evaluations < evaluations:
        yield "objective", evaluations, *curve[-1][1:]
    for name, trace in details.get("traces", {}).items():
        yield from ((name, at, value, None) for at, value in trace)
