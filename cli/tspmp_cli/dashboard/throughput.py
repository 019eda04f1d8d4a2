"""A campaign's runs a second over time. The page draws it, as it changes with every update."""

from bisect import bisect_right
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

from tspmp_cli.dashboard.monitor import CampaignState

_MOST_BARS = 60
_LEAST_BAR_SECONDS = 2


class Throughput(NamedTuple):
    """The mean `rates` in equal parts of the `seconds` since the first run."""

    rates: Sequence[float]
    seconds: float


def throughput(campaign: CampaignState, now: float) -> Throughput | None:
    """Up to the campaign's last run, or up to `now` if it goes on. None if there is too little."""
    points = list(campaign.history)
    if points and not campaign.status.ended and now > points[-1][0]:
        points.append((now, campaign.status.done))
    if not points or (seconds := points[-1][0] - points[0][0]) < _LEAST_BAR_SECONDS:
        return None
    bars = min(_MOST_BARS, int(seconds / _LEAST_BAR_SECONDS))
    width = seconds / bars
    done = [_done_at(points, points[0][0] + bar * width) for bar in range(bars + 1)]
    return Throughput([max(0.0, b - a) / width for a, b in pairwise(done)], seconds)


def _done_at(points: Sequence[tuple[float, int]], at: float) -> float:
    after = bisect_right(points, at, key=lambda point: point[0])
    if after == len(points):
        return points[-1][1]
    (start, first), (end, last) = points[after - 1], points[after]
    return first + (last - first) * (at - start) / (end - start)
