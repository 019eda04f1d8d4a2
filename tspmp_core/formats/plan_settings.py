"""Matching the names in a plan file's settings to those of the instance."""

from collections.abc import Callable

from tspmp_core.model.settings import ModelSettings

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
