"""A project's own settings, its time unit, and the cost of delay."""

import pytest

from support.projects import parallel_tasks
from tspmp_core import (
    Campaign,
    Configuration,
    InputError,
    Instance,
    ModelSettings,
    evaluate,
    explain,
    lower_bound,
    read_plan,
    solve,
    write_plan,
)


def project(**fields):
    return Instance.parse(dict(parallel_tasks(12)) | fields)


WAITING = project(settings={"overwork": "wait"})


def test_a_projects_settings_hold_unless_others_are_stated():
    assert solve(WAITING, evaluations=500).score.feasible
    assert lower_bound(WAITING).value == pytest.approx(1.212)
    assert not solve(WAITING, evaluations=500, overwork="penalise").score.feasible
    assert lower_bound(WAITING, ModelSettings(overwork="penalise")).infeasible


def test_a_saved_plan_keeps_a_default_that_overrode_the_project(tmp_path):
    plan = explain(WAITING, [[1] * 12, [0] * 12], ModelSettings(overwork="penalise"))
    write_plan(plan, tmp_path / "plan.json")
    assert evaluate(WAITING, read_plan(tmp_path / "plan.json", WAITING)).overwork == 11
    (tmp_path / "bare.json").write_text(str([[1] * 12, [0] * 12]))
    assert evaluate(WAITING, read_plan(tmp_path / "bare.json", WAITING)).feasible


def test_a_stored_configuration_remembers_what_it_stated():
    stated = Configuration.of("stated", {"overwork": "penalise", "levels": 11})
    configurations = stated, Configuration.of("silent")
    campaign = Campaign(name="c", instances=[WAITING], configurations=configurations, seeds=1)
    stored = [
        Configuration.model_validate_json(one.model_dump_json()) for one in campaign.configurations
    ]
    assert [one.model.on(WAITING).overwork for one in stored] == ["penalise", "wait"]
    plain = Campaign(name="c", instances=[project()], configurations=configurations, seeds=1)
    assert plain.configurations[0].digest() == plain.configurations[1].digest()


@pytest.mark.parametrize(
    ("fields", "stated", "weight"),
    [
        ({"time_unit": "month"}, {}, 0.1),
        ({"time_unit": "day"}, {}, 0.005),
        ({"time_unit": "hour"}, {"duration_weight": 0.1}, 0.1),
        ({"time_unit": "week"}, {"delay_cost": 2_000}, 0.002),
        ({"time_unit": "week", "settings": {"delay_cost": 2_000}}, {}, 0.002),
        ({"settings": {"delay_cost": 2_000}}, {"duration_weight": 3}, 3),
        ({"settings": {"duration_weight": 3}}, {"delay_cost": 2_000}, 0.002),
    ],
)
def test_the_weight_of_duration(fields, stated, weight):
    instance = Instance.model_validate_json(project(**fields).model_dump_json())
    settings = ModelSettings(**stated).on(instance)
    assert settings.objective_weights == pytest.approx((1e-6, weight))
    assert settings.on(instance) == settings


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"delay_cost": 1, "duration_weight": 1}, "give one"),
        ({"delay_cost": 1, "cost_weight": 0}, "needs a cost_weight"),
        ({"teams": []}, "teams are no setting here"),
        ({"overwrok": "wait"}, "Did you mean 'overwork'"),
    ],
)
def test_wrong_settings_of_a_project_are_refused(settings, cause):
    with pytest.raises(InputError, match=cause):
        project(settings=settings)
