"""What every algorithm promises. Each check raises `Broken`, and the others still run."""

import math
import time
from collections.abc import Callable
from functools import partial
from itertools import pairwise

from tspmp_core import limits
from tspmp_core.conformance.cases import Case, cases
from tspmp_core.conformance.findings import FULL_BUDGET
from tspmp_core.conformance.trial import Broken, Trial
from tspmp_core.instances.generator import generate
from tspmp_core.model.result import RunResult
from tspmp_core.model.settings import ModelSettings
from tspmp_core.text import count
from tspmp_core.usercode.tracebacks import reason_of

_RUN_SECONDS = 0.25
"""An algorithm that needs longer for the full budget is checked with less."""
_CASES_IF_SLOW = 3
_BUDGETS = (1, 2, 63, 65)
"""The smallest, and those around the usual size of a population."""


def examine(trial: Trial) -> None:
    """Check all that one process can tell, and leave the fingerprints for `repeat`."""
    every, reported = cases(), set()

    def holds(promise: Callable[[], None]) -> bool:
        try:
            promise()
        except Broken as broken:
            if broken.kind not in reported:
                reported.add(broken.kind)
                trial.check.problems.append(broken.fault._replace(source=trial.check.algorithm))
            return False
        return True

    if not holds(partial(_fit_the_budget_to_its_speed, trial, every[0])):
        return
    is_slow = trial.check.evaluations < FULL_BUDGET
    for number, case in enumerate(every[: _CASES_IF_SLOW if is_slow else None]):
        holds(partial(_it_runs, trial, case, number))
    for promise in (_budgets_are_kept, _a_stop_ends_it, _seeds_matter, _estimates_are_sound):
        holds(partial(promise, trial, every))


def repeat(trial: Trial) -> None:
    """Make the runs of `examine` again, in the opposite order and with no other seed before."""
    every, progress = cases(), trial.progress
    for number in reversed(progress.working):
        try:
            progress.fingerprints[number] = _fingerprint(trial.run(every[number]))
        except Broken as broken:
            progress.fingerprints[number] = broken.kind


def _fit_the_budget_to_its_speed(trial: Trial, case: Case) -> None:
    """Two tries, as the first may be spent on imports or compiling."""
    scored = 1
    for _ in range(2):
        runner = trial.runner(case)
        began = time.monotonic()  # The stop's timer starts before the run's own clock.
        try:
            run = trial.run(case, stop_after=_RUN_SECONDS, runner=runner)
        except Broken:  # The stop may have come before its first plan, which is checked later.
            run = trial.run(case)
        if time.monotonic() - began < _RUN_SECONDS:
            return
        scored = max(scored, int(run.evaluations * _RUN_SECONDS / run.seconds))
    trial.check.evaluations = min(scored, FULL_BUDGET)


def _it_runs(trial: Trial, case: Case, number: int) -> None:
    """Two seeds share a problem, as they do on a worker."""
    runner = trial.runner(case)
    try:
        runs = [trial.run(case, seed, runner=runner) for seed in (1, 0)]
    except Broken as broken:
        if "levels" not in case.model:
            raise
        trial.run(Case(case.instance, case.model | {"levels": ModelSettings().levels}), 1)
        _note(trial, "It needs the default 11 levels.", broken)
        return
    trial.progress.working.append(number)
    trial.progress.fingerprints[number] = _fingerprint(runs[-1])
    for run in runs:
        _require_budget(run, trial.check.evaluations)
        _require_true_curve(run)


def _budgets_are_kept(trial: Trial, every: list[Case]) -> None:
    for budget in _BUDGETS:
        if budget <= trial.check.evaluations:
            _require_budget(trial.run(every[0], evaluations=budget), budget)


def _a_stop_ends_it(trial: Trial, every: list[Case]) -> None:
    """A search that goes on is ended with its process, and reported from outside."""
    for delay in (0, 0.02):
        for case in every[:2]:
            trial.run(case, evaluations=limits.EVALUATIONS, stop_after=delay)


def _seeds_matter(trial: Trial, every: list[Case]) -> None:
    found = {_fingerprint(trial.run(every[0], seed)) for seed in range(3)}
    if len(found) == 1 and trial.check.evaluations > max(_BUDGETS):
        raise Broken(
            "every seed gives the same run, so statistics would count one run many times",
            "Draw random numbers from np.random.default_rng(seed). If it needs none, give its "
            "campaigns one seed.",
        )
    try:
        trial.run(every[0], limits.SEED)
    except Broken as broken:
        _note(trial, "It fails on the largest seeds.", broken)


def _estimates_are_sound(trial: Trial, every: list[Case]) -> None:
    jobs = (every[0], 10_000), (Case(generate(60, 30), {}), 10**7)
    for name in ("seconds", "memory"):
        try:
            small, large = (
                float(
                    getattr(trial.configuration(case, budget).solver_settings(), name)(
                        case.instance, ModelSettings()
                    )
                )
                for case, budget in jobs
            )
        except Exception as error:
            raise Broken(f"its estimate of a run's {name} fails: {reason_of(error)}") from None
        if not 0 < small <= large < math.inf:
            raise Broken(
                f"it estimates a run's {name} at {small:g} for a small job and {large:g} for a "
                "large one",
                f"Have Settings.{name} return a positive number that grows with the work.",
            )


def _require_budget(run: RunResult, budget: int) -> None:
    if not 1 <= run.evaluations <= budget:
        raise Broken(
            "it does not keep to its budget",
            "Score at least one plan, and at most settings.evaluations.",
            when=f"{count(run.evaluations, 'evaluation')} of {budget:,}",
        )


def _require_true_curve(run: RunResult) -> None:
    remedy = "Return no curve, and tspmp records it."
    if not run.curve:
        return
    for earlier, later in pairwise(run.curve):
        if not (not later.feasible, later.value) < (not earlier.feasible, earlier.value):
            raise Broken("its curve has a row that is no improvement", remedy)
    counts = [1, *(point.evaluations for point in run.curve), run.evaluations]
    if counts != sorted(counts):
        raise Broken("its curve's evaluations do not rise from 1 to at most the run's", remedy)
    last, score = run.curve[-1], run.score
    if last.feasible != score.feasible or not math.isclose(last.value, 1 / score.fitness):
        raise Broken("its curve does not end at the plan that it returns", remedy)


def _note(trial: Trial, limit: str, broken: Broken) -> None:
    """A loud failure under unusual settings spoils no result, so it is only pointed out."""
    if not any(note.startswith(limit) for note in trial.check.notes):
        trial.check.notes.append(f"{limit} {broken.fault._replace(source=trial.check.algorithm)}")


def _fingerprint(run: RunResult) -> str:
    return run.model_copy(update={"seconds": 0.0, "seed": 0}).digest()
