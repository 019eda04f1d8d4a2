"""The share of targets reached, against counts made by hand."""

from dataclasses import replace

import numpy as np
import pytest

from support.curves import CurveArchive, study_with_curves
from tspmp_core import InputError, TspmpError, read_instance
from tspmp_core.records import best_known
from tspmp_core.stats.anytime import GAPS, anytime

# The best objective is 1, so the targets are any feasible plan, 2, 1.63, 1.40, 1.25, … 1.001.
FAST = [(1, 101, False), (10, 3, True), (20, 1.5, True), (100, 1, True)]
NEVER = [(1, 300, False), (100, 0.5, False)]


def targets_reached(found, name, *efforts, **options):
    return pytest.approx(found.reached(name, np.array(efforts), **options) * len(GAPS))


def test_a_target_counts_from_the_first_feasible_plan_that_reaches_it():
    found = anytime(*study_with_curves({"a": [FAST], "b": [NEVER]}))
    assert targets_reached(found, "a", 9, 10, 19, 20, 99, 100) == [0, 1, 1, 3, 3, 17]
    assert targets_reached(found, "b", 100) == [0]


def test_instances_weigh_the_same_and_each_has_its_own_targets():
    scaled = [(at, 1000 * value, feasible) for at, value, feasible in FAST]
    found = anytime(
        *study_with_curves({"a": [scaled]}, {"a": [FAST, *[NEVER] * 3]}, {"a": [NEVER]})
    )
    assert targets_reached(found, "a", 100) == [17 * (1 + 1 / 4 + 0) / 3]
    assert targets_reached(found, "a", 20, instances=["p1"]) == [3]


def test_runs_without_a_curve_still_set_the_targets():
    study, archive = study_with_curves({"a": [[(100, 1.5, True)], FAST], "b": [FAST]})
    found = anytime(study, CurveArchive({("p1", "a"): archive.stored["p1", "a"][:1]}))
    assert targets_reached(found, "a", 100) == [3]
    assert targets_reached(found, "b", 99, 100) == [0, 17]
    assert not found.attempts["b"]["p1"].has_curves


def test_seconds_follow_the_median_pace_and_hybrid_first_pays_for_routing():
    curves = {"a": [FAST] * 3, "b": [FAST] * 3}
    study, archive = study_with_curves(curves, settings={"b": {"algorithm": "hybrid"}})
    for group in study.groups:
        group.runs["seconds"] = 50, 2, 2
    found = anytime(study, archive, "seconds")
    assert targets_reached(found, "a", 0.19, 0.21, 0.41, 1.99, 2.01) == [0, 1, 3, 3, 17]
    assert targets_reached(found, "b", 1, 2.01) == [0, 17]


def test_an_instance_counts_once_every_configuration_has_run_on_it():
    found = anytime(*study_with_curves({"a": [FAST], "b": [FAST]}, {"a": [FAST], "b": []}))
    assert found.instances == ("p1",)
    with pytest.raises(TspmpError, match="no instance has a run of every configuration"):
        anytime(*study_with_curves({"a": [FAST], "b": []}))


def test_different_objectives_share_no_targets():
    study = study_with_curves({"a": [FAST], "b": [FAST]}, settings={"b": {"deadline": 9}})
    with pytest.raises(InputError, match="share no targets"):
        anytime(*study)


@pytest.mark.parametrize(("rule", "records", "reached"), [("penalise", 1, 3), ("normalise", 0, 17)])
def test_a_record_sets_the_targets_if_it_holds_for_all(public_instances, rule, records, reached):
    instance = read_instance(public_instances["inst10-5-5.conf"]).model_copy(update={"name": "p1"})
    curve = [(100, 1.5 * best_known(instance).objective, True)]
    study, archive = study_with_curves(
        {"a": [curve], "b": [curve]}, settings={"b": {"overwork": rule}}
    )
    groups = tuple(replace(group, instance=instance) for group in study.groups)
    found = anytime(replace(study, groups=groups), archive)
    assert found.records == records
    assert targets_reached(found, "a", 100) == [reached]
