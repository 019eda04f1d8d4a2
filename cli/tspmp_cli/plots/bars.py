"""Tasks and absences as bars along the axis of time."""

from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from tspmp_cli.plots import canvas
from tspmp_cli.views.plan_words import critical_path
from tspmp_core.evaluator.explanation import Explanation, ScheduledTask

Corners = list[tuple[float, float]]
AWAY = "Somebody is away"
"""The legend's words for a pause and for an absence."""
_TEAM_HATCH, _AWAY_HATCH, _AWAY = "////", "xxxx", "#b4bbc5"


def bar(row: float, start: float, end: float, half: float = 0.33) -> Corners:
    return [(start, row - half), (end, row - half), (end, row + half), (start, row + half)]


def colour(task: ScheduledTask) -> str:
    return canvas.ORANGE if task.critical else canvas.SKY


def draw_tasks(
    axes: Axes, plan: Explanation, tasks: Sequence[tuple[int, ScheduledTask]]
) -> dict[str, Artist]:
    """Draw each task in its row, and return the legend's entries. A wait has a thin bar."""
    bars = [bar(row, one.start, one.end, 0.1 if one.needs_nobody else 0.33) for row, one in tasks]
    axes.add_collection(PolyCollection(bars, facecolor=[colour(task) for _, task in tasks]))
    entries: dict[str, Artist] = {critical_path(plan).capitalize(): Patch(facecolor=canvas.ORANGE)}
    if not all(task.critical for _, task in tasks):
        entries["Other tasks"] = Patch(facecolor=canvas.SKY)
    if teamed := [bar(row, task.start, task.end) for row, task in tasks if task.factor != 1]:
        hatched = PolyCollection(teamed, hatch=_TEAM_HATCH, facecolor="none")
        axes.add_collection(hatched).set(edgecolor=canvas.INK, linewidth=0)
        key = Patch(facecolor="white", edgecolor=canvas.INK, hatch=_TEAM_HATCH, linewidth=0)
        entries["A team’s factor on the time"] = key
    if paused := [bar(row, *one) for row, task in tasks for one in task.pauses]:
        entries[AWAY] = absences(axes, paused, "white")
    return entries


def absences(axes: Axes, bars: Sequence[Corners], ground: str = "none") -> Artist:
    """Hatch these bars, and return their key for the legend."""
    drawn = PolyCollection(bars, hatch=_AWAY_HATCH, facecolor=ground, edgecolor=_AWAY, linewidth=0)
    axes.add_collection(drawn)
    return Patch(facecolor="white", edgecolor=_AWAY, hatch=_AWAY_HATCH, linewidth=0)
