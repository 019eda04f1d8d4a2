"""A labelled heat map, which several pictures are made of."""

from collections.abc import Callable, Iterable, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection, QuadMesh
from matplotlib.colors import Colormap, Normalize
from numpy.typing import NDArray

from tspmp_cli.plots.canvas import INK

_MOST_WRITTEN, _MOST_ROWS = 2_000, 400
"""With more filled cells or more rows, the figures would be too small to read."""


def draw(
    axes: Axes,
    values: NDArray[np.float64],
    colours: Colormap,
    scale: Normalize,
    write: Callable[[int, int], str],
) -> QuadMesh:
    """A cell for each value, grey for NaN, with the text that `write(row, column)` gives."""
    rows, columns = values.shape
    filled, colours = np.count_nonzero(~np.isnan(values)), colours.with_extremes(bad="#f1f3f5")
    small = filled <= _MOST_WRITTEN and values.size <= 5 * _MOST_WRITTEN and rows <= _MOST_ROWS
    edges = np.arange(columns + 1) - 0.5, np.arange(rows + 1) - 0.5
    mesh = axes.pcolormesh(*edges, values, cmap=colours, norm=scale, rasterized=not small)
    axes.spines[:].set_visible(False)
    if small:
        mesh.set(edgecolor="white", linewidth=0.8, antialiased=True)
        lightness = mesh.to_rgba(values)[..., :3] @ (0.3, 0.59, 0.11)
        for (row, column), light in np.ndenumerate(lightness):
            if text := write(row, column):
                ink = INK if light > 0.55 else "white"
                axes.text(
                    column, row, text, ha="center", va="center", size=8, color=ink, in_layout=False
                )
    return mesh


def outline(axes: Axes, cells: Iterable[Sequence[int]], colour: str) -> None:
    """Draw a frame round each `(row, column)`."""
    corners = np.array([(-1, -1), (-1, 1), (1, 1), (1, -1)]) * (0.47, 0.44)
    frames = [corners + np.array([column, row]) for row, column in cells]
    axes.add_collection(PolyCollection(frames, facecolor="none", edgecolor=colour, linewidth=1.5))
