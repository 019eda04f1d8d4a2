"""An entry of a campaign's `instances`: a file, and how it is read."""

from pathlib import Path
from typing import Annotated, Literal

from pydantic import BeforeValidator, Field

from tspmp_core.formats.instances import read_instance
from tspmp_core.model.base import InputModel
from tspmp_core.model.calendar import Calendar
from tspmp_core.model.instance import Instance


class ListedFile(InputModel):
    """The keys besides `file` stand for the commands' options of the same names."""

    file: Annotated[str, Field(min_length=1)]
    people: str | None = None
    columns: dict[str, str | list[str]] = Field(default_factory=dict)
    done: list[str] | None = None
    default_workload: float | str | None = None
    free_dates: bool = False
    unassigned: Literal["work", "wait"] = "work"
    start: Annotated[str, BeforeValidator(str)] | None = None

    def read(self, path: Path, folder: Path) -> Instance:
        """Read one of the files that `file` matches. `people` is a path from `folder`."""
        return read_instance(
            path,
            solvable=True,
            people=None if self.people is None else folder / self.people,
            calendar=self._calendar,
            **self.model_dump(exclude={"file", "people", "start"}),
        )

    def _calendar(self, own: Calendar | None) -> Calendar | None:
        return Calendar.parse(dict(own or {}) | {"start": self.start}) if self.start else own
