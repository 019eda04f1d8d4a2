"""A task's team factor, written once for the evaluator and for every fast kernel."""

from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from tspmp_core.evaluator.arrays import BEST, PRODUCT, Flags, Floats, Ints, Rules
from tspmp_core.evaluator.lanes import Lanes, any_lane, load, maximum, minimum, where
from tspmp_core.jit import inlined


class TeamArrays(Protocol):
    """Any named tuple that has these fields of `Arrays`."""

    @property
    def factor(self) -> Floats: ...
    @property
    def member_at(self) -> Ints: ...
    @property
    def member(self) -> Ints: ...
    @property
    def holds(self) -> Flags: ...
    @property
    def rules(self) -> Rules: ...


@inlined
def team_factor(teams: TeamArrays, plan: NDArray[Any], j: int, zero: Lanes) -> Lanes:
    """What the teams whose members are all on task j multiply its workload by.

    For one plan, `[task, employee]`, pass 0.0 as `zero` and get a number. For 64 plans,
    `[task, employee, lane]`, pass `broadcast(0.0)` and get lanes.
    """
    factor = zero  # It stays 0 until a team applies.
    for t in range(len(teams.factor)):
        if teams.holds[j, t]:
            complete = zero == 0  # True, as one value or as lanes.
            # Unsigned, which spares numba its test for a negative index.
            for k in range(np.uint32(teams.member_at[t]), np.uint32(teams.member_at[t + 1])):
                complete &= load(plan, (j, teams.member[k])) > 0
            if any_lane(complete):
                own = teams.factor[t]
                both = _combined(teams.rules.combine, factor, own)
                factor = where(complete, where(factor > 0, both, own), factor)
    return where(factor > 0, factor, 1.0)


@inlined
def _combined(combine: int, so_far: Lanes, factor: float) -> Lanes:
    if combine == PRODUCT:
        # Clamped, so that hundreds of teams on one task neither overflow nor vanish.
        return minimum(maximum(so_far * factor, 1e-100), 1e100)
    return minimum(so_far, factor) if combine == BEST else maximum(so_far, factor)
