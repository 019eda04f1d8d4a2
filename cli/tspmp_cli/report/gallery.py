"""Choosing and drawing the page's pictures, within a budget of time and bytes."""

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import NamedTuple

from matplotlib.figure import Figure

from tspmp_cli import plots
from tspmp_cli.plots.canvas import Units, encode
from tspmp_cli.plots.series import rules_differ
from tspmp_cli.plots.sweep import sweep_axes
from tspmp_cli.plots.trace import recorded, with_probabilities
from tspmp_cli.report.data_urls import data_url
from tspmp_cli.report.plans import ShownPlan
from tspmp_cli.views.teams import team_maps
from tspmp_core.campaigns.study import Study
from tspmp_core.errors import InputError
from tspmp_core.evaluator.explanation import Explanation
from tspmp_core.model.measures import FEASIBLE_SHARE, MINOR_RISK_MEASURES
from tspmp_core.model.result import RunResult
from tspmp_core.stats.archive import Archive
from tspmp_core.stats.comparison import Comparison
from tspmp_core.stats.fronts import has_fronts
from tspmp_core.stats.measures import own_measures
from tspmp_core.stats.sizes import SIZES, size_classes
from tspmp_core.stats.teams import rank_teams, tries_every_team

_MOST_EFFORT = 90.0
"""The drawing budget, where a small chart costs 1. Unlike a time limit, it is repeatable."""
_MOST_BYTES = 5_000_000
"""Bytes for all pictures together."""
_ROWS_PER_CHART, _CELLS_PER_CHART = 10, 60
"""How many tasks, or written cells, cost as much as a small chart."""
_MOST_MEASURES = 4
_PIXELS_PER_INCH = 96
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


class _Request(NamedTuple):
    """A picture that is drawn only if its `effort` still fits the budget."""

    description: str
    effort: float
    draw: Callable[[], Figure]


class Gallery:
    """The page's pictures: one `summary`, those `across` the instances, and `by_instance`.

    Pictures are drawn until the budget is spent. Every instance gets its first picture before any
    gets a second. `complete` says whether all were drawn.
    """

    def __init__(
        self,
        parts: Sequence[Study],
        plans: Sequence[Sequence[ShownPlan]],
        comparison: Comparison | None,
        archive: Archive,
        units: Units,
    ) -> None:
        self._archive, self._units = archive, units
        self._baseline = comparison.baseline if comparison else None
        self._effort, self._bytes_left = _MOST_EFFORT, _MOST_BYTES
        self.complete = True
        self.summary = None
        if comparison and any(contrast.duration for contrast in comparison.contrasts):
            what = f"Change in duration and cost against {comparison.baseline}"
            self.summary = self._draw(_Request(what, 2, partial(plots.plot_effects, comparison)))
        self.across = [*filter(None, map(self._draw, self._across(parts, comparison)))]
        self.by_instance: list[list[Picture]] = [[] for _ in parts]
        requests = [
            [*self._of_runs(p), *self._of_plans(own)] for p, own in zip(parts, plans, strict=True)
        ]
        for turn in range(max(map(len, requests))):
            for pictures, own in zip(self.by_instance, requests, strict=True):
                pictures.extend(filter(None, map(self._draw, own[turn : turn + 1])))

    def _across(self, parts: Sequence[Study], comparison: Comparison | None) -> Iterator[_Request]:
        if not comparison or not (test := comparison.post_hoc):
            return
        if test.tied_instances == test.instances:  # As when no run is feasible.
            return
        study, ranked = _joined(parts), len(test.mean_ranks)
        if ranked > 2:
            draw = partial(plots.plot_ranks, study, comparison)
            yield _Request("Mean ranks, and which of them differ", 1 + ranked / 50, draw)
        one_goal = comparison.measure == "objective" and ranked == len(parts[0].groups)
        if one_goal and not rules_differ(parts[0].groups):
            draw = partial(plots.plot_ecdf, study, self._archive)
            yield _Request("Targets reached against plans evaluated", 1 + len(parts) / 10, draw)
        sizes = (by for by in SIZES if len(size_classes(study.campaign.instances, by)) > 1)
        if by := next(sizes, None):
            draw = partial(plots.plot_trend, study, comparison, by)
            yield _Request(f"Change in {comparison.measure} by the number of {by}", 1.5, draw)

    def _of_runs(self, part: Study) -> Iterator[_Request]:
        units, groups = self._units, len(part.groups)
        feasible = any(group.runs["feasible"].any() for group in part.groups)
        if feasible and has_fronts(part):
            yield _Request("Attainment surfaces", 1.5, partial(plots.plot_front, part, units))
        if feasible and tries_every_team(part.campaign) and team_maps(ranking := rank_teams(part)):
            effort = 2 + 4 * groups / _CELLS_PER_CHART
            yield _Request("The effect of each team", effort, partial(plots.plot_teams, ranking))
        if feasible and sweep_axes(part.campaign.configurations):
            draw = partial(plots.plot_sweep, part, units=units)
            yield _Request("Mean objective across the sweep", 1 + groups / _CELLS_PER_CHART, draw)
        if feasible:
            draw = partial(plots.plot_distribution, part, units=units)
            yield _Request(
                "Objective by configuration", max(1, min(groups, 50) / _ROWS_PER_CHART), draw
            )
            yield _Request(
                "Cost against duration", 1, partial(plots.plot_cost_duration, part, units)
            )
        if part.done:
            yield _Request("Convergence", 1.2, partial(plots.plot_convergence, part, self._archive))
        traced = recorded(part)
        main = [name for name in own_measures(part) if name not in MINOR_RISK_MEASURES]
        for name in main[:_MOST_MEASURES]:
            if name in traced:
                draw = partial(plots.plot_trace, part, self._archive, name)
                yield _Request(f"The trace of {name}", 1.5, draw)
            elif feasible and name != "violation":
                draw = partial(plots.plot_distribution, part, name, units)
                yield _Request(f"{name} by configuration", 1.5, draw)
        if with_probabilities(part):
            draw = partial(plots.plot_probabilities, part, self._archive)
            yield _Request("PBIL’s last probabilities", 2, draw)

    def _of_plans(self, plans: Sequence[ShownPlan]) -> Iterator[_Request]:
        if not plans:
            return
        (run, best), instance = plans[0], plans[0].explanation.instance
        title, tasks = f"{run.configuration}, seed {run.seed}", len(instance.tasks)
        by_task = 1 + tasks / _ROWS_PER_CHART
        by_cell = tasks * len(instance.employees) / _CELLS_PER_CHART
        draw = partial(plots.plot_gantt, best, self._units, f"Schedule of {title}")
        yield _Request(f"Gantt chart of {title}", by_task, draw)
        draw = partial(plots.plot_load, best, self._units, f"Loads of {title}")
        yield _Request(f"Loads of {title}", 1 + len(instance.employees) / _ROWS_PER_CHART, draw)
        if FEASIBLE_SHARE in run.measures:
            yield _Request(f"Risk of {title}", 1 + 4 * by_cell, partial(self._risk, run, best))
        for other, plan in plans[1:]:
            if other.configuration == self._baseline:
                names = other.configuration, run.configuration
                draw = partial(plots.plot_difference, plan, best, names)
                yield _Request(f"Dedications of {' and '.join(names)}", by_task + 2 * by_cell, draw)
        yield _Request("Precedence graph", by_task, partial(plots.plot_precedence, instance))

    def _risk(self, run: RunResult, plan: Explanation) -> Figure:
        title = f"Risk of {run.configuration}, seed {run.seed}"
        return plots.plot_risk(plan.with_risk(seed=run.seed), self._units, title)

    def _draw(self, request: _Request) -> Picture | None:
        if request.effort <= self._effort:
            self._effort -= request.effort
            with suppress(InputError):  # Too large to draw.
                figure = request.draw()
                url = data_url("image/svg+xml", encode(figure, "svg"))
                if len(url) <= self._bytes_left:
                    self._bytes_left -= len(url)
                    width, height = (figure.get_size_inches() * _PIXELS_PER_INCH).astype(int)
                    return Picture(request.description, url, width, height)
        self.complete = False
        return None


def _joined(parts: Sequence[Study]) -> Study:
    """The study that `by_instance` made `parts` of."""
    instances = tuple(part.campaign.instances[0] for part in parts)
    campaign = parts[0].campaign.model_copy(update={"instances": instances})
    return replace(parts[0], campaign=campaign, groups=tuple(g for p in parts for g in p.groups))
