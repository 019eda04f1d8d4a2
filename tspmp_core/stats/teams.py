"""Which teams matter: a campaign that tries each one, and its teams ranked by their effect."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, product
from typing import Any

from tspmp_core import limits
from tspmp_core.errors import Diagnostic, InputError, refuse
from tspmp_core.model.campaign import AnySettings, Campaign, Configuration, named_settings
from tspmp_core.model.instance import Instance, Team
from tspmp_core.stats.comparison import compare
from tspmp_core.stats.contrasts import Contrast
from tspmp_core.stats.findings import and_list, outcome
from tspmp_core.stats.selection import only_instance
from tspmp_core.study import Study
from tspmp_core.text import count

_ROOM_FOR_A_SUFFIX = limits.NAME_LENGTH - 20
_EVALUATIONS_A_TASK = 1_000
"""`hybrid`'s own budget suits a single plan. Here it has hundreds or thousands to find."""


@dataclass(frozen=True)
class TeamEffect:
    """What adding `team` does to the project's plans."""

    team: Team
    contrast: Contrast


@dataclass(frozen=True)
class TeamRanking:
    """`effects` run from the team that helps most to the one that hurts most."""

    name: str
    instance: Instance
    effects: tuple[TeamEffect, ...]
    caveats: tuple[str, ...]
    findings: tuple[str, ...]

    @property
    def factors(self) -> list[float]:
        return sorted({effect.team.factor for effect in self.effects})

    def to_json(self) -> dict[str, Any]:
        """Plain data, as `tspmp teams --format json` prints it."""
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
    """The project as it is, and with every team of `size` employees added at each factor.

    `settings` are those of `Configuration.of`, and the algorithm is `hybrid` unless they name
    another. The default name follows from the content, so asking again finds the stored runs.
    """
    settings = named_settings(settings, algorithm="hybrid")
    if settings["algorithm"] == "hybrid":
        settings.setdefault("evaluations", _EVALUATIONS_A_TASK * max(len(instance.tasks), 20))
    baseline = Configuration.of("baseline", settings)
    refuse([*instance.skill_gaps(), *baseline.faults_on(instance)])
    standing, configurations = baseline.model.teams_of(instance), {baseline.name: baseline}
    for number, team in enumerate(_candidates(instance, list(dict.fromkeys(factors)), size), 1):
        kept = [one for one in standing if one.tasks or set(one.members) != set(team.members)]
        label = str(team)
        if label in configurations or len(label) > limits.NAME_LENGTH:
            label = f"{label[:_ROOM_FOR_A_SUFFIX]} #{number}"
        configurations[label] = Configuration.of(label, {**settings, "teams": [*kept, team]})
    content = {
        "instances": [instance],
        "configurations": [*configurations.values()],
        "seeds": seeds,
    }
    if name is None:
        digest = Campaign.parse({"name": "teams", **content}).digest()
        name = f"teams-{instance.name[:_ROOM_FOR_A_SUFFIX]}-{digest[:8]}"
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
    """Rank the teams of a `team_campaign` by their verdict and their change in the objective."""
    instance, (baseline, *others) = only_instance(study), study.campaign.configurations
    if not others or not all(one.model.teams and not one.model.teams[-1].tasks for one in others):
        cause = f"{study.campaign.name!r} does not try one team a configuration"
        raise InputError(Diagnostic(cause, "Make such a campaign with `tspmp teams`."))
    comparison = compare(study, baseline.name)
    effects = [
        TeamEffect(one.model.teams_of(instance)[-1], contrast)
        for one, contrast in zip(others, comparison.contrasts, strict=True)
    ]
    effects.sort(key=_harm)
    findings = tuple(_findings(effects)) or (comparison.finding,)
    return TeamRanking(study.campaign.name, instance, tuple(effects), comparison.caveats, findings)


def pace(team: Team) -> str:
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


def _harm(effect: TeamEffect) -> tuple[int, float]:
    """The verdict, which counts infeasible runs, and then the change in the objective."""
    contrast = effect.contrast
    side = {"better": -1, "worse": 1}.get(contrast.verdict, 0)
    return side, contrast.objective.difference if contrast.objective else (side or 1) * math.inf


def _findings(effects: Sequence[TeamEffect]) -> Iterator[str]:
    for verdict, verb, order in (("better", "helps", 1), ("worse", "hurts", -1)):
        if clear := [one for one in effects[::order] if one.contrast.verdict == verdict]:
            team, what = clear[0].team, outcome(clear[0].contrast)
            yield f"It {verb} most if {pace(team)}{what and ': '}{what}."
