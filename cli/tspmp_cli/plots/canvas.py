"""What all pictures share: the style, the heading, and saving. Sizes are in inches."""

import io
import math
import warnings
from collections.abc import Callable, Mapping
from functools import wraps
from pathlib import Path
from typing import Any, NamedTuple, ParamSpec

import numpy as np
from matplotlib import style
from matplotlib.artist import Artist
from matplotlib.axis import Axis
from matplotlib.figure import Figure
from matplotlib.layout_engine import ConstrainedLayoutEngine
from matplotlib.text import Text
from matplotlib.ticker import Formatter, MaxNLocator, PercentFormatter
from matplotlib.transforms import ScaledTranslation, Transform

from tspmp_cli.options.units import CURRENCY, TIME_UNIT
from tspmp_cli.plots import fonts
from tspmp_cli.plots.labels import CHARACTER, FONT_SIZE, width_in_inches
from tspmp_cli.tables.layout import wrap
from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.formats.text.output import replacing
from tspmp_core.model.instance import Instance

# Okabe and Ito's colours, which stay apart under the common kinds of colour blindness.
BLUE, ORANGE, GREEN, RED = "#0072b2", "#e69f00", "#009e73", "#d5300f"
PURPLE, SKY, VERMILION = "#cc79a7", "#56b4e9", "#d55e00"
INK, MUTED, RULE = "#1c2430", "#5b6573", "#dfe3e8"

_FORMATS = {"png": {}, "svg": {"Date": None}, "pdf": {"CreationDate": None}}
"""Each format with the metadata that would make two saves of one picture differ."""
_DPI = 160
_MOST_PIXELS = 40e6
_MARGIN = 0.12
_LEGEND_ENTRY = 0.56
_NOTE_SIZE = 8
_LARGE = (1e12, "tn"), (1e9, "bn"), (1e6, "M")

_STYLE: dict[str, Any] = {
    "font.size": FONT_SIZE,
    "text.parse_math": False,
    "text.color": INK,
    "axes.edgecolor": MUTED,
    "axes.labelcolor": INK,
    "axes.linewidth": 0.6,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.titlesize": 9,
    "grid.color": RULE,
    "grid.linewidth": 0.6,
    "hatch.linewidth": 0.7,
    "legend.frameon": False,
    "legend.columnspacing": 1.4,
    "legend.handlelength": 2.4,
    "legend.handletextpad": 0.5,
    "xtick.color": MUTED,
    "xtick.labelcolor": INK,
    "ytick.color": MUTED,
    "ytick.labelcolor": INK,
    "svg.fonttype": "none",
    "svg.hashsalt": "tspmp",
}

Arguments = ParamSpec("Arguments")


class Units(NamedTuple):
    """What a picture's axes call the units.

    Attributes:
        time: The unit of time, such as `months`. By default it is the instance's `time_unit`.
        money: The unit of cost, such as `EUR`.
    """

    time: str = TIME_UNIT
    money: str = CURRENCY

    def of(self, *instances: Instance) -> "Units":
        """Fill in the unit of time from the projects, unless one was named.

        Args:
            *instances: The projects in the picture.

        Returns:
            These units, with the projects' `time_unit` if they all state the same.
        """
        stated = {instance.time_unit for instance in instances}
        if self.time != TIME_UNIT or len(stated) != 1 or None in stated:
            return self
        return self._replace(time=f"{stated.pop()}s")

    def label(self, measure: str, higher_is_better: bool = False) -> str:
        """Make an axis label.

        Args:
            measure: `objective`, `duration`, `cost`, or one of the user's own.
            higher_is_better: Whether more of the latter is wanted.

        Returns:
            The measure with its unit, such as `Duration (months)`.
        """
        direction = f"{'higher' if higher_is_better else 'lower'} is better"
        unit = {"duration": self.time, "cost": self.money}.get(measure, direction)
        return f"{measure[0].upper()}{measure[1:]} ({unit})"


UNNAMED_UNITS = Units()


class PlainNumbers(Formatter):
    """Ticks with thousands separated, and all with the decimals that the finest one needs."""

    def __call__(self, x: float, pos: int | None = None) -> str:
        return self.format_ticks([x])[0]

    def format_ticks(self, values: list[float]) -> list[str]:
        largest = max(map(abs, values), default=0)
        unit, suffix = next((one for one in _LARGE if largest >= 2 * one[0]), (1, ""))
        scaled = [value / unit for value in values]
        decimals = max((len(f"{v:.9f}".rstrip("0").partition(".")[2]) for v in scaled), default=0)
        spec = f"z,.{decimals}f" if largest / unit < 1e7 else ".4g"
        return [format(v, spec).replace("-", "−") + suffix * bool(v) for v in scaled]


def picture(draw: Callable[Arguments, Figure]) -> Callable[Arguments, Figure]:
    """A decorator that draws in our style, ignoring the user's matplotlibrc, and adds fonts."""

    @wraps(draw)
    def styled(*args: Arguments.args, **kwargs: Arguments.kwargs) -> Figure:
        with style.context(["default", _STYLE]):
            figure = draw(*args, **kwargs)
            fonts.add_fallbacks(figure)
        return figure

    return styled


class TitledFigure(Figure):
    """A figure with a heading, and `height` inches below it for the axes."""

    def __init__(self, width: float, height: float, title: str, subtitle: str) -> None:
        self._letters = (width - 2 * _MARGIN) / CHARACTER
        titles = wrap(title, int(self._letters / 1.45))
        subtitles = wrap(subtitle, int(self._letters))
        below_title = _MARGIN + 0.2 * len(titles)
        self._top, self._bottom = below_title + 0.16 * len(subtitles), 0.0
        super().__init__((width, self._top))
        self._grow(height)
        self._caption = f"{title}. {subtitle}".strip()
        self._heading = [
            self._write(titles, 1, -_MARGIN, va="top", fontsize=11, fontweight="bold"),
            self._write(subtitles, 1, -below_title, va="top", color=MUTED),
        ]

    def add_legend(self, entries: Mapping[str, Artist], note: str = "") -> None:
        """Add a legend below the axes, in as many columns as fit, and a note below that."""
        before = self._bottom
        if note:
            lines = wrap(note, int(self._letters * FONT_SIZE / _NOTE_SIZE))
            self._write(lines, 0, _MARGIN / 2, va="bottom", color=MUTED, fontsize=_NOTE_SIZE)
            self._bottom += _MARGIN / 2 + 0.14 * len(lines)
        if entries:
            names = list(entries)
            columns = _legend_columns(names, self.get_figwidth())
            self.legend(
                list(entries.values()),
                names,
                loc="lower center",
                ncols=columns,
                bbox_to_anchor=(0.5, 0),
                bbox_transform=self._shifted(0, self._bottom),
            )
            self._bottom += 0.12 + 0.19 * math.ceil(len(names) / columns)
        self._grow(self._bottom - before)

    def remove_heading(self) -> str:
        """Take away the title and the subtitle with their room, and return their text."""
        while self._heading:
            self._heading.pop().remove()
        room, self._top = self._top, 0.0
        self._grow(-room)
        return self._caption

    def _grow(self, inches: float) -> None:
        self.set_figheight(height := self.get_figheight() + inches)
        rect = 0, self._bottom / height, 1, 1 - (self._top + self._bottom) / height
        self.set_layout_engine(ConstrainedLayoutEngine(w_pad=0.08, h_pad=0.08, rect=rect))

    def _write(self, lines: list[str], edge: int, rise: float, **looks: Any) -> Text:
        return self.text(0, edge, "\n".join(lines), transform=self._shifted(_MARGIN, rise), **looks)

    def _shifted(self, right: float, up: float) -> Transform:
        return self.transFigure + ScaledTranslation(right, up, self.dpi_scale_trans)


def _legend_columns(names: list[str], width: float) -> int:
    """The fewest columns that give the fewest rows within `width`."""
    for rows in range(1, len(names)):
        columns = np.array_split(np.array(names, object), math.ceil(len(names) / rows))
        if sum(width_in_inches(list(column)) + _LEGEND_ENTRY for column in columns) <= width:
            return len(columns)
    return 1


def remove_title(figure: Figure) -> str:
    """Take the title and the subtitle off a picture that will have a caption instead.

    Args:
        figure: What one of the `plot_` functions returned. The axes keep their size.

    Returns:
        Their text, which says what the picture shows and what it leaves out.
    """
    return figure.remove_heading() if isinstance(figure, TitledFigure) else ""


def number_axis(axis: Axis, label: str, bins: int = 6) -> None:
    """Label an axis, and write its numbers in full, with no offset or exponent in a corner."""
    axis.set_label_text(label)
    axis.set_major_locator(round_numbers(bins))
    axis.set_major_formatter(PlainNumbers())
    axis.grid(True)


def round_numbers(bins: int) -> MaxNLocator:
    """Ticks at even steps, which part the axis into `bins` at most."""
    return MaxNLocator(bins, steps=[1, 2, 5, 10])


def share_axis(axis: Axis, label: str) -> None:
    """Label a vertical axis that runs from 0% to 100%."""
    axis.set_label_text(label)
    axis.axes.set_ylim(-0.04, 1.04)
    axis.set_major_formatter(PercentFormatter(1))
    axis.grid(True)


def check_destination(path: Path) -> None:
    """Check a picture's path before the long work that leads to the picture.

    Args:
        path: The file that `save` will be given.

    Raises:
        InputError: The extension is not `.png`, `.svg` or `.pdf`, or the folder does not exist.
    """
    _picture_format(path)
    if not path.parent.is_dir():
        cause = f"the folder {path.parent} does not exist"
        raise InputError(Diagnostic(cause, "Create it first.", str(path)))


def _picture_format(path: Path) -> str:
    """The format that `path` asks for."""
    kind = path.suffix.lower().removeprefix(".")
    if kind not in _FORMATS:
        remedy = "End its name with .png, .svg or .pdf."
        raise InputError(Diagnostic("no picture format has this extension", remedy, str(path)))
    return kind


def encode(figure: Figure, kind: str, dpi: float = _DPI) -> bytes:
    """The picture as the content of a PNG, SVG or PDF file."""
    if kind != "svg":  # An SVG's viewer brings its own fonts.
        fonts.report_missing(figure)
    dpi = min(dpi, (_MOST_PIXELS / figure.get_size_inches().prod()) ** 0.5)
    out = io.BytesIO()
    # Journals refuse Type 3 fonts, but matplotlib's Type 42 is sound only for TrueType outlines.
    embedding = {"pdf.fonttype": 3 if fonts.has_fallbacks(figure) else 42}
    with style.context(["default", _STYLE, embedding]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(out, format=kind, dpi=dpi, metadata=_FORMATS[kind])
    return out.getvalue()


def save(figure: Figure, path: Path | str) -> None:
    """Write a picture, replacing any file of that name.

    Args:
        figure: What one of the `plot_` functions returned.
        path: A `.png`, `.svg` or `.pdf` file.

    Raises:
        InputError: The extension is another one, or the place cannot be written.
    """
    path = Path(path)
    content = encode(figure, _picture_format(path))
    with replacing(path) as temporary:
        temporary.write_bytes(content)
