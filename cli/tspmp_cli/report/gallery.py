"""Choosing and drawing the page's pictures, within a budget of time and bytes."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from functools import partial
from typing import NamedTuple

from matplotlib.figure import Figure

from tspmp_cli import plots
from tspmp_cli.plots.canvas import Units, encode
from tspmp_cli.plots.sweep import sweep_axes
from tspmp_cli.report.links import data_url
from tspmp_cli.report.plans import Plan
from tspmp_cli.views.teams import team_maps
from tspmp_core.errors import InputError
from tspmp_core.stats.archive import Archive
from tspmp_core.stats.comparison import Comparison
from tspmp_core.stats.teams import rank_teams, tries_every_team
from tspmp_core.study import Study

_EFFORT = 90.0
"""What all pictures may cost, in small charts. Counted, not timed, so that a page is repeatable."""
_ROOM = 5_000_000
"""Bytes for all pictures together."""
_ROWS_A_CHART, _CELLS_A_CHART = 10, 60
"""How many tasks, or written cells, cost as much as a small chart."""
_PIXELS_AN_INCH = 96
_WIDE = 540


class Picture(NamedTuple):
    """An image and its size in CSS pixels. A `wide` one scrolls on a narrow screen."""

    description: str
    url: str
    width: int
    height: int

    @property
    def wide(self) -> bool:
        return self.width > _WIDE


class _Wish(NamedTuple):
    description: str
    effort: float
    draw: Callable[[], Figure]


class Gallery:
    """The `summary` picture, and those `by_instance`. It is `complete` if none was left out.

    Every instance gets its most telling picture before any gets the next.
    """

    def __init__(
        self,
        parts: Sequence[Study],
        plans: Sequence[Sequence[Plan]],
        comparison: Comparison | None,
        archive: Archive,
        units: Units,
    ) -> None:
        self._archive, self._units = archive, units
        self._baseline = comparison.baseline if comparison else None
        self._effort, self._room = _EFFORT, _ROOM
        self.complete = True
        self.summary = None
        if comparison and any(contrast.duration for contrast in comparison.contrasts):
            what = f"Change in duration and cost against {comparison.baseline}"
            self.summary = self._draw(_Wish(what, 2, partial(plots.plot_effects, comparison)))
        self.by_instance: list[list[Picture]] = [[] for _ in parts]
        wishes = [
            [*self._of_runs(p), *self._of_plans(own)] for p, own in zip(parts, plans, strict=True)
        ]
        for turn in range(max(map(len, wishes))):
            for pictures, own in zip(self.by_instance, wishes, strict=True):
                pictures.extend(filter(None, map(self._draw, own[turn : turn + 1])))

    def _of_runs(self, part: Study) -> Iterator[_Wish]:
        units, groups = self._units, len(part.groups)
        feasible = any(group.runs["feasible"].any() for group in part.groups)
        if feasible and tries_every_team(part.campaign) and team_maps(ranking := rank_teams(part)):
            effort = 2 + 4 * groups / _CELLS_A_CHART
            yield _Wish("The effect of each team", effort, partial(plots.plot_teams, ranking))
        if feasible and sweep_axes(part.campaign.configurations):
            draw = partial(plots.plot_sweep, part, units=units)
            yield _Wish("Mean objective across the sweep", 1 + groups / _CELLS_A_CHART, draw)
        if feasible:
            draw = partial(plots.plot_distribution, part, units=units)
            yield _Wish("Objective by configuration", max(1, min(groups, 50) / _ROWS_A_CHART), draw)
            yield _Wish("Cost against duration", 1, partial(plots.plot_cost_duration, part, units))
        if part.done:
            yield _Wish("Convergence", 1.2, partial(plots.plot_convergence, part, self._archive))

    def _of_plans(self, plans: Sequence[Plan]) -> Iterator[_Wish]:
        if not plans:
            return
        (run, best), instance = plans[0], plans[0].explanation.instance
        title, tasks = f"{run.configuration}, seed {run.seed}", len(instance.tasks)
        by_task = 1 + tasks / _ROWS_A_CHART
        by_cell = tasks * len(instance.employees) / _CELLS_A_CHART
        draw = partial(plots.plot_gantt, best, self._units, f"Schedule of {title}")
        yield _Wish(f"Gantt chart of {title}", by_task, draw)
        draw = partial(plots.plot_load, best, self._units, f"Loads of {title}")
        yield _Wish(f"Loads of {title}", 1 + len(instance.employees) / _ROWS_A_CHART, draw)
        for other, plan in plans[1:]:
            if other.configuration == self._baseline:
                names = other.configuration, run.configuration
                draw = partial(plots.plot_difference, plan, best, names)
                yield _Wish(f"Dedications of {' and '.join(names)}", by_task + 2 * by_cell, draw)
        yield _Wish("Precedence graph", by_task, partial(plots.plot_precedence, instance))

    def _draw(self, wish: _Wish) -> Picture | None:
        if wish.effort <= self._effort:
            self._effort -= wish.effort
            with suppress(InputError):  # Too large to draw.
                figure = wish.draw()
                url = data_url("image/svg+xml", encode(figure, "svg"))
                if len(url) <= self._room:
                    self._room -= len(url)
                    width, height = (figure.get_size_inches() * _PIXELS_AN_INCH).astype(int)
                    return Picture(wish.description, url, width, height)
        self.complete = False
        return None
