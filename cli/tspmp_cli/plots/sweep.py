"""A heat map of a sweep over two settings."""

from collections.abc import Sequence

import numpy as np
from matplotlib import colormaps
from matplotlib.colors import Normalize
from matplotlib.figure import Figure

from tspmp_cli.plots import canvas, heat_map, labels, series
from tspmp_cli.plots.canvas import UNNAMED_UNITS, Units
from tspmp_cli.tables.table import number_spec
from tspmp_core.campaigns.configuration import Configuration
from tspmp_core.campaigns.study import Study
from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.model.measures import SCORES
from tspmp_core.stats.measures import kind_of, with_measure
from tspmp_core.stats.selection import only_instance
from tspmp_core.stats.summary import GroupSummary, summarise
from tspmp_core.stats.sweeps import setting_text, swept_settings

_CELL_WIDTH, _CELL_HEIGHT = 0.72, 0.42


def sweep_axes(configurations: Sequence[Configuration]) -> list[str]:
    """The two settings that the sweep varies, or `[]` unless it is one sweep over exactly two."""
    sweeps = [one.sweep for one in configurations if one.sweep]
    keys = swept_settings(sweeps)
    if any(len(sweep) < len(keys) for sweep in sweeps):
        return []
    if len(keys) > 2:
        keys = [key for key in keys if any(sweep[key] != sweeps[0][key] for sweep in sweeps)]
    cells = {tuple(setting_text(sweep[key]) for key in keys) for sweep in sweeps}
    return keys if len(keys) == 2 and len(cells) == len(sweeps) else []


@canvas.picture
def plot_sweep(study: Study, measure: str = "objective", units: Units = UNNAMED_UNITS) -> Figure:
    """Draw a sweep over two settings as a heat map.

    Args:
        study: The runs on one instance.
        measure: As for `plot_distribution`.
        units: What the colour bar calls the units.

    Returns:
        A figure with the measure's mean over the feasible runs, for each pair of values.

    Raises:
        InputError: The study has several instances, or is not one sweep over two settings.
    """
    instance, keys = only_instance(study), sweep_axes(study.campaign.configurations)
    if not keys:
        remedy = "Choose the configurations of one sweep, and fix any third setting by a pattern."
        raise InputError(Diagnostic("a heat map takes one sweep over two settings", remedy))
    study, measure = with_measure(study, measure, SCORES)
    kind = kind_of(study, measure)
    swept = [group for group in summarise(study).groups if group.sweep]
    rows, columns = (list(dict.fromkeys(setting_text(g.sweep[k]) for g in swept)) for k in keys)
    means = np.full((len(rows), len(columns)), np.nan)
    cells = {}
    for group in swept:
        row, column = (setting_text(group.sweep[key]) for key in keys)
        cells[at := (rows.index(row), columns.index(column))] = group
        spread = getattr(group, measure) if measure in SCORES else group.measures.get(measure)
        means[at] = spread.mean if spread else np.nan
    spec, rows, columns = number_spec(means.flat), *map(labels.short_names, (rows, columns))
    warning = series.goal_warning([g for g in study.groups if g.configuration.sweep])
    warning *= measure == "objective"
    figure = canvas.TitledFigure(
        max(series.WIDTH, 1.7 + labels.width_in_inches(rows) + _CELL_WIDTH * len(columns)),
        0.5 + labels.column_label_height(columns, _CELL_WIDTH) + max(2, _CELL_HEIGHT * len(rows)),
        f"{instance.name}: mean {measure}",
        ("All runs." if kind.over_all_runs else "Feasible runs only.")
        + (warning or " Framed: the best by hit rate, then mean.")
        + " Partial results." * study.partial,
    )
    axes = figure.add_subplot(ylabel=keys[0], xlabel=keys[1])
    mesh = heat_map.draw(
        axes,
        means,
        colormaps["viridis" if kind.higher_is_better else "viridis_r"],
        _scale(means),
        lambda *at: _cell(cells[at], means[at], spec) if at in cells else "",
    )
    labels.label_rows(axes, rows)
    labels.label_columns(axes, columns, _CELL_WIDTH)
    if usable := [at for at in cells if not np.isnan(means[at])]:
        bar = figure.colorbar(
            mesh,
            label=units.of(instance).label(measure, kind.higher_is_better),
            format=canvas.PlainNumbers(),
            extend="max",
        )
        bar.outline.set_visible(False)
        best = min(usable, key=lambda at: (-(cells[at].hit_rate or 0), kind.sign * means[at]))
        heat_map.outline(axes, [] if warning else [best], canvas.RED)
    return figure


def _scale(means: np.ndarray) -> Normalize:
    """Colours up to Tukey's fence, so that a few very bad cells do not flatten the rest."""
    known = means[~np.isnan(means)]
    if not known.size or known.min() == known.max():
        only = known[0] if known.size else 0
        return Normalize(only, only + (0.1 * abs(only) or 1))
    low, high = np.percentile(known, [25, 75])
    fence = high + 1.5 * (high - low) if high > low else np.inf
    return Normalize(known.min(), min(known.max(), fence))


def _cell(group: GroupSummary, mean: float, spec: str) -> str:
    hits = f"\n{group.feasible}/{group.runs}" * (group.feasible < group.runs)
    return ("no run" if not group.runs else "none" if np.isnan(mean) else format(mean, spec)) + hits
