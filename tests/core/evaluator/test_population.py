"""`score_many`, and what it and `score_levels` accept."""

import copy
import pickle
import random

import numpy as np
import pytest

from support.projects import random_instance, random_settings, with_limits, with_speeds
from tspmp_core import InputError, Problem, generate
from tspmp_core.evaluator.vector import VECTOR_SCORER, scoring

PROBLEM = Problem(generate(7, 4))
PLANS = np.random.default_rng(0).integers(0, 11, (70, 7, 4), np.uint8) * PROBLEM.arrays.allowed


@pytest.fixture(params=["pairs", "sweep", "normalise", "wait", "undeclared"])
def way(request, monkeypatch):
    monkeypatch.setattr(scoring, "_sweep_is_faster", lambda *_: request.param == "sweep")
    if request.param == "undeclared":
        monkeypatch.setattr(VECTOR_SCORER, "rules", VECTOR_SCORER.rules - {"task.workload"})
    return request.param


def test_every_field_is_the_evaluators(way):
    rng, seen = random.Random(way), set()
    sizes = [(rng.randint(1, 12), rng.randint(1, 6)) for _ in range(120)] + [(8, 8), (20, 70)]
    for tasks, employees in sizes:
        instance = random_instance(rng, tasks, employees, density=rng.random() ** 2)
        for change in (with_limits, with_speeds):
            instance = change(rng, instance) if rng.random() < 0.5 else instance
        rule = way if way in ("normalise", "wait") else "penalise"
        problem = Problem(instance, random_settings(rng, instance, overwork=rule))
        draw, count = np.random.default_rng(rng.getrandbits(32)), rng.choice([1, 5, 63, 64, 130])
        plans = draw.integers(problem.settings.levels, size=(count, tasks, employees))
        plans *= draw.random(plans.shape) < draw.random((count, 1, 1)) + 0.2
        plans *= problem.arrays.allowed | (draw.random((count, 1, 1)) < 0.2)

        scores = problem.score_many(plans)

        singly = [problem.score_levels(plan) for plan in plans]
        assert scores._fields == singly[0]._fields
        for field, found, wanted in zip(scores._fields, scores, zip(*singly), strict=True):  # noqa: B905
            assert found.dtype == np.array(wanted).dtype
            np.testing.assert_allclose(found, wanted, rtol=1e-9, err_msg=field)
            seen |= {field} if found.any() else set()
    assert set(scores._fields) - seen == ({"overwork"} if rule != "penalise" else set())


def test_one_plan_is_scored_as_its_shares_are():
    score, totals = PROBLEM.evaluate(PLANS[0].T / 10), PROBLEM.score_levels(PLANS[0])
    assert totals._asdict() == {"value": totals.value} | score.model_dump(exclude={"fitness"})
    assert 1 / totals.value == score.fitness


FORMS = {
    **{kind: lambda a, kind=kind: a.astype(kind) for kind in ["i1", ">i2", "u8", "f2", "f8", "O"]},
    "lists": np.ndarray.tolist,
    "fortran": np.asfortranarray,
    "strided": lambda a: np.repeat(a, 2, axis=-1)[..., ::2],
    "backward": lambda a: a[::-1].copy()[::-1],
    "read-only": lambda a: np.broadcast_to(a, a.shape),
}


@pytest.mark.parametrize("form", FORMS)
def test_any_form_of_whole_numbers_will_do(form):
    assert np.array_equal(PROBLEM.score_many(FORMS[form](PLANS)), PROBLEM.score_many(PLANS))
    assert PROBLEM.score_levels(FORMS[form](PLANS[0])) == PROBLEM.score_levels(PLANS[0])


@pytest.mark.parametrize("plans", [[], PLANS[:0], np.zeros((0, 7, 4)), np.zeros((0, 7, 4), int)])
def test_no_plans_have_no_scores(plans):
    assert {field.shape for field in PROBLEM.score_many(plans)} == {(0,)}


def test_results_are_the_callers_to_keep():
    first = PROBLEM.score_many(PLANS)
    kept = copy.deepcopy(first)
    PROBLEM.score_many(PLANS[::-1]).value[:] = -1
    assert np.array_equal(first, kept)


def test_a_problem_that_has_scored_can_be_sent_to_another_process():
    PROBLEM.warm_up()
    sent = pickle.loads(pickle.dumps(PROBLEM))
    assert np.array_equal(sent.score_many(PLANS), PROBLEM.score_many(PLANS))
    assert sent.score_levels(PLANS[0]) == PROBLEM.score_levels(PLANS[0])


@pytest.mark.parametrize(
    ("kind", "entry", "remedy"),
    [
        ("u1", 11, "np.clip"),
        ("u1", 255, "wraps around"),
        ("i1", -1, "np.clip"),
        ("i8", 256, "np.clip"),
        ("i8", -256, "np.clip"),
        ("u8", 2**63, "np.clip"),
        ("f8", 256.0, "np.clip"),
        ("f8", 2.5, "Round them"),
        ("f8", np.nan, "from 0 to 10.$"),
        ("f8", np.inf, "from 0 to 10.$"),
    ],
)
def test_an_entry_that_is_no_level_is_named(kind, entry, remedy):
    plans = PLANS.astype(kind)
    plans[69, 6, 3] = entry
    with pytest.raises(InputError, match=rf"^plans\[69, 6, 3\] is {entry}, .*{remedy}"):
        PROBLEM.score_many(plans)
    with pytest.raises(InputError, match=rf"^levels\[6, 3\] is {entry}, .*{remedy}"):
        PROBLEM.score_levels(plans[69])


def test_every_scorer_finds_a_level_above_the_top_in_any_cell(way):
    problem = Problem(generate(14, 5))
    for cell in range(70):
        plans = np.zeros((2, 14, 5), np.uint8)
        plans[1].flat[cell] = 11
        with pytest.raises(InputError, match="is 11"):
            problem.score_many(plans)


@pytest.mark.parametrize(
    ("method", "given", "message"),
    [
        ("score_many", PLANS / 10, r"look like shares of a day: use np.rint\(shares \* 10\)"),
        ("score_levels", PLANS[0] / 10, "look like shares"),
        ("score_many", PLANS.transpose(0, 2, 1), r"\(70, 4, 7\).*\(n, 7, 4\).*transposed"),
        ("score_levels", PLANS[0].T, r"\(4, 7\).*\(7, 4\).*transposed"),
        ("score_many", PLANS[0], "use score_levels"),
        ("score_levels", PLANS, "use score_many"),
        ("score_many", PLANS.reshape(70, 28), r"shape \(70, 28\)"),
        ("score_levels", PLANS[0, 0], r"shape \(4,\)"),
        ("score_many", None, r"shape \(\)"),
        ("score_many", [PLANS[0], PLANS[1, :3]], "differ in length"),
        ("score_many", PLANS.astype(str), "of type str"),
        ("score_levels", [[{}] * 4] * 7, "of type object"),
        ("score_levels", PLANS[0] * 1j, "of type complex"),
    ],
)
def test_what_is_no_plan_is_refused(method, given, message):
    with pytest.raises(InputError, match=message):
        getattr(PROBLEM, method)(given)
