import pytest

from support.studies import study_of
from tspmp_core import InputError, TspmpError
from tspmp_core.stats.selection import best_run, select, select_with_baseline


@pytest.mark.parametrize(
    ("pattern", "names"),
    [
        ("[red]", ["[red]"]),
        ("tune", ["tune:learning_rate=0.1", "tune:learning_rate=0.2"]),
        ("*=0.2", ["tune:learning_rate=0.2"]),
    ],
)
def test_selecting_by_name_sweep_or_pattern(study, pattern, names):
    part = select(study, ["p2"], [pattern])
    assert [(g.instance.name, g.configuration.name) for g in part.groups] == [
        ("p2", n) for n in names
    ]
    assert not part.partial


def test_an_unknown_name_gets_a_suggestion(study):
    with pytest.raises(InputError, match=r"unknown instance 'P2'\. Did you mean 'p2'"):
        select(study, ["P2"])


def test_a_selection_for_comparing_keeps_the_baseline(study):
    part, baseline = select_with_baseline(study, [], ["r"], None)
    assert [one.name for one in part.campaign.configurations] == [baseline, "r"] == ["[red]", "r"]


def test_the_best_run_needs_one_instance_one_goal_and_a_run(study):
    group, best = best_run(select(study, ["p1"]))
    assert (group.configuration.name, best.seed) == ("[red]", 1)
    with pytest.raises(InputError, match="one instance, not 2"):
        best_run(study)
    with pytest.raises(InputError, match="differ in weights, limits or model"):
        best_run(study_of({"a": [2], "b": [1]}, settings={"b": {"deadline": 9}}))
    with pytest.raises(TspmpError, match="finished yet"):
        best_run(study_of({"a": []}))
