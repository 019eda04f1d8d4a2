"""What searches have recorded about themselves: traces, and PBIL's probabilities."""

import numpy as np
from matplotlib.figure import Figure

from tspmp_cli.plots import canvas, labels, series
from tspmp_cli.plots.convergence import draw_medians
from tspmp_core.campaigns.study import Group, Study
from tspmp_core.errors import Diagnostic, InputError, suggest
from tspmp_core.model.result import CurvePoint
from tspmp_core.stats.archive import Archive, as_of, runs_of
from tspmp_core.stats.selection import only_instance
from tspmp_core.stats.standings import rank_key
from tspmp_core.text import count

_MOST_RUNS = 30
_CELL_WIDTH, _CELL_HEIGHT = 0.6, 0.24


def recorded(study: Study) -> list[str]:
    """The measures that have traces."""
    names = (name for group in study.groups for name in group.measures if name in group.of_runs)
    return list(dict.fromkeys(names))


@canvas.picture
def plot_trace(study: Study, archive: Archive, measure: str | None = None) -> Figure:
    """Draw a recorded measure against the number of plans evaluated.

    Args:
        study: The runs on one instance. Of many configurations, the best eight are drawn.
        archive: The source of the traces, such as a `Client`.
        measure: Its name. By default the first that was recorded.

    Returns:
        A figure with the median and the quartiles of each configuration's first 30 runs.

    Raises:
        InputError: The study has several instances, or no run has recorded the measure.
    """
    instance, known = only_instance(study), recorded(study)
    if not known:
        remedy = "Call problem.record in an algorithm, or give pbil trace = true."
        raise InputError(Diagnostic("no run has recorded anything", remedy))
    if (measure := measure or known[0]) not in known:
        raise InputError(Diagnostic(f"no run has recorded {measure!r}", suggest(measure, known)))
    having = {one.configuration.name: one for one in study.groups if measure in one.of_runs}
    ranking = sorted(having, key=lambda name: rank_key(having[name]))
    chosen, remark = series.best_configurations(study, ranking, series.MOST_SERIES)
    groups = {label: having[one.name] for label, one in chosen.items()}
    jobs = [
        (instance.name, group.configuration.name, seed)
        for group in groups.values()
        for seed in group.runs["seed"][:_MOST_RUNS].tolist()
    ]
    runs = runs_of(as_of(study, archive), study.campaign.name, jobs)
    curves = {
        label: [
            [CurvePoint(*point, True) for point in run.traces[measure]]
            for run in runs
            if run.configuration == one.name and measure in run.traces
        ]
        for label, one in chosen.items()
    }
    most, done = max(map(len, curves.values())), max(len(g.runs) for g in groups.values())
    subtitle = f"Median and middle half of {'the first ' * (most < done)}{count(most, 'run')}."
    figure = canvas.TitledFigure(
        series.WIDTH, 3.1, f"{instance.name}: {measure}", subtitle + remark
    )
    axes = figure.add_subplot()
    canvas.number_axis(axes.yaxis, measure)
    draw_medians(figure, axes, groups, curves, list(curves), penalised=True)
    return figure


@canvas.picture
def plot_probabilities(study: Study, archive: Archive) -> Figure:
    """Draw PBIL's last probability vector.

    Args:
        study: The runs on one instance. The first run of the best configuration with
            `trace = true` is drawn.
        archive: The source of the run, such as a `Client`.

    Returns:
        A map of tasks against employees, where each cell has a stripe for each share of the day.

    Raises:
        InputError: The study has several instances, or no such run.
    """
    instance, traced = only_instance(study), with_probabilities(study)
    run = None
    if traced:
        group = min(traced, key=rank_key)
        job = instance.name, group.configuration.name, int(group.runs["seed"][0])
        (run,) = runs_of(as_of(study, archive), study.campaign.name, [job])
    if not (run and run.probabilities):
        raise InputError(Diagnostic("no run has kept probabilities", "Give pbil trace = true."))
    chances = np.transpose(run.probabilities, (1, 0, 2))
    tasks, people = map(labels.short_names, (instance.task_names, instance.employee_names))
    figure = canvas.TitledFigure(
        max(
            series.WIDTH,
            1.4 + labels.width_in_inches(tasks) + labels.extent(len(people), _CELL_WIDTH),
        ),
        0.5
        + labels.column_label_height(people, _CELL_WIDTH)
        + max(2, labels.extent(len(tasks), _CELL_HEIGHT)),
        f"{instance.name}: PBIL’s last probabilities",
        f"{run.configuration}, seed {run.seed}. In each cell, the shares of the day run from 0 at "
        "the left to 100% at the right.",
    )
    axes = figure.add_subplot()
    edges = -0.5, len(people) - 0.5, len(tasks) - 0.5, -0.5
    stripes = chances.reshape(len(tasks), -1)
    image = axes.imshow(
        stripes, cmap="Blues", vmin=0, vmax=1, extent=edges, aspect="auto", interpolation="nearest"
    )
    axes.vlines(np.arange(len(people) + 1) - 0.5, *edges[2:], canvas.MUTED, linewidth=0.6)
    axes.hlines(np.arange(len(tasks) + 1) - 0.5, *edges[:2], "white", linewidth=1)
    axes.spines[:].set_visible(False)
    labels.label_rows(axes, tasks)
    labels.label_columns(axes, people, _CELL_WIDTH)
    figure.colorbar(image, label="Probability").outline.set_visible(False)
    return figure


def with_probabilities(study: Study) -> list[Group]:
    """The groups of PBIL that were asked to keep them, and have a run."""
    groups = (one for one in study.groups if one.configuration.algorithm == "pbil")
    return [one for one in groups if one.configuration.settings.get("trace") and len(one.runs)]
