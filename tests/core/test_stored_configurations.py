"""A configuration means the same after it has been stored as JSON."""

import pytest

from tspmp_core import Campaign, Configuration, Instance, generate

PROJECT = Instance.parse(
    generate(3, 2).model_dump() | {"time_unit": "day", "settings": {"overwork": "wait"}}
)


@pytest.mark.parametrize(
    ("stated", "overwork"),
    [
        ({}, "wait"),
        ({"overwork": "penalise"}, "penalise"),
        ({"overwork": "normalise"}, "normalise"),
    ],
)
def test_a_project_s_own_settings_hold_unless_others_were_stated(stated, overwork):
    campaign = Campaign(
        name="c", instances=[PROJECT], configurations=[Configuration.of("a", stated)], seeds=1
    )
    (given,) = campaign.configurations
    in_force = Configuration.model_validate_json(given.model_dump_json()).model.on(PROJECT)
    assert in_force == given.model.on(PROJECT)
    assert (in_force.overwork, in_force.duration_weight < 0.1) == (overwork, True)
