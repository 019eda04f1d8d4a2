"""The axis of time that a plan's pictures share."""

from matplotlib.axes import Axes

from tspmp_cli.plots import canvas
from tspmp_core.evaluator.explanation import Explanation
from tspmp_core.formats.plan_files.date_ticks import date_ticks

_MOST_DATES = 8


def label_time(axes: Axes, plan: Explanation, units: canvas.Units) -> None:
    """Write the plan's dates along the axis if it has any, or else its times."""
    canvas.number_axis(axes.xaxis, f"Time ({units.of(plan.instance).time})", 8)
    if ticks := date_ticks(plan, _MOST_DATES):
        limits, texts, year = axes.get_xlim(), [], None
        for _, day in ticks:
            texts.append(f"{day.day} {day:%b}" + f"\n{day.year}" * (day.year != year))
            year = day.year
        axes.set_xticks([time for time, _ in ticks], texts)
        axes.set(xlabel="Working days (weekends and holidays are left out)", xlim=limits)
