"""What `--help` shows beside each option and argument."""

from functools import partial
from typing import Any

from typer.core import TyperArgument, TyperGroup, TyperOption

_FIRST_STEPS = ["init", "check", "solve", "run", "results", "compare"]


class PlainHelpGroup(TyperGroup):
    """A command group whose help, and that of its commands, names no Python types.

    Typer prints `<bool>` beside every flag and `<str>` or `<path>` beside every argument, and has
    no setting for it. So we replace the method that gives this label, on each parameter.

    The commands that a newcomer needs come first, in a panel of their own.
    """

    def format_help(self, ctx: Any, formatter: Any) -> None:
        _relabel(self.get_params(ctx))
        super().format_help(ctx, formatter)

    def list_commands(self, ctx: Any) -> list[str]:
        return list(dict.fromkeys([*_FIRST_STEPS, *super().list_commands(ctx)]))

    def get_command(self, ctx: Any, cmd_name: str) -> Any:
        command = super().get_command(ctx, cmd_name)
        if command:
            _relabel(command.get_params(ctx))
            if cmd_name in _FIRST_STEPS:
                command.rich_help_panel = "Start here"  # type: ignore[attr-defined]
        return command


def _relabel(parameters: list[Any]) -> None:
    for parameter in parameters:
        parameter.display_type_rich = partial(_label, parameter)


def _label(parameter: TyperArgument | TyperOption, ctx: Any) -> str:
    """A placeholder such as `FILE`, the values to choose from, or nothing."""
    if parameter.metavar:  # An argument's metavar is already shown as its name.
        return parameter.metavar if isinstance(parameter, TyperOption) else ""
    if parameter.type_descriptor.is_choice:  # Spaces let a long list wrap between its values.
        return parameter.display_type(ctx).strip("<>").replace("|", ", ")
    return "VALUE" if isinstance(parameter, TyperOption) and not parameter.is_flag else ""
