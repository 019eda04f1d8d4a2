"""The reference of the commands and of the Python names, as lines of Markdown."""

import importlib
import inspect
import re
from collections import defaultdict
from collections.abc import Iterator
from enum import EnumType
from typing import Any

import typer

from tspmp_cli.main import app

PACKAGES = ("tspmp_core", "tspmp_worker", "tspmp_cli.plots", "tspmp_cli.report")


def python_names() -> Iterator[str]:
    """A directive for mkdocstrings for each exported function and class."""
    for name in PACKAGES:
        package = importlib.import_module(name)
        yield f"\n## `{name}`\n"
        for export in sorted(package.__all__, key=str.lower):
            # By its own module, since a package may have a module and a function of one name.
            if callable(value := getattr(package, export)):
                yield f"::: {value.__module__}.{value.__qualname__}\n"


def commands() -> Iterator[str]:
    """Every command, under the heading that it has in `tspmp --help`."""
    program: Any = typer.main.get_command(app)
    yield from _parameters(program)
    panels = defaultdict(list)
    for command in program.commands.values():
        if not command.hidden:
            panels[command.rich_help_panel or "Other"].append(command)
    for panel, members in panels.items():
        yield f"\n## {panel}"
        for command in members:
            arguments = [_spelt(one) for one in command.params if not _is_option(one)]
            yield f"\n### `{command.name}`\n\n{_prose(inspect.cleandoc(command.help))}\n"
            yield f"```\n{' '.join(['tspmp', command.name, *arguments])}\n```\n"
            yield from _parameters(command)


def _parameters(command: Any) -> Iterator[str]:
    shown = [one for one in command.params if not one.hidden]
    if shown:
        yield "| Argument or option | Meaning |\n| --- | --- |"
    for one in shown:
        meaning = " ".join(_facts(one)).replace("\n", " ").replace("|", r"\|")
        yield f"| `{_spelt(one)}` | {meaning} |"


def _is_option(parameter: Any) -> bool:
    return parameter.param_type_name == "option"


def _spelt(parameter: Any) -> str:
    """As it is typed: `NAME`, `[FOLDER]` or `--output, -o FILE`."""
    value = parameter.metavar or parameter.opts[0].lstrip("-").upper()
    if not _is_option(parameter):
        return value if parameter.required else f"[{value}]"
    names = ", ".join([*parameter.opts, *parameter.secondary_opts])
    return names if parameter.is_flag else f"{names} {value}"


def _facts(parameter: Any) -> Iterator[str]:
    yield _prose(parameter.help or "")
    kind = parameter.type_descriptor.annotation
    if isinstance(kind, EnumType) and not all(one.value in (parameter.help or "") for one in kind):
        yield f"One of {', '.join(f'`{one.value}`' for one in kind)}."
    for words, limit in (("At least", parameter.min), ("At most", parameter.max)):
        if limit is not None:
            yield f"{words} {limit:,}."
    if _is_option(parameter) and parameter.required:
        yield "Required."
    elif getattr(parameter, "secondary_opts", None):
        names = parameter.opts if parameter.default else parameter.secondary_opts
        yield f"Default: `{names[0]}`."
    elif parameter.default is not None and parameter.default is not False:
        yield f"Default: `{parameter.default}`."


def _prose(text: str) -> str:
    """Help is plain text, in which only `code` is marked."""

    def escaped(found: re.Match[str]) -> str:
        return found[0] if found[0][0] == "`" else f"&#{ord(found[0])};"

    return re.sub(r"`[^`]*`|[<&*\[]", escaped, text)
