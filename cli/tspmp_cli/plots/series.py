"""What the pictures of several configurations share: which are drawn, and their legend."""

from collections import defaultdict
from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.lines import Line2D
from numpy.typing import ArrayLike, NDArray

from tspmp_cli.plots import canvas, labels
from tspmp_cli.plots.styles import MOST_SERIES as MOST_SERIES
from tspmp_cli.plots.styles import Style
from tspmp_cli.plots.styles import styles as styles
from tspmp_core.campaigns.configuration import Configuration
from tspmp_core.campaigns.study import Group, Study
from tspmp_core.stats.selection import goal, only_instance
from tspmp_core.stats.standings import rank_key
from tspmp_core.stats.sweeps import swept_settings

WIDTH = 5.2
_STEPS = 100
_MARKER_SPACING = 0.22
"""The distance between a line's markers, as a share of its panel's diagonal."""


def best_groups(study: Study, most: int) -> tuple[dict[str, Group], str]:
    """At most `most` groups by their labels, in the campaign's order, and a remark on the rest."""
    only_instance(study)
    groups = {group.configuration.name: group for group in study.groups}
    ranking = sorted(groups, key=lambda name: rank_key(groups[name]))
    chosen, remark = best_configurations(study, ranking, most)
    return {label: groups[one.name] for label, one in chosen.items()}, remark


def best_configurations(
    study: Study, ranking: Sequence[str], most: int, baseline: str | None = None
) -> tuple[dict[str, Configuration], str]:
    """The first `most` of `ranking` by their labels, in the campaign's order, and a remark.

    A `baseline` is among them wherever it ranks.
    """
    kept, remark = list(ranking[:most]), " Partial results." * study.partial
    best = f"best {most}"
    if baseline and baseline not in kept:
        kept[-1], best = baseline, f"baseline and the best {most - 1}"
    if len(ranking) > most:
        remark += f" The {best} of {len(ranking):,} configurations."
    chosen = [one for one in study.campaign.configurations if one.name in kept]
    if swept := swept_settings(one.sweep for one in chosen):
        remark += f" In brackets: {', '.join(swept)}."
    return dict(zip(labels.configuration_names(chosen), chosen, strict=True)), remark


def goal_warning(groups: Sequence[Group]) -> str:
    """A remark for a picture of objectives that cannot be compared."""
    several = len({goal(group) for group in groups}) > 1
    return " The objectives are not comparable: weights, limits or model differ." * several


def rules_differ(groups: Sequence[Group]) -> bool:
    """Whether the groups of one instance solve different problems, if only by their teams."""
    settings = ((group.settings, group.instance) for group in groups)
    rules = {
        (s.teams_of(on), s.combine, s.overwork, s.unskilled, s.levels, s.model, s.scenarios)
        for s, on in settings
    }
    return len(rules) > 1 or len({group.configuration.changes for group in groups}) > 1


def label_with_hits(name: str, group: Group) -> str:
    """A group's label, which says how many runs are feasible if the picture leaves some out."""
    hits, runs = int(group.runs["feasible"].sum()), len(group.runs)
    if not runs:
        return f"{name} ({'all jobs failed' if group.failed else 'no run yet'})"
    return name if hits == runs else f"{name} ({hits}/{runs} feasible)"


def say_if_empty(axes: Axes, drawn: bool, message: str = "No feasible run") -> None:
    """Put `message` in place of a scale that would mean nothing."""
    if not drawn:
        axes.text(0.5, 0.5, message, ha="center", color=canvas.MUTED, transform=axes.transAxes)
        axes.set_xticks([])


def steps(first: float, last: float) -> NDArray[np.float64]:
    """Where to sample a curve so that it is smooth on a linear and on a log axis."""
    return np.union1d(np.linspace(first, last, _STEPS), np.geomspace(first, last, _STEPS))


def draw_curve(axes: Axes, x: ArrayLike, y: ArrayLike, style: Style, turn: float) -> list[Artist]:
    """A line that ends in a marker. `turn`, from 0 to 1, shifts its other markers along it.

    With a turn of its own, a line shows even where another one covers it.
    """
    every = turn * _MARKER_SPACING, _MARKER_SPACING
    (line,) = axes.plot(x, y, **style.line(), markevery=every, markerfacecolor="white")
    end = np.asarray(line.get_xydata())[-1:]
    return [line, *axes.plot(*end.T, **style.line(), clip_on=False, zorder=3)]


def add_legend(
    figure: canvas.TitledFigure, drawn: Mapping[str, Sequence[Artist]], missing: str
) -> None:
    """Give each series that can be seen one entry, and account for the others in a note.

    Args:
        figure: The picture.
        drawn: Each series' artists by its label. The first one stands for it in the legend.
        missing: What the note says before the series that have no point, such as `No run`.
    """
    alike = defaultdict(list)
    for label, artists in drawn.items():
        alike[_points(artists)].append(label)
    absent, entries, notes = alike.pop(b"", []), {}, []
    for first, *twins in alike.values():
        handle = drawn[first][0]
        entries[f"{first} and {len(twins)} more" if twins else first] = handle
        if twins:
            notes.append(f"The same as {first}: {'; '.join(twins)}.")
        for artist in (artist for twin in twins for artist in drawn[twin]):
            if isinstance(artist, Line2D):
                artist.remove()
            elif isinstance(handle, Line2D):
                artist.set(color=handle.get_color())
    if absent:
        notes.append(f"{missing}: {'; '.join(absent)}.")
    figure.add_legend(entries, " ".join(notes))


def _points(artists: Sequence[Artist]) -> bytes:
    """The distinct points of each line among `artists`, to seven digits."""
    lines = (np.asarray(a.get_xydata(), np.float32) for a in artists if isinstance(a, Line2D))
    points = [np.unique(xy[np.isfinite(xy).all(axis=1)], axis=0).tobytes() for xy in lines]
    return b"|".join(points) if any(points) else b""
