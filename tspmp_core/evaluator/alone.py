"""Projects in which each task takes one person and only the duration counts, as in a job shop."""

import numpy as np

from tspmp_core.evaluator.arrays import BEST, PRODUCT, Arrays, Floats


def durations_alone(arrays: Arrays) -> Floats | None:
    """`[task, employee]`: how long a task takes with all of one person's time, or else infinity.

    None for any other kind of project, and for one with the calendar's rules.
    """
    rules = arrays.rules
    has_price = rules.cost_weight and arrays.salary.any()
    if has_price or rules.dated or not rules.wait or (arrays.max_people != 1).any():
        return None
    able = arrays.allowed & (arrays.min_people == 1)[:, None]
    for j, row in enumerate(able):
        row &= arrays.has[arrays.need[arrays.need_at[j] : arrays.need_at[j + 1]]].all(axis=0)
    factors = np.full(able.shape, np.nan)  # Until a team applies.
    for t in np.flatnonzero(np.diff(arrays.member_at) == 1):
        cells = arrays.holds[:, t], arrays.member[arrays.member_at[t]]
        if rules.combine == PRODUCT:
            factors[cells] = (np.nan_to_num(factors[cells], nan=1) * arrays.factor[t]).clip(
                1e-100, 1e100
            )
        else:
            factors[cells] = (np.fmin if rules.combine == BEST else np.fmax)(
                factors[cells], arrays.factor[t]
            )
    work = arrays.workload[:, None] * np.nan_to_num(factors, nan=1)
    return np.where(able, work / (arrays.availability * arrays.speed), np.inf)
