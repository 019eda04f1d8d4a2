"""The budgets and the model that the runs really had, which is less than all that is stored.

A setting can be overridden: `evaluations` replaces `iterations`, `delay_cost` replaces
`duration_weight`, and a project's own settings fill in what a configuration does not state.
"""

from collections.abc import Mapping, Sequence
from typing import Any

from tspmp_cli.tables.table import Cell, Column, Table
from tspmp_core.campaigns.configuration import Configuration, RunOptions
from tspmp_core.campaigns.study import Group, Study
from tspmp_core.stats.sweeps import setting_text
from tspmp_core.stats.teams import describe_team
from tspmp_core.text import and_list

_BY_INSTANCE = "as each instance says"
_OPTIONS = [key for key in RunOptions.model_fields if key != "time_limit"]  # That is a budget.
_IN_THE_OBJECTIVE = ("cost_weight", "duration_weight", "delay_cost")


def algorithm_settings(configuration: Configuration) -> dict[str, Any]:
    """The algorithm's settings, without those that are unset or that `evaluations` overrides."""
    overridden = (
        _own_budget_keys(configuration) if configuration.settings.get("evaluations") else ()
    )
    return {
        key: value
        for key, value in configuration.settings.items()
        if value is not None and (key not in overridden or key in configuration.sweep)
    }


def configurations_table(study: Study) -> Table:
    """Each configuration's algorithm and budget, and the settings that are not the same in all."""
    configurations = study.campaign.configurations
    groups = [study.groups[c :: len(configurations)] for c in range(len(configurations))]
    models = [_across([_model(group) for group in own]) for own in groups]
    shared = _shared(models)
    searches = [_search(one) for one in configurations]
    shared_search = _shared(searches)
    same_teams = len({one.model.teams for one in configurations}) == 1
    rows: list[list[Cell]] = []
    for one, own, model, search in zip(configurations, groups, models, searches, strict=True):
        settings = {key: value for key, value in model.items() if key not in shared}
        settings |= {key: value for key, value in search.items() if key not in shared_search}
        parts = [*([] if same_teams else _teams(one)), *_spelt(settings)]
        rows.append([one.name, one.algorithm, _budget(one), _scored(own), "; ".join(parts) or None])
    columns = [
        *map(Column, ("configuration", "algorithm", "budget")),
        Column("plans scored\nin a run", right=True),
        Column("its own settings"),
    ]
    parts = [*_spelt(shared), *(_teams(configurations[0]) if same_teams else [])]
    notes = [f"The model that all share: {'; '.join(parts)}."]
    if shared_search:
        notes.append(f"All search with {'; '.join(_spelt(shared_search))}.")
    return Table(columns, rows, notes)


def instance_models(study: Study, parts: Sequence[Study]) -> list[str]:
    """For each of the study's `parts` by instance, the settings that differ between instances."""
    models = [[_model(group) for group in part.groups] for part in parts]
    varying = [
        [key for key, value in _across(own).items() if value == _BY_INSTANCE]
        for own in zip(*models, strict=True)
    ]
    texts = []
    for own in models:
        names: dict[str, list[str]] = {}
        for one, model, keys in zip(study.campaign.configurations, own, varying, strict=True):
            text = "; ".join(_spelt({key: model.get(key, "none") for key in keys}))
            names.setdefault(text, []).append(one.name)
        sentences = (
            f"In force here{f' under {and_list(who)}' * (len(names) > 1)}: {text}."
            for text, who in names.items()
            if text
        )
        texts.append(" ".join(sentences))
    return texts


def _own_budget_keys(configuration: Configuration) -> list[str]:
    """The settings besides `evaluations` that state a built-in algorithm's budget."""
    if not configuration.traits.trusted:
        return []
    return [key for key in configuration.solver().settings._budget_keys if key != "evaluations"]


def _search(configuration: Configuration) -> dict[str, Any]:
    """The settings of the search, but for its budget."""
    budget_keys = ("evaluations", *_own_budget_keys(configuration))
    options = {key: value for key in _OPTIONS if (value := getattr(configuration, key))}
    own = algorithm_settings(configuration)
    return {key: value for key, value in own.items() if key not in budget_keys} | options


def _budget(configuration: Configuration) -> str:
    own = {key: configuration.settings.get(key) for key in _own_budget_keys(configuration)}
    if configuration.max_evaluations:
        own = {"evaluations": configuration.max_evaluations}
    limits = [f"{number:,} {key}" for key, number in own.items() if isinstance(number, int)]
    if not limits and not configuration.fills_time:
        limits = ["the algorithm’s default"]
    if configuration.time_limit:
        limits.append(f"{configuration.time_limit:g} s")
    return ", or ".join(limits)


def _scored(groups: Sequence[Group]) -> str | None:
    counts = [group.runs["evaluations"] for group in groups if len(group.runs)]
    if not counts:
        return None
    least, most = min(own.min() for own in counts), max(own.max() for own in counts)
    return f"{least:,}" + (f"–{most:,}" if most > least else "")


def _model(group: Group) -> dict[str, Any]:
    """The settings but for the teams. The weights appear as the objective that they make."""
    settings, file = group.settings, group.settings.model_file
    terms = zip(settings.objective_weights, ("cost", "duration"), strict=True)
    objective = " + ".join(f"{weight:.6g} × {name}" for weight, name in terms if weight) or "0"
    if file and "objective" in group.measures:
        objective = f"as {file.path} makes it, given {objective}"
    rest = settings.model_dump(exclude={"teams", "model", *_IN_THE_OBJECTIVE}, exclude_none=True)
    return {
        "objective": objective,
        **rest,
        **({"model": file.path, **file.settings} if file else {}),
    }


def _shared(models: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    return {k: v for k, v in models[0].items() if all(other.get(k) == v for other in models)}


def _across(models: Sequence[Mapping[str, Any]]) -> dict[str, Any]:
    """One configuration's settings on all instances."""
    return {key: _BY_INSTANCE for model in models for key in model} | _shared(models)


def _spelt(settings: Mapping[str, Any]) -> list[str]:
    return [
        f"{key} {f'{value:.12g}' if isinstance(value, float) else setting_text(value)}"
        for key, value in settings.items()
    ]


def _teams(configuration: Configuration) -> list[str]:
    if configuration.model.teams is None:
        return []
    return [
        describe_team(team) + (f" on {and_list(team.tasks)}" if team.tasks else "")
        for team in configuration.model.teams
    ] or ["no teams"]
