"""Any text as LaTeX that prints it, with no package."""

import re
import unicodedata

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
    "†": r"$\dagger$",
    "×": r"$\times$",
    "²": "$^2$",
    "→": r"$\to$",
    "≈": r"$\approx$",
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
UNICODE_ONLY = r"\ifdefined\Umathcode"


def latex_text(text: str) -> str:
    """`text` as LaTeX that prints it."""
    parts = re.split("(?<=-)(?=-)", unicodedata.normalize("NFC", text))  # `--` is a ligature.
    return "{}".join("".join(map(_character, part)) for part in parts)


def _character(character: str) -> str:
    if character in _SYMBOLS or character.isascii():
        return _SYMBOLS.get(character, character)
    parts = unicodedata.normalize("NFD", character)
    if parts[0].isascii() and parts[1:] in _ACCENTS:
        return f"\\{_ACCENTS[parts[1:]]}{{{parts[0]}}}"
    return rf"{{{UNICODE_ONLY} {character}\else{{[}}U+{ord(character):04X}]\fi}}"
