r"""Tables as LaTeX that compiles on its own and can also be `\input` into a paper."""

import re
import unicodedata
from collections.abc import Iterator, Sequence

from tspmp_core.errors import notify

_ROWS_PER_PAGE = 36
"""A tabular cannot break across pages, so a longer table becomes several."""

_OPENING = r"""% Needs booktabs. The first and last commands act only if this is compiled alone.
\ifdefined\section\else\documentclass{article}\usepackage{booktabs}%
\usepackage[landscape,margin=15mm]{geometry}\begin{document}\def\tspmpalone{}\fi"""
_CLOSING = r"\ifdefined\tspmpalone\end{document}\fi"

_GREEK = {"α": "alpha", "β": "beta", "δ": "delta", "λ": "lambda", "μ": "mu", "χ": "chi"}  # noqa: RUF001
_LETTERS = {"ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe", "ø": "o", "Ø": "O", "ł": "l", "Ł": "L"}
_SYMBOLS = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: f"$\\{name}$" for character, name in _GREEK.items()},
    **{character: f"\\{name}{{}}" for character, name in _LETTERS.items()},
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "`": r"\textasciigrave{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "…": r"\dots{}",
    # After a row's `\\`, these would be read as its arguments.
    "[": "{[}",
    "*": "{*}",
    "±": r"$\pm$",
    "×": r"$\times$",
    "²": "$^2$",
    "→": r"$\to$",
    "−": "$-$",
    "–": "--",
    "—": "---",
    "’": "'",
    "\n": " ",
}
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327",
        "`'^~=u.\"rHvdc",
        strict=True,
    )
)
_UNICODE_ONLY = r"\ifdefined\Umathcode"


def booktabs(
    layout: str, head: Sequence[str], rows: Sequence[Sequence[str]], notes: Sequence[str]
) -> str:
    """A table whose columns are aligned as `layout` says, with `notes` below it."""
    below = (rf"\par\smallskip\noindent{{\footnotesize {latex_text(note)}\par}}" for note in notes)
    return "\n".join(["\n\n".join(_tabulars(layout, head, rows)), *below])


def document(tables: Sequence[str]) -> str:
    """One file of `booktabs` tables."""
    text = "\n".join([_OPENING, "\n\n\\bigskip\n".join(tables), _CLOSING])
    if _UNICODE_ONLY in text:
        notify(
            "pdfLaTeX lacks some letters of these names and will print their code points. "
            "LuaLaTeX or XeLaTeX prints the letters, given a font that has them."
        )
    return text


def latex_text(text: str) -> str:
    """`text` as LaTeX that prints it."""
    parts = re.split("(?<=-)(?=-)", unicodedata.normalize("NFC", text))  # `--` is a ligature.
    return "{}".join("".join(map(_character, part)) for part in parts)


def _tabulars(layout: str, head: Sequence[str], rows: Sequence[Sequence[str]]) -> Iterator[str]:
    title, *body = (" & ".join(map(latex_text, row)) + r" \\" for row in (head, *rows))
    for start in range(0, len(body) or 1, _ROWS_PER_PAGE):
        lines = [r"\toprule", title, r"\midrule", *body[start : start + _ROWS_PER_PAGE]]
        yield "\n".join(
            [rf"\begin{{tabular}}{{{layout}}}", *lines, r"\bottomrule", r"\end{tabular}"]
        )


def _character(character: str) -> str:
    if character in _SYMBOLS or character.isascii():
        return _SYMBOLS.get(character, character)
    parts = unicodedata.normalize("NFD", character)
    if parts[0].isascii() and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    return rf"{{{_UNICODE_ONLY} {character}\else{{[}}U+{ord(character):04X}]\fi}}"
