"""Making an axis of a finished picture logarithmic or linear."""

import math
from collections.abc import Sequence
from typing import Literal

from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.ticker import FixedLocator, Locator, NullLocator

from tspmp_cli.plots import canvas
from tspmp_core.errors import InputError

_LOG_LABEL = ", log scale"
_SIGNED_LABEL = ",\nlog scale beyond ±1"
_MOST_TICKS = 7


def set_scale(figure: Figure, axis: Literal["x", "y"], log: bool = True) -> None:
    """Make an axis logarithmic or linear, in every panel where it shows a quantity.

    An axis that has values of 0 or less, such as changes in per cent, stays linear from −1 to 1.

    Args:
        figure: What one of the `plot_` functions of a campaign's runs returned.
        axis: `x` or `y`.
        log: False makes it linear.

    Raises:
        InputError: The axis shows no quantity, but names or shares.
    """
    every = [axes.xaxis if axis == "x" else axes.yaxis for axes in figure.axes]
    found = [one for one in every if isinstance(one.get_major_formatter(), canvas.PlainNumbers)]
    if not found:
        raise InputError(f"the {axis} axis of this picture shows no quantity, so it has no scale")
    ranges = [one.get_data_interval() for one in found]
    if not any(low <= high for low, high in ranges):  # Nothing was drawn.
        return
    kind = "linear" if not log else "log" if min(low for low, _ in ranges) > 0 else "symlog"
    for one in found:
        _rescale(one, kind)


def _rescale(axis: Axis, kind: str) -> None:
    ticks, name = axis.get_major_locator(), "x" if axis is axis.axes.xaxis else "y"
    label = axis.get_label_text().removesuffix(_LOG_LABEL).removesuffix(_SIGNED_LABEL)
    label += {"log": _LOG_LABEL, "symlog": _SIGNED_LABEL}.get(kind, "") if label else ""
    options = {"linthresh": 1, "linscale": 0.6} if kind == "symlog" else {}
    getattr(axis.axes, f"set_{name}scale")(kind, **options)
    canvas.number_axis(axis, label, 5)
    if kind != "linear":
        axis.set_major_locator(_LogTicks())
        axis.set_major_formatter(_SeparateNumbers())
    if isinstance(ticks, FixedLocator):
        axis.set_major_locator(ticks)
    axis.set_minor_locator(NullLocator())
    axis.axes.autoscale(axis="x" if name == "x" else "y")


class _SeparateNumbers(canvas.PlainNumbers):
    """Ticks that lie far apart, so that each has only the decimals that it needs."""

    def format_ticks(self, values: list[float]) -> list[str]:
        plain = canvas.PlainNumbers()
        sizes = [abs(value) for value in values if value]
        if sizes and max(sizes) < 10 * min(sizes):
            return plain.format_ticks(values)
        return [f"{v / 1e6:,.0f}M" if abs(v) >= 1e6 else plain(v) for v in values]


class _LogTicks(Locator):
    """Round numbers at any range: powers of ten, then also 2 and 5, then even steps."""

    def __call__(self) -> Sequence[float]:
        assert self.axis is not None
        return self.tick_values(*sorted(self.axis.get_view_interval()))

    def tick_values(self, vmin: float, vmax: float) -> Sequence[float]:
        first = math.floor(math.log10(vmin)) if vmin > 0 else 0
        powers = range(first, math.ceil(math.log10(max(-vmin, vmax, 10.0**first))) + 1)
        for leads in ((1, 2, 5), (1,)):
            sizes = [lead * 10.0**power for power in powers for lead in leads]
            signed = [*(-size for size in reversed(sizes)), 0.0, *sizes]
            ticks = [tick for tick in signed if vmin <= tick <= vmax]
            if len(ticks) < 3 and len(leads) > 1:
                return list(canvas.round_numbers(5).tick_values(vmin, vmax))
            if len(ticks) <= _MOST_TICKS:
                return ticks
        step = math.ceil(len(ticks) / _MOST_TICKS)
        return ticks[ticks.index(0) % step if 0 in ticks else 0 :: step]
