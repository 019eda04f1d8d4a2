"""Which teams matter: a campaign that tries each one, and its teams ranked by their effect."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any

from tspmp_core import limits
from tspmp_core.campaigns.campaign import Campaign
from tspmp_core.campaigns.configuration import AnySettings, Configuration, named_settings
from tspmp_core.campaigns.study import Study
from tspmp_core.errors import Diagnostic, InputError, refuse
from tspmp_core.model.instance import Instance, Team
from tspmp_core.stats.comparison import compare
from tspmp_core.stats.contrasts import Contrast
from tspmp_core.stats.findings import describe_changes
from tspmp_core.stats.selection import only_instance
from tspmp_core.text import and_list, count

_LONGEST_PREFIX = limits.NAME_LENGTH - 20
_EVALUATIONS_PER_TASK = 1_000
"""Less than `hybrid`'s default, which suits one run: this campaign has hundreds or thousands."""


@dataclass(frozen=True)
class TeamEffect:
    """What adding one team does to the project's plans.

    Attributes:
        team: The team that was tried.
        contrast: The runs with it against those of the project as it is.
    """

    team: Team
    contrast: Contrast


@dataclass(frozen=True)
class TeamRanking:
    """The result of `rank_teams`.

    Attributes:
        name: The campaign's name.
        instance: The project.
        effects: Each team's effect, from the one that helps most to the one that hurts most.
        caveats: Sentences on what limits the comparison, such as too few seeds.
        findings: Sentences on the teams that help and hurt most.
    """

    name: str
    instance: Instance
    effects: tuple[TeamEffect, ...]
    caveats: tuple[str, ...]
    findings: tuple[str, ...]

    @property
    def factors(self) -> list[float]:
        """The factors that were tried, in rising order."""
        return sorted({effect.team.factor for effect in self.effects})

    def to_json(self) -> dict[str, Any]:
        """Convert to plain data.

        Returns:
            What `tspmp teams --format json` prints.
        """
        teams = [
            {"members": one.team.members, "factor": one.team.factor, **one.contrast.to_json()}
            for one in self.effects
        ]
        words = {"caveats": self.caveats, "findings": self.findings}
        return {"name": self.name, "instance": self.instance.name, "teams": teams, **words}


def team_campaign(
    instance: Instance,
    factors: Sequence[float] = (0.5, 1.5),
    *,
    size: int = 2,
    seeds: int = 20,
    name: str | None = None,
    settings: AnySettings = None,
) -> Campaign:
    """Make a campaign that tries every possible team, one at a time. `rank_teams` reads its runs.

    The project's own teams stay, except that a tried team replaces one that has the same members
    and applies to all tasks.

    Args:
        instance: The project.
        factors: The factors on a task's duration to try for each team.
        size: The number of employees in a team; 1 tries individuals.
        seeds: The number of runs for each configuration.
        name: The campaign's name. The default follows from its content, so that asking the same
            question again finds the stored runs.
        settings: Settings for every configuration, as `Configuration.of` takes them. The default
            algorithm is `hybrid`, with 1,000 evaluations a task and at least 20,000.

    Returns:
        A campaign with the configuration `baseline`, and one more for each team × factor.

    Raises:
        InputError: An argument is out of range, there would be too many teams, or nobody has a
            required skill.
    """
    settings = named_settings(settings, algorithm="hybrid")
    if settings["algorithm"] == "hybrid":
        settings.setdefault("evaluations", _EVALUATIONS_PER_TASK * max(len(instance.tasks), 20))
    baseline = Configuration.of("baseline", settings)
    refuse([*instance.skill_gaps(), *baseline.faults_on(instance)])
    own_teams, configurations = baseline.model.teams_of(instance), {baseline.name: baseline}
    for number, team in enumerate(_candidates(instance, list(dict.fromkeys(factors)), size), 1):
        kept = [one for one in own_teams if one.tasks or set(one.members) != set(team.members)]
        label = str(team)
        if label in configurations or len(label) > limits.NAME_LENGTH:
            label = f"{label[:_LONGEST_PREFIX]} #{number}"
        configurations[label] = Configuration.of(label, {**settings, "teams": [*kept, team]})
    content = {
        "instances": [instance],
        "configurations": [*configurations.values()],
        "seeds": seeds,
    }
    if name is None:
        digest = Campaign.parse({"name": "teams", **content}).digest()
        name = f"teams-{instance.name[:_LONGEST_PREFIX]}-{digest[:8]}"
    return Campaign.parse({"name": name, **content})


def tries_every_team(campaign: Campaign) -> bool:
    """Whether `campaign` has the shape of a `team_campaign`."""
    instance, *more = campaign.instances
    teams = [one.model.teams[-1] for one in campaign.configurations[1:] if one.model.teams]
    if more or not teams or len(teams) < len(campaign.configurations) - 1:
        return False
    tried = {(frozenset(team.members), team.factor) for team in teams if not team.tasks}
    every = math.comb(len(instance.employees), len(teams[0].members))
    return len(teams) == len(tried) == every * len({team.factor for team in teams})


def rank_teams(study: Study) -> TeamRanking:
    """Rank teams by their effect, with the tests of `compare`.

    Teams that help significantly come first, and those that hurt significantly last. Within each
    verdict, the mean change in the objective decides.

    Args:
        study: The runs of a `team_campaign`.

    Returns:
        The teams in order, with the findings in words.

    Raises:
        InputError: The study has several instances, or does not try one team per configuration.
    """
    instance, (baseline, *others) = only_instance(study), study.campaign.configurations
    if not others or not all(one.model.teams and not one.model.teams[-1].tasks for one in others):
        cause = f"{study.campaign.name!r} does not try one team a configuration"
        raise InputError(Diagnostic(cause, "Make such a campaign with `tspmp teams`."))
    comparison = compare(study, baseline.name, measure="objective")
    effects = [
        TeamEffect(one.model.teams_of(instance)[-1], contrast)
        for one, contrast in zip(others, comparison.contrasts, strict=True)
    ]
    effects.sort(key=_effect_key)
    findings = tuple(_findings(effects)) or (comparison.finding,)
    return TeamRanking(study.campaign.name, instance, tuple(effects), comparison.caveats, findings)


def describe_team(team: Team) -> str:
    """A team in words: `Ana and Ben together need 0.5 times the usual time`."""
    need = "together need" if team.members[1:] else "needs"
    return f"{and_list(team.members)} {need} {team.factor:g} times the usual time"


def _candidates(instance: Instance, factors: Sequence[float], size: int) -> Iterator[Team]:
    people = instance.employee_names
    if not 1 <= size <= len(people):
        raise InputError(f"a team's size should be from 1 to {len(people)} here, not {size}")
    number = math.comb(len(people), size) * len(factors)
    if not 0 < number < limits.CONFIGURATIONS:
        cause = f"that makes {count(number, 'team')}, not 1 to {limits.CONFIGURATIONS - 1:,}"
        raise InputError(Diagnostic(cause, "Choose another size or other factors."))
    for factor, members in product(factors, combinations(people, size)):
        yield Team.parse({"members": members, "factor": factor})


def _effect_key(effect: TeamEffect) -> tuple[int, float]:
    """A sort key that puts the most helpful team first.

    The verdict leads, because it counts infeasible runs and the change in the objective does not.
    """
    contrast = effect.contrast
    side = {"better": -1, "worse": 1}.get(contrast.verdict, 0)
    return side, contrast.objective.difference if contrast.objective else (side or 1) * math.inf


def _findings(effects: Sequence[TeamEffect]) -> Iterator[str]:
    for verdict, verb, order in (("better", "helps", 1), ("worse", "hurts", -1)):
        if clear := [one for one in effects[::order] if one.contrast.verdict == verdict]:
            team, what = clear[0].team, describe_changes(clear[0].contrast)
            yield f"It {verb} most if {describe_team(team)}{what and ': '}{what}."
