"""The options that set the model, shared by the commands that work on one instance."""

import tomllib
from collections.abc import Callable
from enum import StrEnum
from functools import wraps
from inspect import Parameter, signature
from typing import Annotated, Any

import typer

from tspmp_cli.options.project import Command, taking
from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.formats.text.inline_toml import inline_toml


class Unskilled(StrEnum):
    FORBID = "forbid"
    ALLOW = "allow"


class Overwork(StrEnum):
    PENALISE = "penalise"
    NORMALISE = "normalise"
    WAIT = "wait"


class Combine(StrEnum):
    PRODUCT = "product"
    BEST = "best"
    WORST = "worst"


def _option(flag: str, text: str, metavar: str | None = None, panel: str = "Model") -> Any:
    return typer.Option(flag, help=text, metavar=metavar, rich_help_panel=panel)


TeamOption = Annotated[
    list[str] | None,
    _option(
        "--team",
        "A team and its factor, as e1,e2=0.5, or e1,e2=0.5@k3,k5 for some tasks only. "
        "Repeatable. Replaces the instance's teams.",
        "TEAM",
    ),
]
UnskilledOption = Annotated[
    Unskilled | None,
    _option("--unskilled", "People on a task with none of its skills. Default: forbid."),
]
OverworkOption = Annotated[
    Overwork | None,
    _option(
        "--overwork",
        "Loads above a full day. Default: the project's, or penalise.",
    ),
]
CombineOption = Annotated[
    Combine | None, _option("--combine", "Several teams on one task. Default: product.")
]
LevelsOption = Annotated[
    int | None,
    _option(
        "--levels", "How many shares of a day to choose from. Default: 11, for steps of 10%.", "N"
    ),
]
DeadlineOption = Annotated[
    float | None, _option("--deadline", "The longest duration: aim for the cheapest plan.", "D")
]
BudgetOption = Annotated[
    float | None, _option("--budget", "The highest cost: aim for the fastest plan.", "C")
]
DelayCostOption = Annotated[
    float | None,
    _option("--delay-cost", "What a unit of time longer costs, in the salaries' currency.", "C"),
]
ModelOption = Annotated[
    str | None,
    _option(
        "--model", "A .py file with your own model, which is run. --set takes its keys.", "FILE"
    ),
]
UncertaintyOption = Annotated[
    float | None,
    _option("--uncertainty", "At 0.2, tasks without a range vary by ± 20%.", "U", "Risk"),
]
CorrelationOption = Annotated[
    float | None,
    _option("--correlation", "From 0 to 1: how far tasks overrun together.", "R", "Risk"),
]
ScenariosOption = Annotated[
    int | None,
    _option("--scenarios", "Seek the best plan over N scenarios, such as 64.", "N", "Risk"),
]
SetOption = Annotated[
    list[str] | None,
    _option("--set", "Any other setting, as in a campaign file. Repeatable.", "KEY=VALUE"),
]


_OPTIONS = {
    "team": TeamOption,
    "unskilled": UnskilledOption,
    "overwork": OverworkOption,
    "combine": CombineOption,
    "levels": LevelsOption,
    "deadline": DeadlineOption,
    "budget": BudgetOption,
    "delay_cost": DelayCostOption,
    "model": ModelOption,
    "uncertainty": UncertaintyOption,
    "correlation": CorrelationOption,
    "scenarios": ScenariosOption,
    "other": SetOption,
}

Settings = dict[str, Any]


def options(*without: str) -> Callable[[Command], Command]:
    """A decorator that adds the model's options to a command, except those named.

    The command's first parameter is hidden from Typer, and receives the options that were given
    as one dictionary of settings.
    """
    wanted = {name: kind for name, kind in _OPTIONS.items() if name not in without}

    def decorate(command: Command) -> Command:
        @wraps(command)
        def with_settings(**values: Any) -> None:
            flags = dict.fromkeys(_OPTIONS) | {name: values.pop(name) for name in wanted}
            try:
                settings = gather(**flags)
                if "changes" in settings:  # They alter the project as it is read.
                    values["changes"] = inline_toml(settings.pop("changes"))
                command(settings, **values)
            except InputError as error:
                placed = (_at_flag(fault, flags["team"]) for fault in error.diagnostics)
                raise InputError(*placed) from None

        _, *parameters = signature(command).parameters.values()
        parameters += [
            Parameter(name, Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in wanted.items()
        ]
        return taking(with_settings, parameters)

    return decorate


def gather(team: list[str] | None, other: list[str] | None, **flags: Any) -> Settings:
    """The settings that were given, named as in a campaign file."""
    settings = dict(_assignment(text) for text in other or ())
    if "time_unit" in settings:
        cause = "the unit belongs to the project, and is no setting"
        remedy = "State it in the file, or for a table give --column 'workload (days)=HEADING'."
        raise InputError(Diagnostic(cause, remedy, place="--set time_unit"))
    for key, value in flags.items():
        if value is not None:
            settings[key] = value.value if isinstance(value, StrEnum) else value
    if team:
        settings["teams"] = [_team(text) for text in team]
    return settings


def _at_flag(fault: Diagnostic, teams: list[str] | None) -> Diagnostic:
    """`fault`, placed at the `--team` that caused it, if one did."""
    match fault.path:
        case ("teams", int(number), key, *_) if teams and not fault.source:
            return fault._replace(place=f"--team {teams[number]}, {key}")
    return fault


def _assignment(text: str) -> tuple[str, Any]:
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(Diagnostic("no value", "Write it as KEY=VALUE.", place=f"--set {text}"))
    try:
        return key.strip(), tomllib.loads(f"value = {value}")["value"]
    except (tomllib.TOMLDecodeError, RecursionError):
        return key.strip(), value.strip()


def _team(text: str) -> dict[str, Any]:
    """Split at the first `=` that a number follows, so that names may hold `=` and `@`."""
    for at in (at for at, character in enumerate(text) if character == "="):
        factor, limited, tasks = text[at + 1 :].partition("@")
        try:
            team = {"members": _names(text[:at]), "factor": float(factor)}
        except ValueError:
            continue
        return team | {"tasks": _names(tasks)} if limited else team
    remedy = "Write it as e1,e2=0.5 or e1,e2=0.5@k3,k5."
    raise InputError(Diagnostic("no factor", remedy, place=f"--team {text}"))


def _names(text: str) -> list[str]:
    """Names between commas. One that holds a comma is written in double quotes."""
    import csv

    return [name.strip() for row in csv.reader([text], skipinitialspace=True) for name in row]
