"""Short labels for configurations and instances, for tables that have no room for their names."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from pydantic import JsonValue

from tspmp_cli.tables.layout import break_name, width_of
from tspmp_core.stats.sweeps import base_name, setting_text

Sweeps = Mapping[str, Mapping[str, JsonValue]]
"""The swept settings of each configuration, by its name."""

_TITLE_WIDTH, _TITLE_LINES = 10, 3


class Labels(NamedTuple):
    """A label for each name, and the notes that explain those that are not the name itself."""

    of: dict[str, str]
    notes: list[str]


def sweep_labels(sweeps: Sweeps) -> Labels:
    """`0.1, 0.2` for `tune:learning_rate=0.1,mutation_rate=0.2`, if there is only one sweep."""
    plain = Labels({name: name for name in sweeps}, [])
    kinds = {(base_name(name, own), *sorted(own)) for name, own in sweeps.items() if own}
    if len(kinds) != 1:
        return plain
    ((base, *keys),) = kinds
    labels = {
        name: ", ".join(setting_text(own[key]) for key in keys) if own else name
        for name, own in sweeps.items()
    }
    if len(set(labels.values())) < len(labels):
        return plain
    return Labels(labels, [f"The configurations of {base} are named by their {', '.join(keys)}."])


def column_labels(sweeps: Sweeps) -> Labels:
    """Titles of a few short lines. A name that needs more gives way to its number."""
    labels, notes = sweep_labels(sweeps)
    titles, numbered = {}, []
    for number, (name, label) in enumerate(labels.items(), 1):
        lines = break_name(label, _TITLE_WIDTH)
        if len(lines) > _TITLE_LINES or max(map(width_of, lines)) > _TITLE_WIDTH + 2:
            lines = [f"#{number}"]
            numbered.append(f"#{number} is {name}")
        titles[name] = "\n".join(lines)
    return Labels(titles, notes + (["; ".join(numbered) + "."] if numbered else []))


def shortened(names: Sequence[str], width: int) -> Labels:
    """Long names with their middle cut out, provided that they can still be told apart."""
    start = width // 2 - 1
    labels = {n: n if len(n) <= width else f"{n[:start]}…{n[start + 1 - width :]}" for n in names}
    if len(set(labels.values())) < len(labels) or list(labels.values()) == list(names):
        return Labels({name: name for name in names}, [])
    return Labels(labels, ["Long names are shortened in the middle."])
