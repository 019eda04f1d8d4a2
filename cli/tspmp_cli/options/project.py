"""The options that say how a project's file is read, shared by the commands that take one."""

import tomllib
from collections.abc import Callable, Mapping
from enum import StrEnum
from functools import wraps
from inspect import Parameter, Signature, signature
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, NamedTuple

import typer

from tspmp_cli.options.dates import Dates, HolidaysOption, StartOption
from tspmp_core.errors import Diagnostic, InputError, refuse

if TYPE_CHECKING:
    from tspmp_core import Instance
    from tspmp_core.formats.read_options import CalendarChoice, Choices
    from tspmp_core.model.plan import DrawnTask


class Unassigned(StrEnum):
    WORK = "work"
    WAIT = "wait"


def _option(flag: str, text: str, metavar: str | None = None) -> Any:
    return typer.Option(flag, help=text, metavar=metavar, rich_help_panel="Reading the project")


_PEOPLE = "A CSV file or workbook of employees, for a task list or an imported plan."
_COLUMN = (
    "Say which column of a table is which, as in after=Needs, 'workload (hours)=Size' or "
    "ignore=Due. Repeatable."
)
_DONE = "A status that means finished. Repeatable. Replaces those that tspmp knows."
_DEFAULT = "For a table's rows without an estimate, such as 3 or 2d."
_FREE = "Let only links order an imported plan's tasks, and not their dates."
_UNASSIGNED = "Its tasks without people are work for anyone (default), or waits."
_CHANGES = """A what-if, as in a campaign file: '{remove_tasks = ["Reporting"]}'."""
_OPTIONS = {
    "people": Annotated[Path | None, _option("--people", _PEOPLE, "FILE")],
    "column": Annotated[list[str] | None, _option("--column", _COLUMN, "FIELD=HEADING")],
    "done": Annotated[list[str] | None, _option("--done", _DONE, "STATUS")],
    "default_workload": Annotated[str | None, _option("--default-workload", _DEFAULT, "X")],
    "free_dates": Annotated[bool | None, _option("--free-dates", _FREE)],
    "unassigned": Annotated[Unassigned | None, _option("--unassigned", _UNASSIGNED)],
    "changes": Annotated[str | None, _option("--changes", _CHANGES, "TABLE")],
    "start": StartOption,
    "holidays": HolidaysOption,
}


class Reading(NamedTuple):
    """What those options were given."""

    people: Path | None = None
    column: list[str] | None = None
    done: list[str] | None = None
    default_workload: str | None = None
    free_dates: bool | None = None
    unassigned: Unassigned | None = None
    start: str | None = None
    holidays: list[str] | None = None
    changes: str | None = None

    @property
    def dates(self) -> Dates:
        return Dates(self.start, self.holidays)

    @property
    def choices(self) -> "Choices":
        """As keywords for `read_instance`."""
        columns: dict[str, list[str]] = {}
        for text in self.column or ():
            field, equals, heading = text.partition("=")
            if not equals:
                remedy = "Write it as FIELD=HEADING."
                raise InputError(Diagnostic("no heading", remedy, place=f"--column {text}"))
            columns.setdefault(field, []).append(heading)
        return {
            "calendar": self.dates.calendar,
            "free_dates": bool(self.free_dates),
            "unassigned": "wait" if self.unassigned == Unassigned.WAIT else "work",
            "columns": columns,
            "done": self.done or None,
            "default_workload": self.default_workload,
        }

    def read(
        self,
        path: Path,
        solvable: bool = False,
        calendar: "CalendarChoice" = None,
        on_drawn: "Callable[[Mapping[str, DrawnTask]], None] | None" = None,
    ) -> "Instance":
        """Read a project. A `calendar` takes the place of `dates`."""
        from tspmp_core.formats.instances import load, parse_instance
        from tspmp_core.formats.read_options import ReadOptions

        choices = self.choices
        choices["calendar"] = calendar or choices["calendar"]
        options = ReadOptions(**choices, on_drawn=on_drawn)
        checks_skills = solvable and not self.changes
        project = parse_instance(load(path), path, checks_skills, self.people, None, options)
        return self.changed(project, solvable)

    def changed(self, project: "Instance", solvable: bool = False) -> "Instance":
        """The project after `--changes`."""
        if not self.changes:
            return project
        from tspmp_core.campaigns.changes import Changes

        try:
            project = Changes.parse(tomllib.loads(f"table = {self.changes}")["table"]).apply(
                project
            )
            refuse(gap._replace(path=()) for gap in project.skill_gaps() if solvable)
        except (tomllib.TOMLDecodeError, RecursionError):
            raise InputError(Diagnostic("is no table", _CHANGES, place="--changes")) from None
        except InputError as error:
            raise error.within("--changes") from None
        return project

    def words(self, path: Path) -> list[str]:
        """How another command names this project, but for its dates."""
        words = [str(path)]
        for name, given in self._replace(start=None, holidays=None)._asdict().items():
            for value in given if isinstance(given, list) else filter(None, [given]):
                words += ["--" + name.replace("_", "-"), *([] if value is True else [str(value)])]
        return words


AS_GIVEN = Reading()
Command = Callable[..., None]


def project_options(command: Command) -> Command:
    """A decorator that puts these options in the place of a command's parameter `reading`."""

    @wraps(command)
    def with_reading(*first: Any, **values: Any) -> None:
        reading = Reading(**{name: values.pop(name) for name in _OPTIONS})
        command(*first, reading=reading, **values)

    parameters = [one for one in signature(command).parameters.values() if one.name != "reading"]
    parameters += [
        Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=kind)
        for name, kind in _OPTIONS.items()
    ]
    return taking(with_reading, parameters)


def taking(command: Command, parameters: list[Parameter]) -> Command:
    """Have Typer read a command's options from these parameters."""
    command.__signature__ = Signature(parameters)  # type: ignore[attr-defined]
    command.__annotations__ = {one.name: one.annotation for one in parameters}
    return command
