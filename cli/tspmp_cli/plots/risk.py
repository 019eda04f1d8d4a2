"""The distribution of a plan's duration over scenarios."""

import numpy as np
from matplotlib.figure import Figure
from matplotlib.patches import Patch

from tspmp_cli.plots import canvas
from tspmp_cli.plots.canvas import UNNAMED_UNITS, Units
from tspmp_core.evaluator.explanation import Explanation
from tspmp_core.formats.plan_files.risk_briefing import histogram
from tspmp_core.formats.plan_files.words import when
from tspmp_core.model.risk import CERTAINTIES
from tspmp_core.text import rate_text


@canvas.picture
def plot_risk(plan: Explanation, units: Units = UNNAMED_UNITS, title: str = "") -> Figure:
    """Draw how long a plan takes when workloads vary.

    Args:
        plan: The plan. Unless it has its `risk` already, `with_risk` is called.
        units: What the axis calls the unit of time.
        title: The heading. By default the instance's name.

    Returns:
        A figure with a histogram of the duration, and the chance of having ended by each time.

    Raises:
        InputError: As for `Explanation.with_risk`.
    """
    risk = plan.risk or plan.with_risk().risk
    assert risk
    subtitle = (
        f"{risk.scenarios:,} scenarios, of which {rate_text(risk.feasible)} break no rule. "
        "Crews and order are kept."
    )
    figure = canvas.TitledFigure(6.6, 3.1, title or plan.instance.name, subtitle)
    axes, (edges, shares) = figure.add_subplot(), histogram(risk)
    axes.bar(edges[:-1], shares, np.diff(edges), align="edge", color=canvas.SKY, ec="white")
    (curve,) = axes.plot(risk.quantiles, np.linspace(0, 1, len(risk.quantiles)), color=canvas.INK)
    for key, text in CERTAINTIES.items():
        point = (time := getattr(risk.duration, key)), int(key[1:]) / 100
        axes.plot(*point, "o", color=canvas.INK, markersize=4)
        axes.annotate(
            f"{text}: {when(plan, time, True)}",
            point,
            (5, -5),
            textcoords="offset points",
            va="top",
        )
    entries = {"Chance of having ended": curve, "Chance of ending then": Patch(color=canvas.SKY)}
    marks = [("As estimated", plan.score.duration, risk.as_planned, canvas.ORANGE)]
    if plan.settings.deadline and risk.deadline is not None:
        marks.append(("Deadline", plan.settings.deadline, risk.deadline, canvas.RED))
    for name, time, chance, colour in marks:
        line = axes.axvline(time, color=colour, linestyle="--" if name == "Deadline" else "-")
        entries[f"{name}: {when(plan, time, True)} ({rate_text(chance)})"] = line
    canvas.number_axis(axes.xaxis, units.of(plan.instance).label("duration"), 8)
    canvas.share_axis(axes.yaxis, "Share of scenarios")
    axes.set_ylim(0, 1.04)
    figure.add_legend(entries)
    return figure
