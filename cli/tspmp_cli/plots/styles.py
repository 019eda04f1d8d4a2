"""The colour, dashes and marker of each configuration. They follow from its algorithm."""

import zlib
from collections import Counter
from collections.abc import Sequence
from pathlib import PurePath
from typing import Any, NamedTuple

import numpy as np
from matplotlib.colors import to_hex, to_rgb

from tspmp_cli.plots import canvas
from tspmp_core.campaigns.configuration import Configuration
from tspmp_core.text import is_algorithm_file

MOST_SERIES = 8
"""The most configurations that a picture tells apart by their looks."""

_BUILT_IN = {
    "hybrid": canvas.BLUE,
    "pbil": canvas.ORANGE,
    "ga": canvas.GREEN,
    "ea": canvas.PURPLE,
    "random": "#8a8a8a",
    "nsga2": canvas.VERMILION,
    "epsilon": canvas.SKY,
}
_SPARE = "#882255", "#44aa99", "#332288", "#999933", "#ee6677", canvas.INK, "#8c510a", "#aa66ee"
"""Colours that no built-in algorithm has. Most are Paul Tol's, made for colour-blind readers."""
_SHADES = 0.0, 1.0
"""What an algorithm's colour is mixed with for its second and third configuration: black, white."""
_DASHES = (
    (),
    (5, 1.5),
    (1.5, 1),
    (5, 1.5, 1.5, 1.5),
    (2.5, 2.5),
    (9, 2),
    (5, 1, 1, 1, 1, 1),
    (1, 2.5),
)
_MARKERS = "os^DvPX*"


class Style(NamedTuple):
    """How a configuration looks. `dashes` is a matplotlib `linestyle`."""

    colour: str
    dashes: Any
    marker: str

    def line(self) -> dict[str, Any]:
        """The arguments of `Axes.plot` for a line with markers."""
        looks = {"color": self.colour, "linestyle": self.dashes, "marker": self.marker}
        return looks | {"linewidth": 1.3, "markersize": 4, "markeredgewidth": 0.6}


def styles(configurations: Sequence[Configuration]) -> list[Style]:
    """A style for each configuration, the first of each algorithm in that algorithm's colour.

    Among other algorithms, its second and third get a darker and a lighter shade. Any others get
    spare colours. Up to `MOST_SERIES` all differ in colour, in dashes and in marker. More than
    that need labels anyway, so each has the style of its algorithm.
    """
    names = [_name(one.algorithm) for one in configurations]
    colours = _algorithm_colours(names)
    shapes = _shapes(list(colours))
    if len(names) > MOST_SERIES:
        return [_style(colours[name], shapes[name]) for name in names]
    spare_colours = (colour for colour in _SPARE if colour not in colours.values())
    spare_shapes = (shape for shape in range(MOST_SERIES) if shape not in shapes.values())
    found, seen = [], Counter[str]()
    for name in names:
        if not seen[name]:
            colour = colours[name]
        elif len(colours) > 1 and seen[name] <= len(_SHADES) and name in _BUILT_IN:
            colour = mixed(colours[name], _SHADES[seen[name] - 1], 0.45)
        else:
            colour = next(spare_colours)
        found.append(_style(colour, next(spare_shapes) if seen[name] else shapes[name]))
        seen[name] += 1
    return found


def mixed(colour: str, grey: float, share: float) -> str:
    """`colour` with a `share` of black (0), white (1) or a grey between."""
    red, green, blue = (1 - share) * np.array(to_rgb(colour)) + share * grey
    return to_hex((red, green, blue))


def _style(colour: str, shape: int) -> Style:
    return Style(colour, (0, _DASHES[shape]) if shape else "-", _MARKERS[shape])


def _name(algorithm: str) -> str:
    """An algorithm file keeps its colour when it moves to another folder."""
    return PurePath(algorithm).name if is_algorithm_file(algorithm) else algorithm


def _algorithm_colours(names: Sequence[str]) -> dict[str, str]:
    """A user's algorithm gets the spare colour that its name points to, or the next free one."""
    wishes = {name: zlib.crc32(name.encode()) for name in sorted({*names} - {*_BUILT_IN})}
    own = {name: colour for name, colour in _BUILT_IN.items() if name in names}
    return own | {name: _SPARE[at] for name, at in _nearest_free(wishes, len(_SPARE)).items()}


def _shapes(names: Sequence[str]) -> dict[str, int]:
    """Each algorithm's dashes and marker, as a position in their lists."""
    usual = {name: at for at, name in enumerate(_BUILT_IN)}
    return _nearest_free({name: usual.get(name, len(usual)) for name in names}, MOST_SERIES)


def _nearest_free(wishes: dict[str, int], places: int) -> dict[str, int]:
    """Each name's place, modulo `places`. A name whose place is taken gets the next free one."""
    given: dict[str, int] = {}
    for name, wish in wishes.items():
        if wish % places not in given.values():
            given[name] = wish % places
    for name in (name for name in wishes if name not in given):
        tried = [(wishes[name] + step) % places for step in range(places)]
        given[name] = next((at for at in tried if at not in given.values()), tried[0])
    return given
