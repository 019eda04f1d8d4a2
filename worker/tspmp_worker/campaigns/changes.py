"""How a submitted campaign differs from the stored one of its name, and whether it may."""

from collections.abc import Iterator

from tspmp_core.campaign import Campaign, Configuration
from tspmp_core.errors import Diagnostic, InputError, notify
from tspmp_core.model.instance import Instance
from tspmp_core.model.settings import project_defaults
from tspmp_core.text import count
from tspmp_worker.store.reading import StoredCampaign

_MOST_DIFFERENCES = 5


def compare_with_stored(
    stored: StoredCampaign, given: Campaign, redo: bool
) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Name the configurations whose runs are out of date, and those that only need updating.

    Raises:
        InputError: `given` drops or alters what cannot be redone, or it has out-of-date
            configurations and `redo` is not set.
    """
    if lost := list(_dropped_or_altered(stored.campaign, given)):
        remedy = (
            "Give this one another name, or remove the stored one with `tspmp delete`. "
            "Only seeds, instances and configurations can be added to a campaign."
        )
        raise _refusal(given.name, lost, remedy)
    configurations = {one.name: one for one in given.configurations}
    projects = [one for one in stored.campaign.instances if project_defaults(one)]
    outdated, updated, unknown = {}, [], set()
    for old in stored.campaign.configurations:
        new = configurations[old.name]
        if change := _change(old, new, stored.manifest.revisions[old.algorithm], projects):
            outdated[old.name] = f"configuration {old.name!r} {change}"
        elif (old.job_timeout, old.overrides) != (new.job_timeout, new.overrides):
            updated.append(old.name)
        elif new.code_digest and not old.code_digest:
            unknown.add(old.algorithm)
    if outdated and not redo:
        remedy = (
            "Add --redo to discard the runs of these configurations and repeat them. To keep "
            "those runs, give this campaign another name. `tspmp delete` removes the stored one."
        )
        raise _refusal(given.name, list(outdated.values()), remedy)
    for algorithm in sorted(unknown):
        notify(
            f"Release 0.1 stored this campaign without a digest of {algorithm!r}, so only its "
            "revision shows that its code is the same."
        )
    return tuple(outdated), tuple(updated)


def _dropped_or_altered(stored: Campaign, given: Campaign) -> Iterator[str]:
    instances = {one.name: one for one in given.instances}
    for instance in stored.instances:
        if instance.name not in instances:
            yield f"instance {instance.name!r} is left out"
        elif instance != instances[instance.name]:
            yield f"instance {instance.name!r} has changed"
    names = {one.name for one in given.configurations}
    for one in stored.configurations:
        if one.name not in names:
            yield f"configuration {one.name!r} is left out"
    if dropped := _dropped_seeds(stored, given):
        yield f"it leaves out {count(dropped, 'seed')}"


def _change(
    stored: Configuration, given: Configuration, revision: int, projects: list[Instance]
) -> str | None:
    """What makes the stored runs differ from those that `given` would make.

    `projects` are the stored instances that have settings of their own.
    """
    if stored.algorithm != given.algorithm:
        return "has changed in algorithm"
    if (ours := given.solver().revision) != revision:
        return f"now has revision {ours} of {given.algorithm!r}, not {revision}"
    if stored.code_digest not in (None, given.code_digest):
        return f"was run with other code of {given.algorithm!r}"
    if stored == given:
        return None
    try:
        # Parsed, so that a setting which a later release added with a default is no change.
        before, after = (_effective(one, given) for one in (stored, given))
    except InputError:
        return "has settings that its algorithm no longer takes"
    changed = [key for key in after if before[key] != after[key]]
    for instance in projects:  # Stating a default changes the runs on a project that has its own.
        was, now = stored.model.on(instance), given.model.on(instance)
        changed += [key for key, value in now if getattr(was, key) != value and key not in changed]
    if not changed and stored.fills_time != given.fills_time:
        changed = ["its budget"]
    return f"has changed in {', '.join(changed)}" if changed else None


def _effective(one: Configuration, given: Configuration) -> dict[str, object]:
    settings = given.solver().settings.parse(one.settings)
    options = {"time_limit": one.time_limit, "keep_front": one.keep_front}
    return options | dict(one.model) | dict(settings)


def _dropped_seeds(stored: Campaign, given: Campaign) -> int:
    if not isinstance(stored.seeds, int):
        kept = given.seed_list if isinstance(given.seeds, int) else set(given.seeds)
        return sum(seed not in kept for seed in stored.seeds)
    if isinstance(given.seeds, int):
        return max(0, stored.seeds - given.seeds)
    return stored.seeds - sum(seed < stored.seeds for seed in given.seeds)


def _refusal(name: str, differences: list[str], remedy: str) -> InputError:
    shown = differences[:_MOST_DIFFERENCES]
    if len(differences) > len(shown):
        shown.append(f"and {len(differences) - len(shown):,} more")
    cause = f"campaign {name!r} already exists with other content: {'; '.join(shown)}"
    return InputError(Diagnostic(cause, remedy))
