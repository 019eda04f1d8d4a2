r"""Tables as LaTeX that compiles on its own, and fits the page of a paper that has `\input` it."""

import re
from collections.abc import Iterator, Sequence

from tspmp_cli.tables.figure import Figure
from tspmp_cli.tables.latex_text import UNICODE_ONLY, latex_text
from tspmp_cli.tables.layout import break_name, wrap
from tspmp_core.errors import notify

Row = Sequence[str | Figure]

_LINES_PER_PAGE = 36
"""A tabular cannot break across pages, so a longer table becomes several."""
_FIGURES_PER_PAGE = 6
"""So does one with more columns of figures than this."""
WIDEST_TEXT, _LONGEST_WHOLE = 20, 30
"""Text beyond the second length takes lines of the first, to leave room for the numbers."""

_OPENING = r"""% Needs booktabs. The first and last commands act only if this is compiled alone.
\ifdefined\section\else\documentclass{article}\usepackage{booktabs,graphicx}%
\usepackage[landscape,margin=15mm]{geometry}\begin{document}\def\tspmpalone{}\fi
% \tspmpfit takes smaller type until a table fits the line. With graphicx, it can also scale it.
\def\tspmptry#1#2#3{\ifdim\wd0>\linewidth\sbox0{#1\tabcolsep=#2\relax#3}\fi}%
\def\tspmpfit#1{\par\noindent\begingroup\sbox0{#1}\tspmptry\footnotesize{3pt}{#1}%
\tspmptry\scriptsize{2pt}{#1}\ifdefined\resizebox
\ifdim\wd0>\linewidth\sbox0{\resizebox{\linewidth}{!}{\usebox0}}\fi
\else\tspmptry\tiny{1.5pt}{#1}\fi\usebox0\endgroup\par}%"""
_CLOSING = r"\ifdefined\tspmpalone\end{document}\fi"
_SMALL_PRINT = r"\footnotesize\def\arraystretch{1.1}"
"""For figures: 36 rows leave room for a caption, and the raised marks clear the row above."""
_MARKS = str.maketrans({"−": "-", "≈": r"\approx", "†": r"\dagger"})


def booktabs(
    layout: str,
    head: Sequence[str],
    rows: Sequence[Row],
    notes: Sequence[str],
    keys: int = 1,
    totals: int = 0,
    lead: Sequence[str] = (),
) -> str:
    """A table whose columns are aligned as `layout` says. The rest is as in `table.Table`."""
    of_figures = [any(isinstance(row[c], Figure) for row in rows) for c in range(len(head))]
    tabulars: list[str] = []
    for kept in _panels(of_figures, keys):
        kinds = ["f" if of_figures[c] else layout[c] for c in kept]
        cells = [[row[c] for c in kept] for row in rows]
        tabulars += _tabulars(kinds, [head[c] for c in kept], cells, totals)
    if len(tabulars) > 1:
        notify("This table takes several pages, so \\input it outside a table environment.")
    above = (_paragraph(text) + r"\smallskip" for text in lead)
    below = (r"\smallskip" + _paragraph(note) for note in notes)
    return "\n".join([*above, "\n\n\\bigskip\n".join(tabulars), *below])


def document(tables: Sequence[str]) -> str:
    """One file of `booktabs` tables."""
    upright = all(_SMALL_PRINT in table for table in tables)
    opening = _OPENING.replace("landscape,", "") if upright else _OPENING
    text = "\n".join([opening, "\n\n\\bigskip\n".join(tables), _CLOSING])
    if UNICODE_ONLY in text:
        notify(
            "pdfLaTeX lacks some letters of these names and will print their code points. "
            "LuaLaTeX or XeLaTeX prints the letters, given a font that has them."
        )
    return text


def _panels(of_figures: Sequence[bool], keys: int) -> Iterator[list[int]]:
    """The columns of each part of the table, in parts of about equal width."""
    others = range(keys, len(of_figures))
    parts = -(-sum(of_figures) // _FIGURES_PER_PAGE) or 1
    step = -(-len(others) // parts) or 1
    for start in range(0, len(others) or 1, step):
        yield [*range(keys), *others[start : start + step]]


def _tabulars(
    kinds: Sequence[str], head: Sequence[str], rows: Sequence[Row], totals: int
) -> Iterator[str]:
    """`kinds` has `l` or `r` for each column, or `f` for figures, which take two columns."""
    layout = "".join("r@{}l" if kind == "f" else kind for kind in kinds)
    titles = (_stack(title.split("\n"), kind, "b") for title, kind in zip(head, kinds, strict=True))
    size = _SMALL_PRINT if "f" in kinds else ""
    top = [
        rf"{{{size}\tspmpfit{{\begin{{tabular}}{{{layout}}}",
        r"\toprule",
        _line(titles),
        r"\midrule",
    ]
    pages: list[list[str]] = [[]]
    used = 0
    for r, row in enumerate(rows):
        cells = [_cell(cell, kind) for cell, kind in zip(row, kinds, strict=True)]
        used += (height := max(lines for _, lines in cells))
        if r == len(rows) - totals:
            pages[-1].append(r"\midrule")
        elif r < len(rows) - totals and used > _LINES_PER_PAGE and pages[-1]:
            pages.append([])
            used = height
        pages[-1].append(_line(text for text, _ in cells))
    for page in pages:
        yield "\n".join([*top, *page, r"\bottomrule", r"\end{tabular}}}"])


def _line(cells: Iterator[str]) -> str:
    return " & ".join(cells) + r" \\"


def _cell(cell: str | Figure, kind: str) -> tuple[str, int]:
    """A cell, and the lines that it takes."""
    if isinstance(cell, str):
        lines = _lines(cell) if kind == "l" and len(cell) > _LONGEST_WHOLE else [cell]
        return _stack(lines, kind, "t"), len(lines)
    value = rf"\textbf{{{latex_text(cell.value)}}}" if cell.bold else latex_text(cell.value)
    above = r"\,".join(filter(None, [cell.mark.translate(_MARKS), cell.basis]))
    below = cell.sd and r"\pm" + cell.sd.replace(",", "{,}").replace("%", r"\%")
    return f"{value} & " + (f"$^{{{above}}}_{{{below}}}$" if above or below else ""), 1


def _lines(text: str) -> list[str]:
    return [line for part in break_name(text, WIDEST_TEXT) for line in wrap(part, WIDEST_TEXT)]


def _stack(lines: Sequence[str], kind: str, anchor: str) -> str:
    text, align = r"\\".join(map(latex_text, lines)), kind.replace("f", "c")
    if len(lines) > 1:
        text = rf"\begin{{tabular}}[{anchor}]{{@{{}}{align}@{{}}}}{text}\end{{tabular}}"
    return rf"\multicolumn{{2}}{{c}}{{{text}}}" if kind == "f" else text


def _paragraph(text: str) -> str:
    """Small print, in which even a long name without spaces can be broken."""
    pieces = re.sub(rf"\S{{{_LONGEST_WHOLE},}}", lambda word: "\0".join(_lines(word[0])), text)
    body = r"\allowbreak{}".join(map(latex_text, pieces.split("\0")))
    return rf"{{\footnotesize\raggedright {body}\par}}"
