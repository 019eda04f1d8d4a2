"""One row per run, streamed in the campaign's order, with the fields of `RunResult.to_json`.

If some configuration keeps fronts, every row also has its `hypervolume`.
"""

import csv
import io
import json
import math
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import islice
from typing import Any, BinaryIO

import numpy as np

from tspmp_core.campaigns.study import Group
from tspmp_core.errors import Diagnostic, InputError, TspmpError, suggest
from tspmp_core.model.plan import level_shares
from tspmp_core.model.result import FrontPlan, Score
from tspmp_core.stats.fronts import hypervolumes
from tspmp_core.text import guard_cell
from tspmp_worker.campaigns.curves import export_curves
from tspmp_worker.store import records
from tspmp_worker.store.reading import Runs, StoredCampaign

Fields = tuple[str, ...]

_NUMBERS = ("seed", *Score.model_fields, "evaluations", "seconds")
_FIELDS = (
    *("instance", "configuration", "seed"),
    *Score.model_fields,
    *("algorithm", "evaluations", "seconds", "version"),
    *("revision", "code_digest", "repeatable"),
    *("task_count", "employee_count"),
)
_ROW_GROUP_BYTES = 2**24
_SETTINGS_BYTES = 2**22
"""Every line repeats its settings, which many teams make long. This much is written at once."""
_encode = json.JSONEncoder(separators=(",", ":"), allow_nan=False).encode


def export(stored: StoredCampaign, file: BinaryIO, format: str, curves: bool = False) -> int:
    """Write the runs, and count them. CSV has no room for the plans."""
    if format not in _WRITERS:
        raise InputError(Diagnostic(f"unknown format {format!r}", suggest(format, _WRITERS)))
    if curves:
        return export_curves(stored, file, format)
    written = 0

    def counted() -> Iterator[Runs]:
        nonlocal written
        for runs in stored.runs(plans=format != "csv"):
            written += len(runs.jobs)
            yield runs

    fields = (*_FIELDS, "hypervolume") if stored.has_fronts else _FIELDS
    if format != "csv" or stored.has_measures:
        fields += ("measures",)
    _WRITERS[format](counted(), fields, file)
    return written


def _columns(runs: Runs, fields: Fields) -> dict[str, list[Any]]:
    columns = {name: records.column(runs.scores, name).tolist() for name in _NUMBERS}
    columns["fitness"] = [one if math.isfinite(one) else None for one in columns["fitness"]]
    columns["seconds"] = [round(one, 6) for one in columns["seconds"]]
    columns["instance"] = [runs.instance.name] * len(runs.jobs)
    columns["configuration"] = [runs.configuration.name] * len(runs.jobs)
    columns["algorithm"] = [runs.configuration.algorithm] * len(runs.jobs)
    columns["version"] = runs.versions
    columns["revision"] = [runs.revision] * len(runs.jobs)
    columns["code_digest"] = [runs.configuration.code_digest] * len(runs.jobs)
    columns["repeatable"] = [runs.configuration.time_limit is None] * len(runs.jobs)
    columns["task_count"] = [len(runs.instance.tasks)] * len(runs.jobs)
    columns["employee_count"] = [len(runs.instance.employees)] * len(runs.jobs)
    columns["measures"] = list(runs.measures)
    if "hypervolume" in fields:
        points = (front.points for front in runs.fronts or ())
        fronts = dict(zip(columns["seed"], points, strict=True)) if runs.fronts else None
        group = Group(runs.instance, runs.configuration, records.run_columns(runs.scores), fronts)
        columns["hypervolume"] = hypervolumes(group).tolist()
    return {name: columns[name] for name in fields}


def _fronts(runs: Runs) -> list[list[dict[str, Any]] | None]:
    """Each run's `front`. Where plans were not read, it has only durations and costs."""
    if runs.fronts is None:
        return [None] * len(runs.jobs)
    return [front.to_json(runs.instance, runs.settings) for front in runs.fronts]


def _write_jsonl(groups: Iterable[Runs], fields: Fields, file: BinaryIO) -> None:
    for runs in groups:
        rows = zip(*_columns(runs, fields).values(), strict=True)
        heads = (_encode(dict(zip(fields, row, strict=True)))[:-1] for row in rows)
        middle = f',"settings":{_encoded_settings(runs)},"dedication":'
        tails = (
            f',"order":{_encode(order) if order else "null"}'
            f',"front":{"null" if front is None else _encode(front)}'
            for order, front in zip(runs.orders, _fronts(runs), strict=True)
        )
        lines = (
            f"{head}{middle}[[{'],['.join(map(','.join, plan))}]]{tail}}}\n"
            for head, plan, tail in zip(heads, _encoded_plans(runs), tails, strict=True)
        )
        while text := "".join(islice(lines, 1 + _SETTINGS_BYTES // len(middle))):
            file.write(text.encode())


def _encoded_settings(runs: Runs) -> str:
    return _encode(runs.settings.to_json())


def _encoded_plans(runs: Runs) -> list[list[list[str]]]:
    """Most of a line is its plan, whose few distinct numbers are encoded only once."""
    instance, settings = runs.instance, runs.settings
    if any(task.staff for task in instance.tasks):
        shares = runs.dedication.tolist()
        return [[list(map(repr, row)) for row in plan] for plan in shares]
    rows = level_shares(instance, settings).tolist()
    texts = np.array([_encoded_row(tuple(row)) for row in rows], object)
    plans: list[list[list[str]]] = texts[np.arange(len(rows))[:, None], runs.levels].tolist()
    return plans


@cache
def _encoded_row(shares: tuple[float, ...]) -> list[str]:
    return list(map(repr, shares))


def _write_csv(groups: Iterable[Runs], fields: Fields, file: BinaryIO) -> None:
    has_fronts = "hypervolume" in fields
    file.write(",".join([*fields, "front"] if has_fronts else fields).encode() + b"\n")
    for runs in groups:
        columns = _columns(runs, fields)
        if has_fronts:
            columns["front"] = ["" if one is None else _encode(one) for one in _fronts(runs)]
        if "measures" in columns:
            columns["measures"] = list(map(_encode, columns["measures"]))
        for name in ("instance", "configuration", "algorithm"):
            columns[name] = [guard_cell(columns[name][0])] * len(runs.jobs)
        for name in ("feasible", "repeatable"):
            columns[name] = ["true" if one else "false" for one in columns[name]]
        text = io.StringIO()
        csv.writer(text, lineterminator="\n").writerows(zip(*columns.values(), strict=True))
        file.write(text.getvalue().encode())


def _write_parquet(groups: Iterable[Runs], fields: Fields, file: BinaryIO) -> None:
    try:
        import pyarrow as pa
        import pyarrow.parquet as pq
    except ImportError:
        raise TspmpError("Parquet needs pyarrow. Install it: pip install pyarrow") from None

    kinds = {name: pa.string() for name in fields}
    for name in _NUMBERS:
        kind = records.column(np.zeros(0, records.SCORE), name).dtype.kind
        kinds[name] = {"b": pa.bool_(), "f": pa.float64()}.get(kind, pa.int64())
    kinds |= {"revision": pa.int64(), "repeatable": pa.bool_()}
    kinds |= dict.fromkeys(("task_count", "employee_count"), pa.int64())
    if "hypervolume" in fields:
        kinds["hypervolume"] = pa.float64()
    kinds |= {"dedication": pa.list_(pa.list_(pa.float64())), "settings": pa.string()}
    kinds["measures"] = pa.map_(pa.string(), pa.float64())
    kinds |= {"order": pa.list_(pa.string())}
    of_plan = {name: kinds[name] for name in FrontPlan.model_fields}
    kinds |= {"front": pa.list_(pa.struct(of_plan))}
    schema = pa.schema(kinds)

    def as_batch(runs: Runs) -> Any:
        plans = pa.array(runs.dedication.ravel())
        for length in (len(runs.instance.tasks), len(runs.instance.employees)):
            plans = pa.ListArray.from_arrays(np.arange(0, len(plans) + 1, length), plans)
        settings = pa.repeat(_encoded_settings(runs), len(runs.jobs))
        columns = {
            **_columns(runs, fields),
            "dedication": plans,
            "settings": settings,
            "order": runs.orders,
            "front": _fronts(runs),
        }
        return pa.RecordBatch.from_pydict(columns, schema)

    with pq.ParquetWriter(file, schema, compression="zstd") as writer:
        pending, size = [], 0
        for batch in map(as_batch, groups):
            pending.append(batch)
            size += max(batch.nbytes, 2**13)  # A small batch is mostly overhead.
            if size >= _ROW_GROUP_BYTES:
                writer.write_table(pa.Table.from_batches(pending))
                pending, size = [], 0
        writer.write_table(pa.Table.from_batches(pending, schema))


_WRITERS = {"jsonl": _write_jsonl, "csv": _write_csv, "parquet": _write_parquet}
