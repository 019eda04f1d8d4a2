"""What is known of the order of events: the starts and ends of tasks, and of the project."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import islice

import numpy as np

from tspmp_core.bound.columns import Columns
from tspmp_core.bound.project import ScaledProject
from tspmp_core.evaluator.arrays import Flags
from tspmp_core.model import graph

_MOST_CLIQUES = 200


@dataclass(frozen=True)
class Order:
    """Relations between events, `[event, event]`, which are numbered as their columns."""

    columns: Columns
    follows: Flags
    """The arcs: an event is no earlier than those marked in its row."""
    waits_for: Flags
    """An event happens at the same moment as the latest of those marked in its row."""
    no_later: Flags
    """The first event is no later than the second."""
    before: Flags
    """The first event is strictly earlier."""

    @property
    def possible(self) -> bool:
        return not self.before.diagonal().any()

    def assuming(self, first: int, second: int, *, strictly: bool) -> "Order":
        """This order with `first` at or before `second`, and all that follows from it."""
        no_later, before = self.no_later.copy(), self.before.copy()
        no_later[first, second] = True
        before[first, second] |= strictly
        return replace(self, no_later=no_later, before=before).closed()

    def closed(self) -> "Order":
        """Add what follows by transitivity, and from `waits_for`."""
        no_later, before = self.no_later, self.before
        while True:
            known = no_later.sum(), before.sum()
            no_later = _chained(no_later, no_later) | ~_chained(self.waits_for, ~no_later)
            before = _chained(_chained(no_later, before), no_later) | ~_chained(
                self.waits_for, ~before
            )
            if (no_later.sum(), before.sum()) == known:
                return replace(self, no_later=no_later, before=before)

    @cached_property
    def cliques(self) -> Flags:
        """`[clique, task]`: the largest sets of tasks that are sure to run at the same time.

        Intervals that meet in pairs have a part in common.
        """
        earlier = self.before[np.ix_(self.columns.start, self.columns.end)]
        takes_time = earlier.diagonal()
        overlap = earlier & earlier.T & takes_time & takes_time[:, None]
        np.fill_diagonal(overlap, False)
        found = list(islice(maximal_cliques(overlap), _MOST_CLIQUES))
        cliques = np.zeros((len(found), len(overlap)), np.bool_)
        for row, tasks in zip(cliques, found, strict=True):
            row[tasks] = True
        return cliques


def root_order(project: ScaledProject, columns: Columns, takes_time: Flags) -> Order:
    """The order that the arcs give. `takes_time` marks the tasks that are sure to take time."""
    before = [list(map(int, project.predecessors(task))) for task in range(project.tasks)]
    ancestors = graph.ancestors(before)
    waits_for = np.eye(columns.events, dtype=np.bool_)
    for start, earlier in zip(columns.start, before, strict=True):
        indirect = 0
        for task in earlier:
            indirect |= ancestors[task]
        direct = [columns.end[task] for task in earlier if not indirect >> task & 1]
        waits_for[start, start], waits_for[start, direct or columns.origin] = False, True
    waits_for[columns.finish, columns.finish], waits_for[columns.finish, columns.end] = False, True
    itself = np.eye(columns.events, dtype=np.bool_)
    follows = waits_for & ~itself
    if project.arrays.rules.wait:  # A task may start at any time after its predecessors.
        waits_for[columns.start] = itself[columns.start]
    no_later, strictly = follows.T | itself, np.zeros_like(waits_for)
    no_later[columns.start, columns.end], strictly[columns.start, columns.end] = True, takes_time
    return Order(columns, follows, waits_for, no_later, strictly).closed()


def maximal_cliques(adjacent: Flags) -> Iterator[list[int]]:
    """Those of two or more vertices, by the Bron–Kerbosch algorithm on bit masks."""
    packed = np.packbits(adjacent, axis=1, bitorder="little")
    neighbours = [int.from_bytes(row.tobytes(), "little") for row in packed]
    stack: list[tuple[list[int], int, int]] = [([], (1 << len(adjacent)) - 1, 0)]
    while stack:
        clique, candidates, done = stack.pop()
        if not candidates | done:
            if len(clique) > 1:
                yield clique
            continue
        pivot = (candidates | done).bit_length() - 1
        while choices := candidates & ~neighbours[pivot]:
            vertex = choices.bit_length() - 1
            near = neighbours[vertex]
            stack.append(([*clique, vertex], candidates & near, done & near))
            candidates ^= 1 << vertex
            done |= 1 << vertex


def _chained(first: Flags, second: Flags) -> Flags:
    """The composition of two relations. Floats make it a fast matrix product."""
    composed: Flags = first.astype(np.float32) @ second.astype(np.float32) > 0
    return composed
