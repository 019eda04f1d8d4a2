"""The race and its final test, on made-up runs whose best settings are known."""

import json
import tomllib

import numpy as np
import pytest
from scipy import stats

from tspmp_core import Campaign, Configuration, InputError, Study, generate
from tspmp_core.campaigns.study import RUN_COLUMNS, Group
from tspmp_core.tuning.definition import TUNING_SEEDS, Tuning, by_turns
from tspmp_core.tuning.race import Race, RaceState
from tspmp_core.tuning.result import conclude, final_test

PROJECTS = [generate(tasks, seed=tasks) for tasks in (4, 5, 6, 7)]
UNSEEN = [generate(4, seed=100), generate(5, seed=101)]
RATE = {"learning_rate": {"low": 0, "high": 1}}


def tuning_of(space=RATE, runs=200, sampler="random", **options):
    options = {"test_instances": UNSEEN, "defaults": {"evaluations": 10**6}} | options
    return Tuning.of("t", PROJECTS, space, runs, sampler=sampler, **options)


def runs_of(race, entries, outcome):
    """`outcome(values, instance, seed)` is a run's objective and penalty, or None if it fails."""
    found = [
        outcome(race.state.candidates[candidate], instance, seed)
        for candidate, stage in entries
        for instance in range(*race.state.stages[stage].instances)
        for seed in range(*race.state.stages[stage].seeds)
    ]
    runs = np.zeros(len(found), [("feasible", bool), ("objective", float), ("value", float)])
    runs["objective"], penalties = np.array([one or (0, 0) for one in found]).T
    runs["feasible"], runs["value"] = penalties == 0, runs["objective"] + penalties
    return runs, np.array([one is not None for one in found])


def raced(tuning, outcome, restarts=False):
    race = Race(tuning)
    race.plan()
    while race.open_rounds:
        if restarts:
            race = Race(tuning, RaceState.model_validate_json(race.state.model_dump_json()))
            for entries in race.state.rounds[: race.state.judged]:
                race.recall(entries, runs_of(race, entries, outcome)[0])
            assert race.plan() == []
        race.judge(*runs_of(race, race.state.rounds[race.state.judged], outcome))
        race.plan()
    return race


def winner(race):
    return race.state.candidates[race.ranking()[0]]


def near(best, noise=0.02):
    def outcome(values, instance, seed):
        rate = values["learning_rate"]
        luck = np.random.default_rng([seed, instance, int(rate * 1e6)]).normal(0, noise)
        return 10**instance * (1 + abs(rate - best) + luck), 0

    return outcome


def test_it_finds_the_best_value_and_spends_little_on_poor_ones():
    race = raced(tuning_of(runs=300, sampler="tpe"), near(0.7))
    assert winner(race)["learning_rate"] == pytest.approx(0.7, abs=0.04)
    rates = [one["learning_rate"] for one in race.state.candidates]
    advanced = [rates[c] for entries in race.state.rounds for c, stage in entries if stage]
    assert np.median(np.abs(np.subtract(rates[-15:], 0.7))) < 0.15, "the sampler learns"
    assert min(rates) < 0.2 < min(advanced)


@pytest.mark.parametrize("runs", [20, 21, 37, 100, 333])
def test_it_keeps_to_its_runs_and_repeats_none(runs):
    race = raced(tuning_of(runs=runs), near(0.3, noise=0.3))
    entries = [entry for one in race.state.rounds for entry in one]
    assert 0.8 * runs <= race.spent <= runs
    assert len(set(entries)) == len(entries)
    seeds = [seed for stage in race.state.stages for seed in range(*stage.seeds)]
    assert len(set(seeds)) == len(seeds)
    assert min(seeds) >= TUNING_SEEDS


def test_carrying_on_from_any_state_changes_nothing():
    tuning = tuning_of(runs=30, sampler="tpe")
    state = raced(tuning, near(0.5)).state
    assert raced(tuning, near(0.5), restarts=True).state == state
    assert raced(tuning_of(runs=30, seed=1), near(0.5)).state.candidates != state.candidates


def test_one_large_instance_does_not_outvote_the_others():
    def outcome(values, instance, seed):
        rate = values["learning_rate"]
        return (1e6 * (2 - rate) if instance == 0 else 1 + rate), 0

    assert winner(raced(tuning_of({"learning_rate": [0.2, 0.8]}, 600), outcome)) == {
        "learning_rate": 0.2
    }


def test_a_feasible_run_beats_any_other_and_a_small_penalty_a_large_one():
    outcomes = {0.2: (1, 101), 0.4: (1e6, 0), 0.6: (500, 100), 0.8: None}
    tuning = tuning_of({"learning_rate": list(outcomes)})
    race = raced(tuning, lambda values, *_: outcomes[values["learning_rate"]])
    rates = [one["learning_rate"] for one in race.state.candidates]
    assert [rates[c] for c in race.ranking()] == [0.4, 0.6, 0.2]
    assert [rates[c] for c in race.state.failed] == [0.8]
    assert race.spent < tuning.runs / 2, "nothing is left to learn"


def test_candidates_keep_to_their_space_and_the_defaults_go_first():
    space = {
        "learning_rate": {"low": 0.1, "high": 0.75, "step": 0.1},
        "mutation_rate": {"low": 0.01, "high": 1, "log": True},
        "population": {"low": 60, "high": 70},
        "levels": [11, 3],
    }
    candidates = raced(tuning_of(space), near(0.5)).state.candidates
    assert candidates[0] == dict(zip(space, (0.1, 0.1, 64, 11), strict=True))
    assert {one["learning_rate"] for one in candidates} == {0.1, 0.2, 0.3, 0.4, 0.5, 0.6, 0.7}
    assert all(type(one["population"]) is int for one in candidates)
    assert all(float(f"{one['mutation_rate']:.4g}") == one["mutation_rate"] for one in candidates)


def test_combinations_that_the_algorithm_refuses_cost_no_run():
    defaults = {"iterations": 10, "evaluations": 640}  # Only a population of 64 fits both.
    race = raced(tuning_of(RATE | {"population": [32, 64]}, 40, defaults=defaults), near(0.5))
    assert {one["population"] for one in race.state.candidates} == {64}
    with pytest.raises(InputError, match=r"refuses every setting.*different budgets"):
        Race(tuning_of({"population": [8, 16]}, defaults=defaults)).plan()


def test_any_few_instances_in_turn_span_the_sizes():
    projects = [generate(tasks) for tasks in range(1, 21)]
    order = [len(one.tasks) for one in by_turns(projects)]
    assert order == [len(one.tasks) for one in by_turns(projects[::-1])]
    assert all(min(order[i : i + 4]) <= 8 and max(order[i : i + 4]) >= 13 for i in range(17))


def study_of(*instances, evaluations=(100, 100)):
    """Each instance is the objectives of the defaults and of the winner. NaN is infeasible."""
    configurations = [Configuration.of(name) for name in ("defaults", "tuned")]
    groups = []
    for project, sides in zip(UNSEEN, instances, strict=False):
        for configuration, objectives, used in zip(configurations, sides, evaluations, strict=True):
            runs = np.zeros(len(objectives), RUN_COLUMNS)
            runs["feasible"], runs["objective"] = np.isfinite(objectives), np.nan_to_num(objectives)
            runs["evaluations"] = used
            groups.append(Group(project, configuration, runs))
    campaign = Campaign(name="t", instances=UNSEEN, configurations=configurations, seeds=len(runs))
    return Study(campaign, tuple(groups))


def test_the_final_test_agrees_with_scipy_on_relative_objectives():
    small, large = np.random.default_rng(0).uniform(1, 2, (2, 2, 12)) * [[1], [0.8]]
    test = final_test(study_of(small, 1e4 * large), True)
    defaults, tuned = np.hstack([small / small.mean(), large / large.mean()])
    assert test.p == pytest.approx(stats.wilcoxon(tuned, defaults, method="exact").pvalue)
    assert (test.verdict, test.pairs, test.wins) == ("better", 24, (tuned < defaults).sum())
    changes = [one[1].mean() / one[0].mean() - 1 for one in (small, large)]
    assert test.change == pytest.approx(np.mean(changes))
    assert final_test(study_of(small[::-1], large[::-1]), True).verdict == "worse"
    assert final_test(study_of(small, small[::-1]), True).verdict == "tie"


def test_good_plans_do_not_make_up_for_infeasible_runs():
    test = final_test(study_of([[2.0] * 12, [1.0] * 2 + [np.nan] * 10]), True)
    assert (test.verdict, test.wins, test.losses, test.change) == ("worse", 2, 10, -0.5)
    assert (test.feasible, test.defaults_feasible) == (2, 12)


def test_the_result_pastes_and_names_what_limits_it():
    fixed = {"teams": [{"members": ["e1", "e2"], "factor": 0.5}], "cost_weight": 2e-6}
    tuning = tuning_of({"population": [8, 16, 32]}, 40, defaults=fixed)
    race = raced(tuning, lambda values, *_: (1 / values["population"], 0))
    result = conclude(race, study_of([[2.0] * 8, [1.0] * 8], evaluations=(100, 200)))
    (pasted,) = tomllib.loads(result.configuration)["configurations"]
    assert pasted == {"name": "tuned", "algorithm": "pbil", "population": 32, **fixed}
    assert Configuration.of(pasted.pop("name"), pasted) == tuning.configuration(
        "tuned", result.best
    )
    assert [caveat[:25] for caveat in result.caveats] == [
        "The budgets differ: the w",
        "population is at the high",
    ]
    assert json.loads(json.dumps(result.to_json()))["best"] == {"population": 32}
