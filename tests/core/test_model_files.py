"""A model in a file: its scores, its faults, and when it is run."""

import json
import random
import shutil
from itertools import combinations

import numpy as np
import pytest

from support.algorithms import write_search
from support.command import ROOT
from support.projects import random_instance, random_order, random_settings, with_limits
from tspmp_core import (
    Campaign,
    Configuration,
    InputError,
    ModelSettings,
    Problem,
    TspmpError,
    check_file,
    evaluate,
    explain,
    front,
    generate,
    lower_bound,
    read_instance,
    read_plan,
    solve,
    write_plan,
)
from tspmp_core.evaluator.explanation import explain_run
from tspmp_core.usercode import loading

MODELS = ROOT / "examples" / "models"
MEETINGS = MODELS / "meetings.py"
PROJECT = generate(5, 3, seed=1)
RULES = "penalise", "normalise", "wait"


def pairs(instance, factor=1.05):
    return [{"members": two, "factor": factor} for two in combinations(instance.employee_names, 2)]


def write_model(folder, function, body, top=""):
    """The `body` is on line 4."""
    given = "shares" if function == "factors" else "plans"
    path = folder / "mine.py"
    path.write_text(
        f"import numpy as np\n{top}\ndef {function}(problem, {given}, settings):\n    {body}\n"
    )
    return path


@pytest.mark.parametrize("overwork", RULES)
def test_a_file_that_restates_teams_gives_their_scores(overwork):
    for seed in range(15):
        rng = random.Random(seed)
        instance = with_limits(rng, random_instance(rng))
        common = dict(
            random_settings(rng, instance, overwork=overwork, teams=[], combine="product")
        )
        by_teams = Problem(instance, ModelSettings.parse(common | {"teams": pairs(instance)}))
        by_file = Problem(instance, ModelSettings.parse(common | {"model": MEETINGS}))
        allowed = by_file.arrays.allowed
        plans = np.random.default_rng(seed).integers(0, common["levels"], (70, *allowed.shape))
        plans[:65] *= allowed
        ours, theirs = by_file.score_many(plans), by_teams.score_many(plans)
        np.testing.assert_allclose(np.array(ours), np.array(theirs), rtol=1e-9, atol=1e-9)
        assert ours.measures["assignments"].tolist() == (plans > 0).sum(axis=(1, 2)).tolist()
        shares, order = by_file.dedication(plans[0].astype("u1")), random_order(rng, instance)
        wanted = by_teams.evaluate(shares, order).model_dump()
        assert by_file.evaluate(shares, order).model_dump() == pytest.approx(wanted, rel=1e-9)


@pytest.mark.parametrize("overwork", RULES)
@pytest.mark.parametrize("algorithm", ["hybrid", "pbil", "ga", "ea", "nsga2", "epsilon", "file"])
def test_every_algorithm_optimises_the_model_s_objective(tmp_path, algorithm, overwork):
    """The usual objective wants high shares. This one wants a total of 2, and at least 1.5."""
    body = (
        "total = plans.shares.sum(axis=(1, 2)); "
        "return {'objective': 1 + total, 'violation': np.maximum(1.5 - total, 0)}"
    )
    algorithm = write_search(tmp_path, name="own.py") if algorithm == "file" else algorithm
    project, settings = generate(2, 2, seed=3), {"overwork": overwork, "evaluations": 3000}
    run = solve(project, algorithm, settings, model=write_model(tmp_path, "measures", body))
    assert run.score.feasible
    assert run.score.objective == pytest.approx(1 + np.sum(run.dedication))
    assert (
        1.5 - 1e-9
        <= np.sum(run.dedication)
        < np.sum(solve(project, algorithm, settings).dedication)
    )
    if algorithm != "epsilon":  # That spends its budget on deadlines.
        assert np.sum(run.dedication) <= 1.6 + 1e-9


def test_hybrid_with_the_file_matches_hybrid_with_teams():
    project = generate(8, 4, seed=2)
    by_file = solve(project, model=MEETINGS, evaluations=60_000).score.objective
    assert (
        by_file <= 1.03 * solve(project, teams=pairs(project), evaluations=60_000).score.objective
    )


def test_measures_see_the_schedule(tmp_path):
    model = write_model(tmp_path, "measures", "return {'span': (plans.end - plans.start)[:, 0]}")
    for overwork in RULES:
        run = solve(PROJECT, "pbil", model=model, overwork=overwork, iterations=3)
        first = explain(PROJECT, run.plan).schedule[0]
        assert run.measures == {"span": pytest.approx(first.end - first.start)}


@pytest.mark.parametrize(
    ("function", "body", "cause"),
    [
        ("factors", "return np.ones(len(shares))", "of the shape"),
        ("factors", "return np.zeros(shares.shape[:2])", "gives 0 for"),
        ("factors", "return np.full(shares.shape[:2], np.nan)", "gives nan for"),
        ("factors", "return 1 + np.random.random(shares.shape[:2])", "varies between calls"),
        ("factors", "pass", "not numbers"),
        ("measures", "return plans.cost", "returns ndarray"),
        ("measures", "return {'x': 1}", "of the shape"),
        ("measures", "return {'x': plans.cost * np.inf}", "as x"),
        ("measures", "return {'x': plans.cost + np.random.random()}", "varies between calls"),
        ("measures", "return {'cost': plans.cost}", "own use for the name"),
        ("measures", "return {'=x': plans.cost}", "no name for a measure"),
        ("measures", "return {'objective': -1 - plans.cost}", "must not be below 0"),
        ("measures", "return {f'm{n}': plans.cost for n in range(33)}", "more than 32"),
    ],
)
@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_a_wrong_answer_is_an_error_with_its_line(tmp_path, function, body, cause):
    model = write_model(tmp_path, function, body)
    for algorithm in ("pbil", "hybrid", "ga"):
        with pytest.raises(InputError, match=rf"mine.py, line [34]: {function} .*{cause}"):
            solve(PROJECT, algorithm, model=model, evaluations=200)


@pytest.mark.parametrize(
    ("body", "fault"),
    [
        ("return 1 / 0", "line 4: ZeroDivisionError"),
        ("return 1 + shares.sum(axis=2) / (1 + shares.sum())", "varies between calls"),
        ("while True: pass", "did not end within 2 s"),
    ],
)
def test_check_tries_a_model(tmp_path, body, fault):
    (problem,) = check_file(write_model(tmp_path, "factors", body), patience=2).problems
    assert fault in str(problem)


def test_a_saved_plan_neither_starts_its_model_nor_loses_it(tmp_path, monkeypatch):
    run = solve(PROJECT, "pbil", model=MEETINGS, overhead=1.3, overwork="wait", iterations=3)
    plan = explain(PROJECT, run.plan)
    assert evaluate(PROJECT, run.dedication) == run.score
    with pytest.raises(InputError, match="CSV file cannot say"):
        write_plan(plan, tmp_path / "plan.csv")
    for name in ("plan.json", "plan.xlsx"):
        write_plan(plan, tmp_path / name)
    saved = json.loads((tmp_path / "plan.json").read_text())
    saved["settings"]["model"] = str(MEETINGS)
    (tmp_path / "named.json").write_text(json.dumps(saved))

    monkeypatch.setattr(loading, "_loaded", {})  # As in another process.
    for name in ("plan.json", "plan.xlsx", "named.json"):
        with pytest.raises(InputError, match="never run unasked"):
            evaluate(PROJECT, read_plan(tmp_path / name, PROJECT))
    assert explain_run(PROJECT, run).schedule == plan.schedule
    assert loading.loaded_digests() == []


def test_a_project_cannot_name_a_model(tmp_path):
    model = write_model(tmp_path, "factors", "pass", top="raise SystemExit")
    data = PROJECT.model_dump(mode="json") | {"settings": {"model": str(model)}}
    (path := tmp_path / "project.json").write_text(json.dumps(data))
    with pytest.raises(InputError, match="a project cannot name a model"):
        read_instance(path)


def test_the_bound_steps_aside():
    with pytest.raises(InputError, match="nothing can be proven"):
        lower_bound(PROJECT, ModelSettings(model=MEETINGS))


def test_modules_beside_a_file_count_in_its_digest_and_do_not_shadow_each_other(tmp_path):
    shutil.copytree(MODELS, tmp_path, dirs_exist_ok=True)
    first = solve(PROJECT, "pbil", model=tmp_path / "balance.py", iterations=1)
    helper = tmp_path / "fairness.py"
    helper.write_text(helper.read_text().replace("return (abs(", "return 2 * (abs("))
    second = solve(PROJECT, "pbil", model=tmp_path / "balance.py", iterations=1)
    assert second.settings.model.code_digest != first.settings.model.code_digest
    assert second.measures["imbalance"] == 2 * first.measures["imbalance"] > 0
    assert explain(PROJECT, first.plan).measures == first.measures


def test_a_front_of_three_objectives_has_no_dominated_plan():
    names = ["duration", "cost", "imbalance"]
    settings = {"model": MODELS / "balance.py", "objectives": names, "overwork": "normalise"}
    runs = front(PROJECT, 12, settings, algorithm="nsga2", evaluations=2000)
    points = np.array([(r.score.duration, r.score.cost, r.measures["imbalance"]) for r in runs])
    beats = (points[:, None] <= points).all(axis=2)
    assert beats.sum() == len(points) == 12
    assert (points[:, None, :2] <= points[:, :2]).all(axis=2).sum() > 12  # The third one counts.


def test_functions_stand_in_for_files_but_do_not_travel():
    def search(problem, settings, seed, stop):
        for step in range(1000):
            problem.score_levels(problem.arrays.allowed.astype("u1"))
            problem.record("step", step)

    def factors(problem, shares, settings):
        return np.full(shares.shape[:2], 2)

    plain, run = solve(PROJECT, search), solve(PROJECT, search, model=factors)
    assert run.score.duration == pytest.approx(2 * plain.score.duration)
    assert run.measures == {"step": 999}
    trace = run.traces["step"]
    assert 100 <= len(trace) <= 200
    assert (trace[0], trace[-1]) == ((1, 0), (1000, 999))
    assert "<table" in run._repr_html_()
    configuration = Configuration.of("f", {"algorithm": search})
    Campaign(name="c", instances=[PROJECT], configurations=[configuration], seeds=1)
    with pytest.raises(TspmpError, match="cannot travel"):
        loading.source_of(configuration.code_digest)


def test_pbil_s_trace_changes_no_plan():
    plain, run = (solve(PROJECT, "pbil", trace=on, unskilled="allow") for on in (False, True))
    assert (run.dedication, run.curve) == (plain.dedication, plain.curve)
    chances = np.array(run.probabilities)
    assert chances.shape == (3, 5, 11)
    np.testing.assert_allclose(chances.sum(axis=2), 1, atol=11 * 0.5e-4)  # Each has 4 decimals.
    entropy = -(chances * np.log2(np.maximum(chances, 1e-300))).sum(axis=2).mean()
    assert run.measures["entropy"] == pytest.approx(entropy, rel=1e-2)
    assert run.traces["entropy"][0][1] > 3 > entropy
