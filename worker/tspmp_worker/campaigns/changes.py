"""How a submitted campaign differs from the stored one of its name."""

from collections.abc import Iterator, Mapping

from tspmp_core.campaign import Campaign, Configuration
from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.solvers.registry import find_solver
from tspmp_core.text import count

_MOST_DIFFERENCES = 5


def differences(stored: Campaign, given: Campaign) -> Iterator[str]:
    """What `given` drops or alters of the stored campaign. Additions are no difference."""
    instances = {one.name: one for one in given.instances}
    for instance in stored.instances:
        if instance.name not in instances:
            yield f"instance {instance.name!r} is left out"
        elif instance != instances[instance.name]:
            yield f"instance {instance.name!r} has changed"
    configurations = {one.name: one for one in given.configurations}
    for one in stored.configurations:
        if one.name not in configurations:
            yield f"configuration {one.name!r} is left out"
        elif changed := _changed_settings(one, configurations[one.name]):
            yield f"configuration {one.name!r} has changed in {', '.join(changed)}"
    if dropped := _dropped_seeds(stored, given):
        yield f"it leaves out {count(dropped, 'seed')}"


def _changed_settings(stored: Configuration, given: Configuration) -> list[str]:
    if stored == given:
        return []
    if stored.algorithm != given.algorithm:
        return ["algorithm"]
    # Parsed, so that a setting which a later release added with a default is no change.
    before, after = (dict(one.model) | dict(one.solver_settings()) for one in (stored, given))
    return [key for key in after if before[key] != after[key]]


def _dropped_seeds(stored: Campaign, given: Campaign) -> int:
    if not isinstance(stored.seeds, int):
        kept = given.seed_list if isinstance(given.seeds, int) else set(given.seeds)
        return sum(seed not in kept for seed in stored.seeds)
    if isinstance(given.seeds, int):
        return max(0, stored.seeds - given.seeds)
    return stored.seeds - sum(seed < stored.seeds for seed in given.seeds)


def revised(revisions: Mapping[str, int]) -> Iterator[str]:
    """The algorithms whose installed revision is not among these stored `revisions`."""
    for algorithm, revision in revisions.items():
        if (ours := find_solver(algorithm).revision) != revision:
            yield f"its runs are of revision {revision} of {algorithm!r}, and this is {ours}"


def name_taken(name: str, differences: list[str]) -> InputError:
    shown = differences[:_MOST_DIFFERENCES]
    if len(differences) > len(shown):
        shown.append(f"and {len(differences) - len(shown):,} more")
    return InputError(
        Diagnostic(
            f"campaign {name!r} already exists with other content: {'; '.join(shown)}",
            "Give this one another name, or remove the stored one with `tspmp delete`. "
            "Only seeds, instances and configurations can be added to a campaign.",
        )
    )
