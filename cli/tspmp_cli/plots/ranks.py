"""Demšar's diagram (2006) of mean ranks, with the bars from tests of each pair."""

import math
from collections.abc import Mapping, Sequence
from typing import NamedTuple

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from tspmp_cli.plots import canvas, labels, series
from tspmp_cli.plots.styles import Style
from tspmp_core.campaigns.study import Study
from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.stats.comparison import Comparison, compare
from tspmp_core.stats.findings import p_equals
from tspmp_core.stats.pairwise import TEST_NAMES, PairTest, undecided_runs
from tspmp_core.stats.sizes import size_classes
from tspmp_core.text import and_list, count

_MOST_NAMES, _MOST_UNJOINED = 60, 3
# Lengths in inches, which are also the unit of each panel's y axis. It points down.
_ROW, _BAR, _ABOVE, _CAPTION = 0.19, 0.075, 0.3, 0.24
_SCALE, _PADDING = 2.6, 0.16

_Names = Mapping[str, tuple[str, Style]]
"""The label and the style of each configuration that is drawn."""


class _Bar(NamedTuple):
    """Joins the mean ranks from `left` to `right`. Bars on one `level` do not touch."""

    left: float
    right: float
    level: int


@canvas.picture
def plot_ranks(study: Study, comparison: Comparison | None = None, by: str | None = None) -> Figure:
    """Draw the configurations' mean ranks, with bars over those that are not shown to differ.

    Args:
        study: The runs on two or more instances. Of many configurations, the best 60 are drawn.
        comparison: What `compare` returned for them. By default, `compare(study)`.
        by: `tasks`, `employees`, `skills` or `arcs`, for a diagram for each size of instance.

    Returns:
        The diagram, with `compare`'s verdict on each pair.

    Raises:
        InputError: Fewer than two configurations, or than two instances, can be ranked.
    """
    comparison = comparison or compare(study)
    panels, baseline, measure = {"": comparison}, comparison.baseline, comparison.measure
    if by and comparison.post_hoc:
        classes = size_classes(study.campaign.instances, by)
        panels = {
            f"{one.label} {by}": compare(one.of(study), baseline, measure=measure)
            for one in classes
        }
    unranked = [title for title, one in panels.items() if not one.post_hoc]
    panels = {title: one for title, one in panels.items() if one.post_hoc}
    if not panels or not comparison.post_hoc:
        raise InputError(_too_few(comparison, by))
    ranking = list(comparison.post_hoc.mean_ranks)
    chosen, remark = series.best_configurations(study, ranking, _MOST_NAMES)
    if left_out := len(study.campaign.configurations) - len(ranking):
        remark += f" Not ranked, as the {measure} differs: {count(left_out, 'configuration')}."
    if unranked:
        remark += f" Too few instances with {', '.join(unranked)}."
    looks = series.styles(list(chosen.values()))
    names = {one.name: (label, looks[at]) for at, (label, one) in enumerate(chosen.items())}
    tests = {pair.test or "sign" for one in panels.values() for pair in _pairs(one, names)}
    method = " or ".join(name for test, name in TEST_NAMES.items() if test in tests)
    if unjoined := [text for one in panels.values() for text in _unjoined(one, names)]:
        few = len(unjoined) <= _MOST_UNJOINED and len(panels) == 1
        listed = and_list(unjoined) if few else f"{count(len(unjoined), 'pair')}; see compare"
        remark += f" Undecided too, but not under one bar: {listed}."
    left, right = _margins(list(panels.values()), names)
    width = max(series.WIDTH, _SCALE + 0.02 * len(names) + left + right + _PADDING)
    scale = width - left - right - _PADDING
    heights = [_depth(one, names) + _ABOVE + _CAPTION for one in panels.values()]
    figure = canvas.TitledFigure(
        width,
        sum(heights) + 0.16 * len(heights),
        f"{comparison.name}: mean ranks",
        f"By the median {measure} on each instance; 1 is best. A bar joins those of which none is "
        f"shown to beat another (pair by pair at 0.05, by {method}).{remark}",
    )
    grid = figure.subplots(len(panels), squeeze=False, height_ratios=heights)
    for axes, (title, one) in zip(grid.flat, panels.items(), strict=True):
        _draw_diagram(axes, one, names, title, (left / scale, right / scale))
    return figure


def _too_few(comparison: Comparison, by: str | None) -> Diagnostic:
    if comparison.post_hoc:
        return Diagnostic(
            f"no two ranked instances have the same number of {by}", "Leave out --by."
        )
    return Diagnostic(
        "ranks take two or more instances, with runs of configurations that share an objective",
        "On one instance, draw `distribution` or `effects`.",
    )


def _ranks(comparison: Comparison, names: _Names) -> dict[str, float]:
    """The mean ranks of those that are drawn, best first."""
    assert comparison.post_hoc
    return {name: rank for name, rank in comparison.post_hoc.mean_ranks.items() if name in names}


def _pairs(comparison: Comparison, names: _Names) -> list[PairTest]:
    assert comparison.post_hoc
    return [
        one for one in comparison.post_hoc.pairwise if one.first in names and one.second in names
    ]


def _runs(comparison: Comparison, names: _Names) -> list[tuple[str, ...]]:
    pairs = _pairs(comparison, names)
    tested = {name for one in pairs for name in (one.first, one.second)}
    return undecided_runs([name for name in _ranks(comparison, names) if name in tested], pairs)


def _unjoined(comparison: Comparison, names: _Names) -> list[str]:
    """The pairs without a verdict that no bar can join, as a pair between them has one."""
    runs = [set(run) for run in _runs(comparison, names)]
    return [
        f"{names[one.first][0]} against {names[one.second][0]}"
        for one in _pairs(comparison, names)
        if not one.decided and not any({one.first, one.second} <= run for run in runs)
    ]


def _bars(comparison: Comparison, names: _Names) -> list[_Bar]:
    ranks, bars = _ranks(comparison, names), list[_Bar]()
    apart = 0.04 * max(ranks.values())
    for run in _runs(comparison, names):
        own = [ranks[name] for name in run]
        if len(own) > 1 and not (bars and own[-1] <= bars[-1].right):
            taken = {bar.level for bar in bars if bar.right + apart > own[0]}
            bars.append(_Bar(own[0], own[-1], min({*range(len(bars) + 1)} - taken)))
    return bars


def _margins(panels: Sequence[Comparison], names: _Names) -> list[float]:
    """The room for the better half's names on the left, and for the others' on the right."""
    sides: tuple[list[str], list[str]] = [], []
    for ranks in (_ranks(one, names) for one in panels):
        for at, (name, rank) in enumerate(ranks.items()):
            sides[at >= len(ranks) / 2].append(f"{names[name][0]}  {rank:.2f} ")
    return [labels.width_in_inches(side) + 0.2 for side in sides]


def _first_row(bars: Sequence[_Bar]) -> float:
    return 0.2 + _BAR * max((bar.level + 1 for bar in bars), default=0)


def _depth(comparison: Comparison, names: _Names) -> float:
    """The room below the scale."""
    rows = math.ceil(len(_ranks(comparison, names)) / 2)
    return _first_row(_bars(comparison, names)) + _ROW * (rows - 0.5)


def _draw_diagram(
    axes: Axes,
    comparison: Comparison,
    names: _Names,
    title: str,
    margins: tuple[float, float],
) -> None:
    """`margins` is the room for the names on each side, as shares of the scale's length."""
    test, ranks, bars = comparison.post_hoc, _ranks(comparison, names), _bars(comparison, names)
    assert test
    last = len(test.mean_ranks) if len(ranks) == len(test.mean_ranks) else max(ranks.values())
    last = max(2, math.ceil(last))
    span = last - 1
    axes.set_axis_off()
    axes.set_xlim(1 - margins[0] * span, last + margins[1] * span)
    axes.set_ylim(_depth(comparison, names), -_ABOVE - _CAPTION)
    axes.text(
        0.008, -_ABOVE - 0.06, _tests(comparison, title), transform=axes.get_yaxis_transform()
    )
    _draw_scale(axes, last)
    for left, right, level in bars:
        ends = left - 0.002 * span, right + 0.002 * span
        axes.hlines(
            0.12 + _BAR * level, *ends, canvas.INK, linewidth=2.4, capstyle="projecting", zorder=3
        )
    for at, (name, rank) in enumerate(ranks.items()):
        label, style = names[name]
        is_left = at < len(ranks) / 2
        y = _first_row(bars) + _ROW * (at if is_left else len(ranks) - 1 - at)
        x = 1 - 0.03 * span if is_left else last + 0.03 * span
        axes.plot([rank, rank, x], [0, y, y], color=style.colour, linewidth=0.8)
        axes.plot(rank, 0, style.marker, color=style.colour, markersize=4.5, zorder=4)
        text, side = (
            (f"{label}  {rank:.2f} ", "right") if is_left else (f" {rank:.2f}  {label}", "left")
        )
        axes.text(x, y, text, ha=side, va="center", in_layout=False)


def _draw_scale(axes: Axes, last: int) -> None:
    steps = MaxNLocator(10, steps=[1, 2, 5, 10], integer=True).tick_values(1, last)
    ticks = [1, *(tick for tick in steps if 1 + 0.05 * last < tick <= last)]
    axes.hlines(0, 1, last, canvas.MUTED, linewidth=0.8)
    axes.vlines(ticks, -0.06, 0, canvas.MUTED, linewidth=0.8)
    for tick in ticks:
        axes.text(tick, -0.1, f"{tick:,.0f}", ha="center")


def _tests(comparison: Comparison, title: str) -> str:
    test, friedman = comparison.post_hoc, comparison.friedman
    assert test
    assert friedman
    text = (f"{title}: " if title else "") + count(test.instances, "instance")
    if test.tied_instances:
        text += f" (all tie on {test.tied_instances:,})"
    name = "sign test" if len(test.mean_ranks) == 2 else "Friedman's test"
    return f"{text}, {name} {p_equals(friedman.p)}"
