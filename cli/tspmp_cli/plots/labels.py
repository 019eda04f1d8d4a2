"""Users' names as labels of a bounded size."""

import math
import unicodedata
from collections.abc import Sequence

from matplotlib.axes import Axes

from tspmp_cli.plots import fonts
from tspmp_core.campaigns.configuration import Configuration
from tspmp_core.stats.sizes import SizeClass
from tspmp_core.stats.sweeps import base_name, setting_text
from tspmp_core.text import count

FONT_SIZE = 9
CHARACTER = 0.071
"""The usual width of a letter, in inches."""
MOST_LABELS = 150
"""More rows or columns than this share the same room, and only some are labelled."""


def shorten(name: str, limit: int) -> str:
    """`name` in the room of `limit` usual letters. Its end, which often tells it apart, stays."""
    if width_in_inches([name]) > limit * CHARACTER:
        cut = min(limit, len(name) - 1)
        head, tail = name[: 2 * cut // 3], name[len(name) - cut // 3 :]
        while width_in_inches([f"{head}…{tail}"]) > limit * CHARACTER:
            head, tail = (head[:-1], tail) if len(head) > 2 * len(tail) else (head, tail[1:])
        name = f"{head.rstrip()}…{tail.strip()}"
    if any(unicodedata.bidirectional(letter) in ("R", "AL") for letter in name):
        return f"\u200e{name}\u200e"  # These marks keep the figures beside it in their order.
    return name


def short_names(names: Sequence[str], limit: int = 36) -> list[str]:
    """The names shortened. If that makes two alike, all are numbered."""
    short = [shorten(name, limit) for name in names]
    if len(set(short)) < len(short):
        return [f"{number}. {name}" for number, name in enumerate(short, 1)]
    return short


def configuration_names(configurations: Sequence[Configuration]) -> list[str]:
    """Short labels, in which a sweep's values stand without the settings' names."""
    names = []
    for one in configurations:
        values = ", ".join(map(setting_text, one.sweep.values()))
        names.append(f"{base_name(one.name, one.sweep)} ({values})" if one.sweep else one.name)
    return short_names(names, 30)


def size_title(size: SizeClass) -> str:
    """`20 tasks (9 instances)`."""
    return f"{size.label} {size.by} ({count(len(size.instances), 'instance')})"


def width_in_inches(labels: Sequence[str]) -> float:
    """The room that the longest label takes."""
    widths = (sum(map(fonts.letter_width, label)) for label in labels)
    return max(widths, default=0) * FONT_SIZE / 72


def extent(number: int, each: float) -> float:
    """The room for `number` rows or columns."""
    return each * min(number, MOST_LABELS)


def label_rows(axes: Axes, labels: Sequence[str]) -> None:
    """Name the rows at 0, 1, 2, … from the top."""
    rows = _labelled(labels)
    axes.set_yticks(rows, [labels[row] for row in rows])
    axes.set_ylim(len(labels) - 0.5, -0.5)
    axes.tick_params(axis="y", length=0)
    axes.spines["left"].set_visible(False)


def label_columns(axes: Axes, labels: Sequence[str], each: float) -> None:
    """Name the columns at 0, 1, 2, …, on a slant if they are only `each` wide."""
    columns = _labelled(labels)
    axes.set_xticks(columns, [labels[column] for column in columns])
    axes.tick_params(axis="x", length=0)
    if (angle := _angle(labels, each)) == 90:
        axes.tick_params(axis="x", labelrotation=angle)
    elif angle:
        for text in axes.get_xticklabels():
            text.set(rotation=angle, horizontalalignment="right", rotation_mode="anchor")


def column_label_height(labels: Sequence[str], each: float) -> float:
    """The room that `label_columns` takes."""
    return 0.2 + width_in_inches(labels) * math.sin(math.radians(_angle(labels, each)))


def _angle(labels: Sequence[str], each: float) -> int:
    """Long labels stand upright, because on a slant they would reach into the next panel."""
    width = width_in_inches(labels)
    return 0 if width < 0.92 * each else 45 if width < 2 * each else 90


def _labelled(labels: Sequence[str]) -> range:
    return range(0, len(labels), math.ceil(len(labels) / MOST_LABELS))
