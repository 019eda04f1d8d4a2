import pytest

from support.studies import MemoryArchive, study_of
from tspmp_cli.views.teams import team_maps
from tspmp_core import Employee, InputError, Instance, Task, Team
from tspmp_core.stats.teams import rank_teams, team_campaign, tries_every_team

# Only Ana and Ben can share the one task, and doing so is best even at a factor of 1.5.
PROJECT = Instance(
    employees=[
        Employee(name=name, salary=1, skills=[skill])
        for name, skill in (("Ana", "code"), ("Ben", "code"), ("Cy", "talk"))
    ],
    tasks=[Task(name="build", workload=12, skills=["code"])],
)
QUICK = {"algorithm": "pbil", "iterations": 20}


def ranking(**options):
    return rank_teams(
        MemoryArchive(team_campaign(PROJECT, seeds=8, settings=QUICK, **options)).study
    )


def test_the_only_pair_that_can_work_together_is_found():
    ranked = ranking()
    best, *others, worst = ranked.effects
    assert (str(best.team), str(worst.team)) == ("Ana,Ben=0.5", "Ana,Ben=1.5")
    assert (best.contrast.duration.difference, worst.contrast.duration.difference) == (-3, 3)
    assert [one.contrast.verdict for one in others] == ["tie"] * 4
    assert ranked.findings[0] == (
        "It helps most if Ana and Ben together need 0.5 times the usual time: "
        "the project takes 50% less time and costs 50% less."
    )
    fast, _, slow, _ = team_maps(ranked)
    assert [fast.text(0, 1), fast.text(1, 0), fast.text(0, 2), fast.text(0, 0)] == [
        "−50",
        "−50",
        "(0)",
        "",
    ]
    assert slow.text(0, 1) == "+50"


def test_individuals_make_a_map_of_people_by_factor():
    duration, _ = team_maps(ranking(size=1, factors=[0.5, 0.75]))
    assert duration.columns == ["×0.5", "×0.75"]
    assert [[duration.text(row, c) for c in (0, 1)] for row in (1, 2)] == [
        ["−50", "−25"],
        ["(0)", "(0)"],
    ]


def test_a_projects_own_teams_stay_unless_the_same_people_are_tried():
    own = Team(members=["Ben", "Ana"], factor=2)
    campaign = team_campaign(PROJECT.model_copy(update={"teams": (own,)}), [0.5])
    teams = [[*map(str, c.model.teams_of(campaign.instances[0]))] for c in campaign.configurations]
    assert teams[:3] == [["Ben,Ana=2"], ["Ana,Ben=0.5"], ["Ben,Ana=2", "Ana,Cy=0.5"]]
    assert tries_every_team(campaign)


def test_the_name_follows_from_the_question():
    names = [team_campaign(PROJECT, factors).name for factors in ([0.5], [0.5, 0.5], [0.6])]
    assert names[0] == names[1] != names[2]


def test_the_longest_names_still_give_distinct_configurations():
    people = [Employee(name="x" * 199 + end, salary=1) for end in "abc"]
    project = Instance(name="p" * 200, employees=people, tasks=[Task(name="k", workload=1)])
    assert len(team_campaign(project).configurations) == 7


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"size": 4}, "from 1 to 3 here, not 4"),
        ({"factors": [0]}, "factor: should be at least"),
        ({"factors": [float("nan")]}, "factor: "),
        ({"factors": []}, "0 teams"),
        ({"settings": {"overwrk": "normalise"}}, "Did you mean 'overwork'"),
    ],
)
def test_bad_questions_are_refused(options, message):
    with pytest.raises(InputError, match=message):
        team_campaign(PROJECT, **options)


def test_another_campaign_has_no_teams_to_rank():
    study = study_of({"a": [1], "b": [2]})
    assert not tries_every_team(study.campaign)
    with pytest.raises(InputError, match="tspmp teams"):
        rank_teams(study)
