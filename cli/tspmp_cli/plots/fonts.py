"""Finding installed fonts for the letters that matplotlib's own lacks."""

from collections.abc import Iterator
from contextlib import suppress
from functools import cache

from matplotlib import font_manager
from matplotlib.figure import Figure
from matplotlib.ft2font import FT2Font
from matplotlib.text import Text

from tspmp_cli.tables.layout import width_of
from tspmp_core.errors import notify

_MAIN = "DejaVu Sans"
_PLACEHOLDERS = "last resort", "lastresort", "blank"
"""Fonts that claim every letter and draw a box, or nothing."""


def add_fallbacks(figure: Figure) -> None:
    """Give the figure's text the fonts that it needs."""
    texts = figure.findobj(Text)
    base_names, _ = _cover(_letters(texts))
    for text in texts:
        if base_names and not text.get_text().isascii():  # A fallback may have no bold face.
            text.set(fontfamily=[_MAIN, *base_names, "sans-serif"], fontweight="normal")


def has_fallbacks(figure: Figure) -> bool:
    base_names, _ = _cover(_letters(figure.findobj(Text)))
    return bool(base_names)


def report_missing(figure: Figure) -> None:
    """Say once which letters no installed font can draw."""
    _, missing = _cover(_letters(figure.findobj(Text)))
    if missing:
        notify(
            f"No installed font has the letters {' '.join(sorted(missing)[:6])}, so they show as "
            "boxes. Install a font for their script, such as a Noto font, or save as SVG."
        )


@cache
def letter_width(letter: str) -> float:
    """The room that `letter` takes, as a share of the font's size."""
    font = _font(_MAIN)
    if not font.get_char_index(ord(letter)):
        return 1.0 if width_of(letter) > 1 else 0.7
    font.set_size(1000, 72)
    return font.load_char(ord(letter)).linearHoriAdvance / 65536 / 1000


def _letters(texts: list[Text]) -> frozenset[str]:
    letters = {letter for text in texts for letter in text.get_text()}
    return frozenset(one for one in letters if not one.isascii() and one.isprintable())


@cache
def _cover(letters: frozenset[str]) -> tuple[tuple[str, ...], frozenset[str]]:
    """Font families that have those `letters` which the main font lacks, and the letters left."""
    base_names, missing = [], letters - _drawn(_MAIN, letters)
    for family in _families() if missing else ():
        if drawn := _drawn(family, missing):
            base_names.append(family)
            missing -= drawn
        if not missing:
            break
    return tuple(base_names), missing


def _families() -> Iterator[str]:
    """The upright base_names, sans-serif first. matplotlib's list misses fonts installed since."""
    manager = font_manager.fontManager
    for path in set(font_manager.findSystemFonts()) - {font.fname for font in manager.ttflist}:
        with suppress(OSError, RuntimeError):
            manager.addfont(path)
    names = {font.name for font in manager.ttflist if (font.style, font.weight) == ("normal", 400)}
    for name in sorted(names, key=lambda name: ("Sans" not in name, "Mono" in name, name)):
        if not any(word in name.lower() for word in _PLACEHOLDERS):
            yield name


def _font(family: str) -> FT2Font:
    return FT2Font(font_manager.findfont(font_manager.FontProperties(family=[family])))


def _drawn(family: str, letters: frozenset[str]) -> set[str]:
    try:
        font = _font(family)
    except (OSError, RuntimeError):
        return set()
    return {letter for letter in letters if font.scalable and font.get_char_index(ord(letter))}
