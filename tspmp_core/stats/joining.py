"""Setting the configurations of several campaigns side by side."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import PurePosixPath
from typing import NamedTuple

from tspmp_core.campaigns.configuration import Configuration
from tspmp_core.campaigns.payroll import with_payrolls
from tspmp_core.campaigns.study import Study
from tspmp_core.errors import Diagnostic, InputError, notify
from tspmp_core.model.result import RunResult
from tspmp_core.stats.archive import Archive, Curves, as_of
from tspmp_core.text import and_list, count


class _Origin(NamedTuple):
    """Where a configuration or a file is from, and what it and the instances are called there."""

    archive: Archive
    campaign: str
    name: str
    instances: dict[str, str]


class _Joined:
    """The `Archive` of a joined study."""

    def __init__(self) -> None:
        self.configurations: dict[str, _Origin] = {}
        self.files: dict[str, _Origin] = {}

    def run(self, _: str, instance: str, configuration: str, seed: int, /) -> RunResult:
        archive, campaign, name, instances = self.configurations[configuration]
        run = archive.run(campaign, instances[instance], name, seed)
        return run.model_copy(update={"instance": instance, "configuration": configuration})

    def curves(self, _: str, instance: str, configuration: str, /) -> Curves:
        archive, campaign, name, instances = self.configurations[configuration]
        return archive.curves(campaign, instances[instance], name)

    def source(self, _: str, path: str, /) -> bytes:
        origin = self.files[path]
        return origin.archive.source(origin.campaign, origin.name)


def join(*sources: tuple[Study, Archive]) -> tuple[Study, Archive]:
    """Add other campaigns' configurations to a study, on the instances that all of them have.

    Instances are matched by their content. A configuration whose name is taken gets its campaign's
    before it, as in `old/pbil`.

    Args:
        *sources: Each study with the source of its plans, such as a `Client` or a `Backup`.

    Returns:
        One study, under the first one's name, and its archive.

    Raises:
        InputError: They have no instance in common.
    """
    first, joined = sources[0][0], _Joined()
    names = _common_instances([study for study, _ in sources])
    instances = [one for one in first.campaign.instances if one.name in names[0]]
    configurations, groups = list[Configuration](), {}
    revisions, digests = dict[str, int](), dict[str, str]()
    for number, ((study, archive), theirs) in enumerate(zip(sources, names, strict=True), 1):
        campaign, origin = (
            study.campaign,
            _Origin(as_of(study, archive), study.campaign.name, "", theirs),
        )
        own = {(g.instance.name, g.configuration.name): g for g in study.groups}
        for old in campaign.configurations:
            name = old.name
            while name in joined.configurations:
                name = f"{campaign.name}/{name}"
            paths = {}
            for path, digest in old.files.items():  # Two versions of a file need two paths.
                is_free = digests.setdefault(path, digest) == digest
                paths[path] = path if is_free else f"campaign-{number}/{PurePosixPath(path).name}"
                joined.files[paths[path]] = origin._replace(name=path)
            configurations.append(new := _renamed(old, name, paths))
            joined.configurations[name] = origin._replace(name=old.name)
            if old.algorithm in study.revisions:
                revisions.setdefault(new.algorithm, study.revisions[old.algorithm])
            for one in instances:
                group = own[theirs[one.name], old.name]
                planned = group.planned or len(campaign.seed_list)
                groups[one.name, name] = replace(
                    group, instance=new.changed(one), configuration=new, planned=planned
                )
    studies = [study for study, _ in sources]
    seeds = tuple(dict.fromkeys(seed for one in studies for seed in one.campaign.seed_list))
    whole = {"instances": tuple(instances), "configurations": tuple(configurations)}
    return Study(
        first.campaign.model_copy(
            update=whole | {"seeds": len(seeds) if seeds == tuple(range(len(seeds))) else seeds}
        ),
        with_payrolls([groups[i.name, c.name] for i in instances for c in configurations]),
        tuple(sorted({version for one in studies for version in one.versions})),
        sum(one.failed for one in studies),
        revisions,
        environments=tuple(sorted({text for one in studies for text in one.environments})),
    ), joined


def _common_instances(studies: Sequence[Study]) -> list[dict[str, str]]:
    """For each study, its names for the instances that all have, by the first study's names."""
    known = [{one.digest(): one.name for one in study.campaign.instances} for study in studies]
    ours = {one.name: one.digest() for one in studies[0].campaign.instances}
    common = {name: digest for name, digest in ours.items() if all(digest in own for own in known)}
    titles = and_list([repr(study.campaign.name) for study in studies])
    if not common:
        remedy = "Instances must have the same content, whatever their names."
        raise InputError(Diagnostic(f"{titles} have no instance in common", remedy))
    if any(len(own) > len(set(common.values())) for own in known):
        notify(
            f"{titles} have only {count(len(common), 'instance')} in common. The rest is left out."
        )
    return [{name: name for name in common}] + [
        {name: own[digest] for name, digest in common.items()} for own in known[1:]
    ]


def _renamed(one: Configuration, name: str, paths: dict[str, str]) -> Configuration:
    model = one.model
    if file := model.model_file:
        model = model.model_copy(
            update={"model": file.model_copy(update={"path": paths[file.path]})}
        )
    algorithm = paths.get(one.algorithm, one.algorithm)
    return one.model_copy(update={"name": name, "algorithm": algorithm, "model": model})
