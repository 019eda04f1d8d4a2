"""The option that plays a plan through scenarios."""

from typing import TYPE_CHECKING, Annotated

import typer

from tspmp_cli.console import say
from tspmp_core.errors import InputError

if TYPE_CHECKING:
    from tspmp_core import Explanation

RiskOption = Annotated[
    bool | None,
    typer.Option(
        "--risk/--no-risk",
        help="Play the plan through scenarios. Default: if tasks have ranges.",
        rich_help_panel="Risk",
    ),
]


def with_risk(
    plan: "Explanation", wanted: bool | None, seed: int, scenarios: int | None = None
) -> "Explanation":
    """The plan with its risk, if that is `wanted`. None means wherever there is one to show."""
    if wanted is None and plan.settings.has_ranges(plan.instance):
        try:
            return plan.with_risk(seed=seed)
        except InputError as error:
            say(f"Tasks have ranges, but {error.diagnostics[0].cause}.")
    return plan.with_risk(scenarios, seed) if wanted else plan
