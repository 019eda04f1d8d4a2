"""Which pairings help or hurt, as employee × employee heat maps."""

import numpy as np
from matplotlib import colormaps
from matplotlib.axes import Axes
from matplotlib.colors import CenteredNorm
from matplotlib.figure import Figure

from tspmp_cli.plots import canvas, heat_map, labels
from tspmp_cli.views.teams import TeamMap, team_maps
from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.stats.teams import TeamRanking

_CELL_WIDTH, _CELL_HEIGHT = 0.52, 0.32


@canvas.picture
def plot_teams(ranking: TeamRanking) -> Figure:
    """Draw each team's effect on duration and on cost.

    Args:
        ranking: What `rank_teams` returned.

    Returns:
        Heat maps of the change in per cent: employee × employee at each factor for pairs, or
        employee × factor for individuals.

    Raises:
        InputError: The teams have three or more members.
    """
    maps = team_maps(ranking)
    if not maps:
        remedy = "The `effects` picture shows larger teams."
        raise InputError(Diagnostic("a heat map shows only individuals and pairs", remedy))
    rows, columns = (labels.short_names(names, 22) for names in (maps[0].rows, maps[0].columns))
    width = max(2.4, labels.extent(len(columns), _CELL_WIDTH)) + labels.width_in_inches(rows)
    height = labels.extent(len(rows), _CELL_HEIGHT) + labels.column_label_height(columns, 0.52)
    figure = canvas.TitledFigure(
        2 * width + 1.4,
        (height + 0.5) * len(maps) / 2,
        f"{ranking.instance.name}: which teams matter",
        "The change that each team makes, in %. In brackets: its 95% interval includes zero.",
    )
    largest = max((abs(share) for one in maps for share in one.shares.values()), default=0)
    scale = CenteredNorm(halfrange=100 * largest or 1)
    panels = figure.subplots(len(maps) // 2, 2, squeeze=False)
    for axes, one in zip(panels.flat, maps, strict=True):
        _draw_map(axes, one, scale)
        labels.label_rows(axes, rows)
        labels.label_columns(axes, columns, _CELL_WIDTH)
    bar = figure.colorbar(panels[0, 0].collections[0], ax=panels, label="Change (%)", aspect=30)
    bar.outline.set_visible(False)
    return figure


def _draw_map(axes: Axes, team_map: TeamMap, scale: CenteredNorm) -> None:
    values = np.full((len(team_map.rows), len(team_map.columns)), np.nan)
    for at, share in team_map.shares.items():
        values[at] = 100 * share
    heat_map.draw(axes, values, colormaps["RdBu_r"], scale, team_map.text)
    axes.set_title(team_map.title, loc="left", weight="bold")
