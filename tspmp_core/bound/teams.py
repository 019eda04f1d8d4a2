"""The range of a task's team factor, while its staff is known only in part."""

import numpy as np

from tspmp_core.evaluator.arrays import BEST, PRODUCT, Arrays, Flags, Floats


class Teams:
    """The teams in force. `members` is `[team, employee]`."""

    def __init__(self, arrays: Arrays) -> None:
        self.factor, self._holds, self._combine = arrays.factor, arrays.holds, arrays.rules.combine
        self.members = np.zeros((len(self.factor), len(arrays.salary)), np.bool_)
        team_of = np.repeat(np.arange(len(self.factor)), np.diff(arrays.member_at))
        self.members[team_of, arrays.member] = True

    def applying(self, staff: Flags) -> Flags:
        """`[task, team]`: the teams that apply with this `staff`, which is `[task, employee]`."""
        missing = (~staff).astype(np.float32) @ self.members.T.astype(np.float32)
        applies: Flags = self._holds & (missing == 0)
        return applies

    def factors(self, assigned: Flags, eligible: Flags) -> tuple[Floats, Floats]:
        """The least and the greatest factor of each task, over every staff between these two."""
        must, can = self.applying(assigned), self.applying(eligible)
        return self.extreme(np.fmin, must, can), self.extreme(np.fmax, must, can)

    def extreme(self, pick: np.ufunc, must: Flags, can: Flags) -> Floats:
        """The factor that `pick` prefers if the teams in `must` apply, and any of those in `can`.

        Each rule of combining is monotone, so the extreme can be kept team by team.
        """
        so_far = np.full(must.shape[:-1], np.nan)  # NaN: no team has applied.
        avoidable = np.ones(must.shape[:-1], np.bool_)
        for team, factor in enumerate(self.factor):
            applied = pick(self._combined(so_far, factor), np.where(avoidable, factor, np.nan))
            so_far = np.where(can[..., team], pick(so_far, applied), so_far)
            so_far = np.where(must[..., team], applied, so_far)
            avoidable &= ~must[..., team]
        return np.where(avoidable, pick(so_far, 1.0), so_far)

    def _combined(self, so_far: Floats, factor: float) -> Floats:
        if self._combine == PRODUCT:
            return np.clip(so_far * factor, 1e-100, 1e100)  # As the evaluator does.
        return np.minimum(so_far, factor) if self._combine == BEST else np.maximum(so_far, factor)
