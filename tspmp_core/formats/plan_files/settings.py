"""How a plan file's settings relate to the instance: its names, and its own settings."""

from collections.abc import Callable
from typing import Any

from tspmp_core.model.instance import Instance
from tspmp_core.model.settings import PRICES_OF_TIME, ModelSettings

NameLookup = Callable[[str], str | None]
"""Takes a name as a file writes it, and returns the instance's name for it, or None."""


def with_instance_names(
    settings: ModelSettings, employee: NameLookup, task: NameLookup
) -> ModelSettings:
    """`settings`, with the people and tasks of its teams named as the instance names them."""
    data = settings.to_json()
    for team in data.get("teams", ()):
        for key, find in (("members", employee), ("tasks", task)):
            if key in team:
                team[key] = [find(name) or name for name in team[key]]
    return ModelSettings.parse(data)


def implied_settings(instance: Instance, ordered: bool) -> ModelSettings:
    """The settings of a table that states none: the project's, and `wait` if it has an order."""
    return (ModelSettings(overwork="wait") if ordered else ModelSettings()).on(instance)


def changed_settings(base: ModelSettings, settings: ModelSettings) -> dict[str, Any]:
    """What must be stated over `base` to score as `settings` do. None lifts a limit.

    The levels only limit what a solver tries, and are left out.
    """
    new = dict(settings) | settings.to_json()
    keys = [key for key, value in settings if value != getattr(base, key) and key != "levels"]
    changes = {key: new[key] for key in keys if key not in PRICES_OF_TIME}
    if PRICES_OF_TIME.intersection(keys):
        price = "duration_weight" if settings.delay_cost is None else "delay_cost"
        changes[price] = new[price]
    return changes
