"""A number with what a paper prints around it."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Figure:
    """A cell of a pivot table. Its parts are numbers and signs of ours, never users' text.

    Attributes:
        value: The number.
        sd: Its standard deviation, or nothing.
        basis: How many runs or instances it rests on, as `(7)`, or nothing if on all.
        mark: `+`, `−` or `≈` for the result of a test, perhaps with a `†`, or nothing.
        bold: Whether it is the best of its row.
    """

    value: str
    sd: str = ""
    basis: str = ""
    mark: str = ""
    bold: bool = False

    def rest(self) -> list[str]:
        """What follows the value on a line."""
        return list(filter(None, [self.sd and f"± {self.sd}", self.basis, self.mark]))

    def text(self) -> str:
        """For a terminal, with a star for bold and without `sd`. Values end below one another."""
        return f"{self.basis} {'*' * self.bold}{self.value}{self.mark or ' '}".lstrip()
