"""How a submitted campaign differs from the stored one of its name, and whether it may."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import NamedTuple

from tspmp_core.campaigns.campaign import Campaign
from tspmp_core.campaigns.configuration import Configuration
from tspmp_core.errors import Diagnostic, InputError, notify
from tspmp_core.model.instance import Instance
from tspmp_core.model.settings import project_defaults
from tspmp_core.text import and_list, count
from tspmp_worker.store.reading import StoredCampaign

_MOST_DIFFERENCES = 5


class Changes(NamedTuple):
    """What becomes of the stored configurations, by their names.

    Attributes:
        redone: Their runs are out of date.
        updated: They keep their runs under a new definition.
        dropped: They go, with their runs.
        renamed: The new name of each that keeps its runs under another.
    """

    redone: tuple[str, ...] = ()
    updated: tuple[str, ...] = ()
    dropped: tuple[str, ...] = ()
    renamed: Mapping[str, str] = {}

    @property
    def discards(self) -> bool:
        return bool(self.redone or self.dropped)


NO_CHANGES = Changes()


def compare_with_stored(
    stored: StoredCampaign, given: Campaign, redo: bool, others: Sequence[str] = ()
) -> Changes:
    """Find what `given` changes in a campaign that these `others` have submitted.

    Raises:
        InputError: `given` drops or alters what cannot be redone, or it alters or drops
            configurations and `redo` is not set.
    """
    if lost := list(_dropped_or_altered(stored.campaign, given)):
        remedy = "A stored seed or instance cannot be changed. Give this campaign another name"
        remedy += "." if others else ", or remove the stored one with `tspmp delete`."
        raise _refusal(given.name, others, lost, remedy)
    configurations = {one.name: one for one in given.configurations}
    projects = [one for one in stored.campaign.instances if project_defaults(one)]

    def change(old: Configuration, new: Configuration) -> str | None:
        return _change(old, new, stored.manifest.revisions[old.algorithm], projects)

    renamed = _renamed(stored.campaign, given, change)
    needs_redo = [f"configuration {old!r} is now called {new!r}" for old, new in renamed.items()]
    redone, updated, dropped, unknown = [], [], [], set()
    for old in stored.campaign.configurations:
        if old.name in renamed:
            continue
        if (new := configurations.get(old.name)) is None:
            dropped.append(old.name)
            needs_redo.append(f"configuration {old.name!r} is left out")
        elif how := change(old, new):
            redone.append(old.name)
            needs_redo.append(f"configuration {old.name!r} {how}")
        elif (old.job_timeout, old.overrides, old.maximise) != (
            new.job_timeout,
            new.overrides,
            new.maximise,
        ):
            updated.append(old.name)
        elif new.code_digest and not old.code_digest:
            unknown.add(old.algorithm)
    changes = Changes(tuple(redone), tuple(updated), tuple(dropped), renamed)
    if needs_redo and not redo:
        raise _refusal(given.name, others, needs_redo, _remedy(changes, others))
    for algorithm in sorted(unknown):
        notify(
            f"Release 0.1 stored this campaign without a digest of {algorithm!r}, so only its "
            "revision shows that its code is the same."
        )
    return changes


def _remedy(changes: Changes, others: Sequence[str]) -> str:
    if others:
        return "Give your campaign another name. If the stored one is yours to change, add --redo."
    if not changes.discards:
        return "Add --redo to rename them. Their runs stay."
    repeat = " and repeat them" if changes.redone else ""
    return (
        f"Add --redo to discard the runs of these configurations{repeat}. To keep those runs, give "
        "this campaign another name. `tspmp delete` removes the stored one."
    )


def _renamed(
    stored: Campaign, given: Campaign, change: Callable[[Configuration, Configuration], str | None]
) -> dict[str, str]:
    """For each configuration that is left out, a new one that would make the very same runs."""

    def key(one: Configuration) -> str:
        return one.model_dump_json(include={"algorithm", "model", "settings"})

    old_names, new_names = ({one.name for one in c.configurations} for c in (stored, given))
    added = defaultdict(list)
    for one in given.configurations:
        if one.name not in old_names:
            added[key(one)].append(one)
    renamed = {}
    for old in stored.configurations:
        alike = [] if old.name in new_names else added[key(old)]
        if new := next((one for one in alike if not change(old, one)), None):
            renamed[old.name] = new.name
            alike.remove(new)
    return renamed


def _dropped_or_altered(stored: Campaign, given: Campaign) -> Iterator[str]:
    instances = {one.name: one for one in given.instances}
    for instance in stored.instances:
        if instance.name not in instances:
            yield f"instance {instance.name!r} is left out"
        elif instance != (new := instances[instance.name]) and instance == new.without_labels():
            notify(f"{instance.name!r} is stored without IDs and groups, so its plans have none.")
        elif instance != new:
            yield f"instance {instance.name!r} has changed"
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
    for path, digest in given.files.items():
        if stored.files.get(path, digest) != digest:
            return f"was run with other code of {path!r}"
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
    options: dict[str, object] = {"time_limit": one.time_limit, "keep_front": one.keep_front}
    options["objectives"] = [(name, one.sign(name)) for name in one.objectives or ()]
    options["changes"] = one.changes and one.changes.digest()
    return options | dict(one.model) | dict(settings)


def _dropped_seeds(stored: Campaign, given: Campaign) -> int:
    if not isinstance(stored.seeds, int):
        kept = given.seed_list if isinstance(given.seeds, int) else set(given.seeds)
        return sum(seed not in kept for seed in stored.seeds)
    if isinstance(given.seeds, int):
        return max(0, stored.seeds - given.seeds)
    return stored.seeds - sum(seed < stored.seeds for seed in given.seeds)


def _refusal(name: str, others: Sequence[str], differences: list[str], remedy: str) -> InputError:
    shown = differences[:_MOST_DIFFERENCES]
    if len(differences) > len(shown):
        shown.append(f"and {len(differences) - len(shown):,} more")
    whose = f", which {and_list(others)} submitted," if others else ""
    cause = f"campaign {name!r}{whose} already exists with other content: {'; '.join(shown)}"
    return InputError(Diagnostic(cause, remedy))
