"""The bytes of a run: its score, and the attachments that some runs have besides."""

from __future__ import annotations

import io
import json
import struct
import zlib
from collections.abc import Mapping, Sequence
from operator import itemgetter
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from tspmp_core.campaigns.study import RUN_COLUMNS, Points
from tspmp_core.model.result import CurvePoint

if TYPE_CHECKING:
    from tspmp_core.evaluator.front import Member
    from tspmp_core.planning.solving import Outcome

_FIELDS = {
    "version": "H",  # The release's position among the campaign's versions. 0: not recorded.
    "seed": "q",
    "evaluations": "q",
    "seconds": "f",
    "feasible": "?",
    **dict.fromkeys(("value", "objective", "duration", "cost", "overwork"), "d"),
    # Both count tasks, so two bytes hold either. Format 1 gave all four to `undt`, which left the
    # upper two at 0, so its records are read as they are.
    "undt": "H",
    "overstaffed": "H",
    "reqsk": "i",
    "notwork": "i",
    "overdue": "d",
    "overspend": "d",
}
SCORE = np.dtype([(name, f"<{code}") for name, code in _FIELDS.items()])
_pack = struct.Struct("<" + "".join(_FIELDS.values())).pack
_in_stored_order = itemgetter(*_FIELDS)

CURVE_POINTS = 200
CURVE_SEEDS = 30
_CURVES = 10_000

Scores = NDArray[np.void]


def pack_score(version: int, seed: int, outcome: Outcome) -> bytes:
    """One run as a `SCORE` record."""
    fields = outcome.totals._asdict()
    fields.update(
        version=version, seed=seed, evaluations=outcome.search.evaluations, seconds=outcome.seconds
    )
    return _pack(*_in_stored_order(fields))


def column(scores: Scores, name: str) -> NDArray[np.generic]:
    """A field of the scores, or their fitness, which is derived as the evaluator does."""
    if name != "fitness":
        return scores[name]
    with np.errstate(divide="ignore", over="ignore"):
        return np.reciprocal(scores["value"].astype(np.float64))


def run_columns(scores: Scores) -> NDArray[np.void]:
    """The scores as a `Study` holds them."""
    table = np.empty(len(scores), RUN_COLUMNS)
    for name in RUN_COLUMNS.names or ():
        table[name] = column(scores, name)
    return table


def attachments(outcome: Outcome, keeps_curve: bool) -> dict[str, bytes]:
    """What a run keeps besides score and plan, by kind. Traces are kept where curves are."""
    search, recorder, found = outcome.search, outcome.recorder, {}
    if keeps_curve and search.curve is not None:
        found["curves"] = pack_curve(search.curve)
    if search.order is not None:
        found["orders"] = pack_order(search.order)
    if front := outcome.front:
        found |= {"fronts": pack_front(front), "front_plans": pack_front_plans(front)}
        if front[0].losses:
            found["front_losses"] = np.array([one.losses for one in front], "<f8").tobytes()
    if (factors := outcome.factors) is not None:
        found["factors"] = factors.astype("<f8").tobytes()
    if (measures := outcome.measures) or recorder:
        traces = recorder.traces if recorder else {}
        both = measures, {name: own[-1][1] for name, own in traces.items()}
        found["measures"] = json.dumps(both, separators=(",", ":")).encode()
    if recorder and keeps_curve:
        found["traces"] = zlib.compress(json.dumps(recorder.traces).encode(), 1)
        if (chances := recorder.probabilities) is not None:
            found["probabilities"] = zlib.compress(
                (chances * 1e4).round().astype("<u2").tobytes(), 1
            )
    return found


def unpack_measures(data: bytes | None) -> tuple[dict[str, float], dict[str, float]]:
    """Those of a model file, and those that the algorithm recorded."""
    of_plan, recorded = json.loads(data) if data else ({}, {})
    return of_plan, recorded


def unpack_details(kept: Mapping[str, bytes], employees: int, tasks: int) -> dict[str, Any]:
    """The fields of a `RunResult` that these attachments hold."""
    fields: dict[str, Any] = {}
    if "curves" in kept:
        fields["curve"] = unpack_curve(kept["curves"])
    if "factors" in kept:
        fields["factors"] = np.frombuffer(kept["factors"], "<f8").tolist()
    if "traces" in kept:
        fields["traces"] = json.loads(zlib.decompress(kept["traces"]))
    if "probabilities" in kept:
        parts = np.frombuffer(zlib.decompress(kept["probabilities"]), "<u2")
        fields["probabilities"] = (parts.reshape(employees, tasks, -1) / 1e4).tolist()
    return fields


def pack_order(order: NDArray[np.int64]) -> bytes:
    return order.astype("<u2").tobytes()


def unpack_order(data: bytes, names: Sequence[str]) -> tuple[str, ...]:
    return tuple(names[j] for j in np.frombuffer(data, "<u2").tolist())


def pack_front(front: Sequence[Member]) -> bytes:
    """The duration and cost of each plan, which is all that statistics need."""
    return np.array([(one.duration, one.cost) for one in front], "<f8").tobytes()


def unpack_front(data: bytes, objectives: int = 2) -> Points:
    return np.frombuffer(data, "<f8").reshape(-1, objectives)


def pack_front_plans(front: Sequence[Member]) -> bytes:
    """For each plan: its levels, whether it has an order, and that order if so."""
    parts = []
    for _, _, levels, order, _ in front:
        parts += [levels.tobytes(), b"\0" if order is None else b"\1" + pack_order(order)]
    return zlib.compress(b"".join(parts), 1)


def unpack_front_plans(
    data: bytes, names: Sequence[str], employees: int
) -> tuple[NDArray[np.uint8], list[tuple[str, ...] | None]]:
    """The levels, `[plan, employee, task]`, and the orders."""
    stream, plans, orders = io.BytesIO(zlib.decompress(data)), [], []
    while plan := stream.read(len(names) * employees):
        plans.append(plan)
        has_order = stream.read(1) == b"\1"
        orders.append(unpack_order(stream.read(2 * len(names)), names) if has_order else None)
    levels = np.frombuffer(b"".join(plans), np.uint8).reshape(-1, len(names), employees)
    return levels.transpose(0, 2, 1), orders


def curve_seeds(groups: int) -> int:
    """How many seeds of each group keep their curve, which is several times the rest of a run."""
    return max(1, min(CURVE_SEEDS, _CURVES // groups))


def pack_curve(curve: NDArray[np.float64]) -> bytes:
    """A long curve is thinned evenly. Its ends and its first feasible point stay."""
    points = np.asarray(curve, "<f8").reshape(-1, 3)
    if len(points) > CURVE_POINTS:
        even = np.linspace(0, len(points) - 1, CURVE_POINTS - 1).round().astype(int)
        points = points[np.union1d(even, points[:, 2].argmax())]
    return zlib.compress(points.T.tobytes(), 1)


def unpack_curve(data: bytes) -> tuple[CurvePoint, ...]:
    points = np.frombuffer(zlib.decompress(data), "<f8").reshape(3, -1).T.tolist()
    return tuple(CurvePoint(int(at), value, bool(feasible)) for at, value, feasible in points)
