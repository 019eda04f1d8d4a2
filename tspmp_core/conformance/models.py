"""Trying a model file on small projects. The evaluator checks each of its answers."""

import numpy as np

from tspmp_core.campaigns.configuration import Configuration
from tspmp_core.conformance.cases import cases
from tspmp_core.conformance.findings import Progress
from tspmp_core.conformance.trial import Step
from tspmp_core.errors import Diagnostic, InputError
from tspmp_core.evaluator.problem import Problem
from tspmp_core.planning.solving import array_contents, changed_array, warm_up
from tspmp_core.usercode.tracebacks import describe_error

_PLANS = 32


def examine_model(progress: Progress, step: Step) -> None:
    """Report the first fault at each line."""
    check, faults = progress.check, dict[str, Diagnostic]()
    with step("the import of its code"):
        file = Configuration.of("check", {"model": check.algorithm}).model.model_file
    assert file
    check.code_digest, check.settings, check.evaluations = file.code_digest, file.settings, _PLANS
    for case in cases():
        warm_up(None, case.model.get("overwork", "penalise"), model=True)
        settings = Configuration.of("check", case.model | {"model": file}).model
        check.runs += 1
        try:
            with step(f"scoring on {case}"):
                names = _try(Problem(case.instance, settings))
            check.measures = list(dict.fromkeys([*check.measures, *names]))
        except (Exception, SystemExit) as error:
            fault = _fault(error, check.algorithm)
            faults.setdefault(fault.place, fault._replace(cause=f"{fault.cause} (on {case})"))
            check.problems = list(faults.values())


def _try(problem: Problem) -> list[str]:
    """Score plans together and alone: empty, full and random ones. Returns the measures' names."""
    arrays, rng, before = problem.arrays, np.random.default_rng(0), array_contents(problem)
    shape = _PLANS, *arrays.allowed.shape
    is_on = rng.random(shape) < np.linspace(0, 1, _PLANS)[:, None, None]
    plans = rng.integers(1, arrays.rules.steps + 1, shape) * is_on * arrays.allowed
    together = problem.score_many(plans)
    for at, plan in enumerate(plans):
        alone = problem.score_levels(plan)
        pairs = [(together.measures[name][at], own) for name, own in alone.measures.items()]
        first, again = np.transpose([(together.value[at], alone.value), *pairs])
        if not np.allclose(first, again, rtol=1e-7):
            cause = "a plan's score depends on the plans beside it, or on earlier calls"
            raise InputError(Diagnostic(cause, "Sum along a plan's own axes, never along axis 0."))
    if changed := changed_array(problem, before):
        raise InputError(Diagnostic(f"it changes problem.arrays.{changed}", "Work on a copy."))
    return list(together.measures)


def _fault(error: BaseException, file: str) -> Diagnostic:
    if isinstance(error, InputError):
        return error.within(file).diagnostics[0]
    reason, place, _ = describe_error(error)
    source, _, line = place.rpartition(", ")
    return Diagnostic(reason, "", source or file, line)
