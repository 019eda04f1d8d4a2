"""Fronts of other measures than duration and cost. moocore does the geometry."""

from typing import Any, NamedTuple

import numpy as np

from tspmp_core.errors import Diagnostic, InputError, suggest
from tspmp_core.evaluator.arrays import Floats, Ints, Levels
from tspmp_core.evaluator.front import Member
from tspmp_core.evaluator.kernels import Totals
from tspmp_core.evaluator.population import Scores
from tspmp_core.model.measures import SCORES


class Objectives(NamedTuple):
    """The measures of a front, and for each 1, or −1 if more of it is better."""

    names: tuple[str, ...]
    signs: tuple[int, ...]

    def losses(self, scored: Scores | Totals) -> Floats:
        """`[plan, objective]`, where lower is better."""
        known: dict[str, Any] = {name: getattr(scored, name) for name in SCORES} | dict(
            scored.measures
        )
        for name in self.names:
            if name not in known:
                cause = f"the model has no measure {name!r}"
                raise InputError(Diagnostic(cause, suggest(name, known), path=("objectives",)))
        losses: Floats = np.column_stack([known[name] for name in self.names]) * self.signs
        return losses


class MeasureArchive:
    """What `FrontArchive` is for duration and cost. Each member has its `losses`."""

    def __init__(self, capacity: int, objectives: Objectives) -> None:
        self.members: list[Member] = []
        self._capacity, self._objectives = capacity, objectives
        self._points = np.empty((0, len(objectives.names)))

    def offer(self, totals: Totals, levels: Levels, order: Ints | None) -> None:
        self.offer_many(totals, levels[None], None if order is None else order[None])

    def offer_many(self, scores: Scores | Totals, plans: Levels, orders: Ints | None) -> None:
        import moocore

        if not (feasible := np.flatnonzero(scores.feasible).tolist()):
            return
        losses, old = self._objectives.losses(scores), len(self.members)
        durations, costs = np.atleast_1d(scores.duration, scores.cost)
        # Rounded, so that plans which differ only by rounding are the same point.
        points = np.vstack([self._points, losses[feasible].astype(np.float32)])
        kept = np.flatnonzero(moocore.is_nondominated(points))

        def member(at: int) -> Member:
            order = None if orders is None else orders[at].copy()
            figures = durations.item(at), costs.item(at)
            return Member(*figures, plans[at].copy(), order, tuple(losses[at].tolist()))

        self.members = [
            self.members[k] if k < old else member(feasible[k - old]) for k in kept.tolist()
        ]
        self._points = points[kept]
        if len(kept) > self._capacity:
            self.thin(self._capacity // 2)

    def thin(self, size: int, keep: Totals | None = None) -> None:
        """Leave up to `size` members, the fastest first. One as good as `keep` stays."""
        wanted = None if keep is None else self._objectives.losses(keep)[0].astype(np.float32)
        fixed: Any = (
            [] if wanted is None else np.flatnonzero((self._points <= wanted).all(axis=1))[:1]
        )
        kept = sorted(
            spread_out(self._points, size, list(fixed)), key=lambda k: self.members[k][:2]
        )
        self.members, self._points = [self.members[k] for k in kept], self._points[kept]


def spread_out(losses: Floats, size: int, fixed: list[int]) -> list[int]:
    """The positions of up to `size` undominated points.

    Those that add the least hypervolume go first. The best in each objective, and those that are
    `fixed`, go last.
    """
    import moocore

    kept = np.arange(len(losses))
    if len(kept) > size:
        points = (losses - losses.min(axis=0)) / np.maximum(np.ptp(losses, axis=0), 1e-300)
        bonus = np.zeros(len(kept))
        bonus[points.argmin(axis=0)], bonus[fixed] = 10, 20
    while (spare := len(kept) - size) > 0:
        gains = moocore.hv_contributions(points[kept], ref=[1.1] * losses.shape[1]) + bonus[kept]
        kept = np.delete(kept, np.argsort(gains, kind="stable")[: 1 + spare // 20])
    return list(kept.tolist())
