"""Choosing part of a study by name."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fnmatch import fnmatchcase

from tspmp_core.campaigns.configuration import Configuration
from tspmp_core.campaigns.study import Group, Study
from tspmp_core.errors import Diagnostic, InputError, TspmpError, suggest
from tspmp_core.model.instance import Instance
from tspmp_core.stats.summary import BestRun, summarise
from tspmp_core.stats.sweeps import base_name


def select(
    study: Study, instances: Sequence[str] = (), configurations: Sequence[str] = ()
) -> Study:
    """Keep some of a study's instances and configurations.

    Args:
        study: The runs.
        instances: Names, or patterns such as `inst10-*`. Empty keeps all.
        configurations: Names, patterns, or the name of a whole sweep. Empty keeps all.

    Returns:
        A study of the matching groups, in the campaign's order.

    Raises:
        InputError: An entry matches nothing.
    """
    campaign = study.campaign
    instance_names = _matches(
        "instance", instances, {one.name: one.name for one in campaign.instances}
    )
    base_names = {one.name: base_name(one.name, one.sweep) for one in campaign.configurations}
    configuration_names = _matches("configuration", configurations, base_names)
    kept = {
        "instances": tuple(one for one in campaign.instances if one.name in instance_names),
        "configurations": tuple(
            one for one in campaign.configurations if one.name in configuration_names
        ),
    }
    groups = (
        g
        for g in study.groups
        if g.instance.name in instance_names and g.configuration.name in configuration_names
    )
    return replace(study, campaign=campaign.model_copy(update=kept), groups=tuple(groups))


def select_with_baseline(
    study: Study, instances: Sequence[str], configurations: Sequence[str], baseline: str | None
) -> tuple[Study, str]:
    """A selection that keeps the baseline among its configurations, and the baseline's name."""
    name = find_baseline(study, baseline).name
    return select(study, instances, configurations and [name, *configurations]), name


def by_instance(study: Study) -> list[Study]:
    """A study for each instance."""
    campaign, size = study.campaign, len(study.campaign.configurations)
    return [
        replace(
            study,
            campaign=campaign.model_copy(update={"instances": (instance,)}),
            groups=study.groups[i * size : (i + 1) * size],
        )
        for i, instance in enumerate(campaign.instances)
    ]


def only_instance(study: Study) -> Instance:
    """The study's instance, where there must be just one."""
    first, *others = instances = study.campaign.instances
    if others:
        remedy = f"Name it with --instance. {suggest('', (one.name for one in instances))}"
        raise InputError(Diagnostic(f"this takes one instance, not {len(instances):,}", remedy))
    return first


def goal(group: Group) -> tuple[object, ...]:
    """The objective's weights, the deadline, the budget, and a model that replaces the objective.

    Two groups' objectives can be compared only if these are equal.
    """
    settings, file = group.settings, group.settings.model_file
    own = file and ("objective" in group.measures or not len(group.runs))
    model = (file.code_digest, repr(file.settings)) if file and own else None
    return *settings.objective_weights, settings.deadline, settings.budget, model


def find_baseline(study: Study, name: str | None = None) -> Configuration:
    """The configuration called `name`; by default the one called `baseline`, or else the first."""
    known = {one.name: one for one in study.campaign.configurations}
    if name is not None and name not in known:
        raise InputError(Diagnostic(f"unknown configuration {name!r}", suggest(name, known)))
    return known.get(name or "baseline", study.campaign.configurations[0])


def best_run(study: Study) -> tuple[Group, BestRun]:
    """Find the best run on a study's one instance.

    Feasible runs come first, by their objective. If there is none, the highest fitness wins.

    Args:
        study: The runs on one instance. Use `select` to narrow a larger study.

    Returns:
        The run's group, and its seed and score. `Client.run` fetches its plan.

    Raises:
        InputError: The study has several instances, or its configurations differ in weights,
            limits or model, so that their objectives cannot be compared.
        TspmpError: No run has finished.
    """
    instance = only_instance(study)
    if len({goal(group) for group in study.groups}) > 1:
        cause = "the configurations differ in weights, limits or model, so none is the best"
        choices = suggest("", (group.configuration.name for group in study.groups))
        raise InputError(Diagnostic(cause, f"Name one with --configuration. {choices}"))
    summaries = summarise(study).groups
    found = [(g, one.best) for g, one in zip(study.groups, summaries, strict=True) if one.best]
    if not found:
        raise TspmpError(f"no such run on {instance.name!r} has finished yet")
    return min(found, key=lambda entry: entry[1].score.rank)


def _matches(kind: str, patterns: Sequence[str], base_names: Mapping[str, str]) -> set[str]:
    chosen = set()
    for pattern in patterns:
        names = [pattern] * (pattern in base_names) or [
            name
            for name, stem in base_names.items()
            if stem == pattern or fnmatchcase(name, pattern)
        ]
        if not names:
            raise InputError(
                Diagnostic(f"unknown {kind} {pattern!r}", suggest(pattern, base_names))
            )
        chosen.update(names)
    return chosen or set(base_names)
