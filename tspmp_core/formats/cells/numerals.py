"""Numbers as people type them: `1 234,5`, `$1,234.50`, `50%`."""

import re
import unicodedata
from collections.abc import Iterable
from decimal import Decimal
from typing import NamedTuple

from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.formats.cells.grid import Cell, readable
from tspmp_core.formats.text.names import tidy

# Maps full-width characters, the minus sign and the curly apostrophe to ASCII.
_ASCII = {code + 0xFEE0: code for code in range(0x21, 0x7F)} | str.maketrans("−’", "-'")
_NUMERAL = re.compile(
    r"(?P<sign>[+-]?) ?(?P<before>[^\d.,+-]{,4}?|Fr\.|kr\.|Rs\.) ?(?P<inner_sign>[+-]?)"
    r"(?P<digits>[.,]?\d(?:[\d.,' ]{,60}\d)?)(?:[.,]-|\.)?(?P<exponent>[eE][+-]?\d{1,3})?"
    r" ?(?P<after>\D{,4})"
)
_CURRENCY_WORDS = re.compile(
    "(?:US|[ACRS]|AU|CA|HK|NZ|MX|NT)[$]|(?i:kr|fr|rs)[.]?|zł|Kč|Ft|lei|円|元|원|(?i:euros?"
    "|USD|EUR|GBP|JPY|CNY|RMB|CHF|CAD|AUD|NZD|INR|BRL|MXN|SEK|NOK|DKK|PLN|CZK|HUF|RON|RUB|UAH|TRY"
    "|ILS|AED|SAR|ZAR|KRW|SGD|HKD|TWD)"
)
_AMBIGUOUS = re.compile(r"[1-9]\d{,2}[.,]\d{3}")
# Groups of three, or the Indian 12,34,567.
_GROUPED = re.compile(r"[1-9]\d{,2}([.,' ])(?:(?:\d{3}\1)*|(?:\d\d\1)*)\d{3}")


class Numeral(NamedTuple):
    """A number split into its parts. `unit` is a currency, `%` or nothing."""

    sign: str
    digits: str
    exponent: str
    unit: str

    def value(self, point: str) -> float | None:
        """The number if `point` is the decimal mark, or None if it cannot be."""
        whole, _, fraction = self.digits.partition(point)
        if _GROUPED.fullmatch(whole):
            whole = re.sub(r"\D", "", whole)
        if not (whole + fraction).isdecimal():
            return None
        number = Decimal(f"{self.sign}{whole}.{fraction}{self.exponent}")
        return float(number / 100 if self.unit == "%" else number)

    @property
    def point(self) -> str | None:
        """The decimal mark, if only one of point and comma gives a valid number; else None."""
        possible = [point for point in ".," if self.value(point) is not None]
        return possible[0] if len(possible) == 1 else None


def split(text: str) -> Numeral | None:
    """The parts of `text`, if it has the look of a number."""
    found = _NUMERAL.fullmatch(tidy(text).translate(_ASCII))
    if not found or (found["sign"] and found["inner_sign"]) or (found["before"] and found["after"]):
        return None
    unit = found["before"] or found["after"]
    sign = len(unit) == 1 and unicodedata.category(unit) == "Sc"
    if unit and not (sign or unit == "%" or _CURRENCY_WORDS.fullmatch(unit)):
        return None
    return Numeral(
        found["sign"] + found["inner_sign"], found["digits"], found["exponent"] or "", unit
    )


def numerals(cells: Iterable[Cell]) -> list[Numeral]:
    """Those of `cells` that are numbers typed as text."""
    return [numeral for cell in cells if isinstance(cell, str) and (numeral := split(cell))]


class NumberColumn:
    """Reads the numbers of one column.

    `1,234` alone is ambiguous, so the column's other cells decide: `2,5` shows that the comma is
    decimal, and `10,500.25` that it separates thousands.

    `unit` is what the numbers may carry: `money`, `%` or nothing. With `plain_point`, a point is
    taken as the decimal mark unless the column shows otherwise.
    """

    def __init__(self, cells: Iterable[Cell], unit: str, plain_point: bool) -> None:
        self._unit, self._plain_point = unit, plain_point
        self._currency = ""
        self._decimal: set[str] = set()
        self._grouping: set[str] = set()
        for numeral in numerals(cells):
            if point := numeral.point:
                self._decimal |= {point} & set(numeral.digits)
                self._grouping |= {".", ","} & set(numeral.digits) - {point}

    def read(self, cell: Cell) -> float:
        cell = readable(cell)
        if not isinstance(cell, str):
            return cell
        numeral = split(cell)
        if numeral and self._takes(numeral.unit):
            self._check_currency(numeral.unit)
            if numeral.sign and self._unit == "%":
                cause = f"{tidy(cell)!r} looks like a change, but a factor multiplies the duration"
                raise InputError(
                    Diagnostic(cause, "For 20% longer write 1.2, for 20% shorter 0.8.")
                )
            point = numeral.point or self._infer_point(numeral)
            if (value := numeral.value(point)) is not None:
                return value
        raise InputError(Diagnostic(f"{tidy(cell)!r:.60} is not a number", "Write it like 1234.5."))

    def _takes(self, unit: str) -> bool:
        return not unit or self._unit == ("%" if unit == "%" else "money")

    def _check_currency(self, unit: str) -> None:
        self._currency = self._currency or unit
        if unit and _currency_key(unit) != _currency_key(self._currency):
            cause = f"is in {unit}, but an earlier cell is in {self._currency}"
            raise InputError(Diagnostic(cause, "Use one currency."))

    def _infer_point(self, numeral: Numeral) -> str:
        """The decimal mark of a numeral that does not show it."""
        if not _AMBIGUOUS.fullmatch(numeral.digits):
            return "."
        mark, other = (",", ".") if "," in numeral.digits else (".", ",")
        decimal, grouping = mark in self._decimal, mark in self._grouping
        if numeral.exponent or numeral.unit == "%" or (decimal and not grouping):
            return mark
        # Nobody writes an amount of money to three decimal places.
        if numeral.unit or (grouping and not decimal):
            return other
        if mark == "." and self._plain_point and not grouping:
            return mark
        whole, small = numeral.digits.replace(mark, ""), numeral.digits.replace(mark, ".")
        raise InputError(
            Diagnostic(
                f"{numeral.digits!r} is ambiguous: it could be {whole} or {float(small):g}",
                f"Write {whole} or {numeral.digits}0.",
            )
        )


def _currency_key(unit: str) -> str:
    """One spelling for the currencies that have both a sign and a code."""
    signs = {"usd": "$", "us$": "$", "eur": "€", "euro": "€", "euros": "€", "gbp": "£"}
    return signs.get(unit.casefold(), unit.casefold().rstrip("."))


def share(cell: Cell) -> float:
    """Read a dedication. It is at most 1, so a point or a comma is always the decimal mark."""
    cell = readable(cell)
    if not isinstance(cell, str):
        return cell
    if re.fullmatch(r"[01](?:\.[0-9]+)?", cell):
        return float(cell)
    if tidy(cell) in ("", "-", "–", "—", "·"):
        return 0.0
    numeral = split(cell)
    if numeral and numeral.unit in ("", "%"):
        value = numeral.value("," if "," in numeral.digits else ".")
        if value is not None:
            return value
    raise InputError(Diagnostic(f"{tidy(cell)!r:.60} is not a number", "Write 0.5 or 50%."))
