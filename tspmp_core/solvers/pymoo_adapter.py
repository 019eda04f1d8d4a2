"""Running an algorithm of pymoo on our scorer. It needs the extra `pymoo`."""

from typing import Any

import numpy as np

from tspmp_core.errors import InputError, TspmpError
from tspmp_core.evaluator.arrays import Floats
from tspmp_core.evaluator.front import violation
from tspmp_core.evaluator.problem import Problem


def run_pymoo(
    algorithm: Any, problem: Problem, seed: int, *, objectives: int = 1, **options: Any
) -> None:
    """Let a pymoo algorithm search until the run's budget or time is spent, or it gives up.

    Call it in an algorithm file's `search`. The run's plan is the best that was scored.

    pymoo sees a variable from 0 to the top level for each allowed cell, which is rounded for
    scoring. Its one objective is −1 / `value` for a feasible plan and `value` for any other.
    That ranks plans as tspmp does, even in algorithms that know no constraints. With two
    objectives, it sees duration and cost, and one constraint: how far a plan is from feasible.

    In pymoo 0.6.2, `PatternSearch` and `DIRECT` draw numbers that no seed fixes.

    Args:
        algorithm: Any algorithm for so many objectives, such as `DE(pop_size=64)`. It is not
            changed.
        problem: What `search` was given.
        seed: Likewise.
        objectives: 1, or 2 for an algorithm such as `NSGA2`. A configuration's `keep_front` keeps
            the front.
        **options: For `pymoo.optimize.minimize`, such as `callback` or an earlier `termination`.

    Raises:
        InputError: If `objectives` is another number.
        TspmpError: If pymoo is not installed.
    """
    if objectives not in (1, 2):
        raise InputError(f"objectives should be 1 or 2, not {objectives!r:.60}")
    try:
        from pymoo.core.problem import Problem as PymooProblem
        from pymoo.core.termination import NoTermination
        from pymoo.optimize import minimize
    except ImportError:
        raise TspmpError(
            "run_pymoo needs pymoo. Install it (pip install pymoo), or tspmp's `pymoo` extra."
        ) from None

    allowed, steps = problem.arrays.allowed, problem.arrays.rules.steps

    # It reaches `problem` from outside, so that the copies that pymoo makes are counted too.
    class Staffing(PymooProblem):  # type: ignore[misc]
        def _evaluate(self, variables: Floats, out: dict[str, Any], *_: Any, **__: Any) -> None:
            plans = np.zeros((len(variables), *allowed.shape))
            plans[:, allowed] = variables
            scores = problem.score_many(np.rint(plans).clip(0, steps))
            if objectives == 2:
                out["F"] = np.column_stack([scores.duration, scores.cost])
                out["G"] = violation(scores, problem.arrays.rules)
                return
            fitness = 1 / np.maximum(scores.value, 1e-300)  # A project without work has value 0.
            out["F"] = np.where(scores.feasible, -fitness, scores.value)

    staffing = Staffing(
        n_var=int(allowed.sum()), n_obj=objectives, n_ieq_constr=objectives - 1, xl=0, xu=steps
    )
    # CMA-ES takes only 32 bits, and for a seed of 0 it takes the time.
    narrow_seed = int(np.random.default_rng(seed).integers(1, 2**31))
    minimize(staffing, algorithm, seed=narrow_seed, **{"termination": NoTermination(), **options})
