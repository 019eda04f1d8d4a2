"""What a tuning found, and the test of its winner against the defaults."""

from collections import Counter
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from tspmp_core.campaigns.study import Group, Study
from tspmp_core.formats.text.inline_toml import toml_assignment
from tspmp_core.stats.measures import kind_of, losses
from tspmp_core.stats.summary import enough
from tspmp_core.text import count
from tspmp_core.tuning.definition import Tuning, Values
from tspmp_core.tuning.race import Race
from tspmp_core.tuning.space import Dimension, Range, is_ordered

_FEWEST_PAIRS = 6
"""With fewer, no outcome of the test is significant."""
_EDGE = 0.02
"""The share of a range that counts as its end."""


@dataclass(frozen=True)
class Candidate:
    """Settings that were tried.

    Attributes:
        name: Its configuration's name, in `export` and `logs`.
        settings: Its value for each setting of the space.
        runs: The runs that it was given.
        failed: Whether one of its jobs failed, which put it out of the race.
    """

    name: str
    settings: Values
    runs: int
    failed: bool


@dataclass(frozen=True)
class InstanceTest:
    """The final test on one instance.

    Attributes:
        instance: The instance's name.
        feasible: The winner's feasible runs.
        defaults_feasible: Those of the defaults.
        mean: The winner's mean objective over the seeds where both are feasible, if any. Or its
            mean hypervolume over all seeds.
        defaults_mean: The same for the defaults.
        change: The difference between them, as a share of `defaults_mean`.
    """

    instance: str
    feasible: int
    defaults_feasible: int
    mean: float | None
    defaults_mean: float | None
    change: float | None


@dataclass(frozen=True)
class FinalTest:
    """The winner against the defaults, in pairs of runs with the same instance and seed.

    Attributes:
        verdict: `better` or `worse` if `p` is below 0.05. Otherwise `tie`: no difference was shown.
        p: The p-value of Wilcoxon's signed-rank test over all pairs. Values are taken relative
            to their instance's mean, and infeasible runs rank last.
        measure: What was compared.
        unseen_instances: False if the test had to use the instances of the tuning.
        seeds: The seeds on each instance. The tuning has used none of them.
        pairs: Instances × seeds.
        wins: The pairs in which the winner's run is better.
        losses: Those in which it is worse.
        feasible: The winner's feasible runs.
        defaults_feasible: Those of the defaults.
        change: The mean of the instances' `change`, over those that have one, unless too few do.
        evaluations: The mean number of plans that the winner's runs scored.
        defaults_evaluations: The same for the defaults.
        instances: The figures of each instance.
        higher_is_better: Whether more of the measure is wanted.
    """

    verdict: Literal["better", "worse", "tie"]
    p: float
    measure: str
    unseen_instances: bool
    seeds: int
    pairs: int
    wins: int
    losses: int
    feasible: int
    defaults_feasible: int
    change: float | None
    evaluations: float
    defaults_evaluations: float
    instances: tuple[InstanceTest, ...]
    higher_is_better: bool = False


@dataclass(frozen=True)
class TuningResult:
    """What `Client.tune` returns.

    Attributes:
        name: The tuning's name.
        best: The winner's value for each setting of the space.
        defaults: The values that it was tested against.
        settings: `best` with the algorithm and the fixed settings, for `solve` or
            `Configuration.of`.
        test: The comparison with the defaults.
        runs: The runs that were spent, the final test aside.
        candidates: All that were tried, the best first.
        caveats: What limits the conclusion, in sentences.
    """

    name: str
    best: Values
    defaults: Values
    settings: dict[str, Any]
    test: FinalTest
    runs: int
    candidates: tuple[Candidate, ...]
    caveats: tuple[str, ...]

    @property
    def configuration(self) -> str:
        """The winner as a `[[configurations]]` table of a campaign file."""
        given = {"name": "tuned"} | self.settings
        lines = (toml_assignment(key, value) for key, value in given.items() if value is not None)
        return "\n".join(["[[configurations]]", *lines])

    def to_json(self) -> dict[str, Any]:
        """Convert to plain data.

        Returns:
            What `tspmp tune --format json` prints.
        """
        return asdict(self) | {"configuration": self.configuration}


def candidate_name(number: int) -> str:
    return f"candidate-{number + 1}"


def conclude(race: Race, test: Study) -> TuningResult:
    """Sum up a race that has ended. In `test`, the defaults come before the winner."""
    tuning, state = race.tuning, race.state
    runs = Counter[int]()
    for entry in (entry for entries in state.rounds for entry in entries):
        runs[entry.candidate] += race.runs_of([entry])
    candidates = tuple(
        Candidate(
            candidate_name(c),
            {key: state.candidates[c][key] for key in tuning.space},
            runs[c],
            c in state.failed,
        )
        for c in (*race.ranking(), *state.failed)
    )
    best, tested = (
        candidates[0].settings,
        final_test(test, bool(tuning.test_instances), tuning.measure),
    )
    return TuningResult(
        name=tuning.name,
        best=best,
        defaults=tuning.default_values,
        settings={**tuning.stated, **best},
        test=tested,
        runs=race.spent,
        candidates=candidates,
        caveats=tuple(_caveats(tuning, best, tested, len(state.failed))),
    )


def final_test(study: Study, unseen_instances: bool, measure: str = "objective") -> FinalTest:
    """Test a complete study's second configuration against its first."""
    from tspmp_core.stats.inference import ALPHA, signed_rank

    pairs = list(zip(study.groups[1::2], study.groups[::2], strict=True))
    kind = kind_of(study, measure)
    values = [np.array([losses(one, measure) for one in pair]) for pair in pairs]
    tuned, defaults = np.hstack(list(map(_relative, values)))
    instances = tuple(map(_instance_test, pairs, (kind.sign * own + 0.0 for own in values)))
    changes = [one.change for one in instances if one.change is not None]
    p, direction = signed_rank(tuned, defaults)
    unequal = ~np.isclose(tuned, defaults, rtol=1e-11, atol=0)
    efforts = np.mean([[one.runs["evaluations"].mean() for one in pair] for pair in pairs], axis=0)
    return FinalTest(
        verdict="tie" if p >= ALPHA else "better" if direction < 0 else "worse",
        p=p,
        measure=measure,
        unseen_instances=unseen_instances,
        seeds=len(study.campaign.seed_list),
        pairs=len(tuned),
        wins=int((unequal & (tuned < defaults)).sum()),
        losses=int((unequal & (tuned > defaults)).sum()),
        feasible=sum(one.feasible for one in instances),
        defaults_feasible=sum(one.defaults_feasible for one in instances),
        change=float(np.mean(changes)) if enough(len(changes), len(instances)) else None,
        evaluations=float(efforts[0]),
        defaults_evaluations=float(efforts[1]),
        instances=instances,
        higher_is_better=kind.higher_is_better,
    )


def _relative(values: NDArray[np.float64]) -> NDArray[np.float64]:
    finite = values[np.isfinite(values)]
    return values / float(abs(finite).mean()) if finite.any() else values


def _instance_test(pair: tuple[Group, Group], values: NDArray[np.float64]) -> InstanceTest:
    both = np.isfinite(values).all(axis=0)
    ours, theirs = values[:, both].mean(axis=1).tolist() if both.any() else (None, None)
    hits, default_hits = (int(one.runs["feasible"].sum()) for one in pair)
    change = (ours - theirs) / abs(theirs) if ours is not None and theirs else None
    return InstanceTest(pair[0].instance.name, hits, default_hits, ours, theirs, change)


def _caveats(tuning: Tuning, best: Values, test: FinalTest, failed: int) -> Iterator[str]:
    if not test.unseen_instances:
        yield (
            "The test used new seeds on the instances of the tuning, so it says nothing of other "
            "projects. List some under test_instances."
        )
    if test.pairs < _FEWEST_PAIRS:
        yield f"{count(test.pairs, 'pair')} cannot show a difference. Raise test_seeds."
    if not test.feasible and not test.defaults_feasible:
        yield (
            "No run of the test is feasible. Give the algorithm more evaluations, or set "
            'overwork = "normalise".'
        )
    if tuning.defaults.time_limit:
        yield "Runs with a time_limit depend on the machine, so another tuning may end otherwise."
    elif not 0.9 * test.evaluations <= test.defaults_evaluations <= 1.1 * test.evaluations:
        yield (
            f"The budgets differ: the winner scored {test.evaluations:,.0f} plans a run, and the "
            f"defaults {test.defaults_evaluations:,.0f}. Set evaluations under [defaults]."
        )
    if failed:
        yield (
            f"{count(failed, 'candidate')} left the race, as a job failed. `tspmp logs` shows why."
        )
    for key, dimension in tuning.space.items():
        if test.verdict == "better" and (end := _end_of(dimension, best[key])):
            yield f"{key} is at the {end} end of its values. A better one may lie beyond."


def _end_of(dimension: Dimension, value: Any) -> str | None:
    """Nothing is taken to lie beyond a low end of 0."""
    if isinstance(dimension, Range):
        low, high, log = dimension.low, dimension.high, dimension.log
    elif is_ordered(dimension) and len(dimension) > 2:
        low, high = min(dimension), max(dimension)
        return "high" if value == high else "low" if value == low != 0 else None
    else:
        return None
    start, stop, at = np.log([low, high, value]) if log else (low, high, value)
    share = (at - start) / (stop - start)
    return "high" if share > 1 - _EDGE else "low" if share < _EDGE and low else None
