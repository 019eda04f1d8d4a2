"""Algorithms on the precedence graph, given as each task's predecessors. None recurses."""

import heapq
from collections.abc import Sequence

Predecessors = Sequence[Sequence[int]]


def successors(before: Predecessors) -> list[list[int]]:
    """The graph with its arcs reversed."""
    after: list[list[int]] = [[] for _ in before]
    for task, earlier in enumerate(before):
        for other in earlier:
            after[other].append(task)
    return after


def topological_order(before: Predecessors, keys: Sequence[float] | None = None) -> list[int]:
    """Tasks after their predecessors, lowest key or number first, but none behind a cycle."""
    keys = range(len(before)) if keys is None else keys
    after = successors(before)
    waiting = [len(earlier) for earlier in before]
    ready = sorted((keys[task], task) for task, number in enumerate(waiting) if not number)
    order = []
    while ready:
        _, task = heapq.heappop(ready)
        order.append(task)
        for later in after[task]:
            waiting[later] -= 1
            if not waiting[later]:
                heapq.heappush(ready, (keys[later], later))
    return order


def find_cycle(before: Predecessors) -> list[int]:
    """The tasks of one cycle in the direction of its arcs, or nothing if there is none."""
    stuck = set(range(len(before))).difference(topological_order(before))
    if not stuck:
        return []
    seen: dict[int, int] = {}
    task = min(stuck)
    while task not in seen:
        seen[task] = len(seen)
        task = next(other for other in before[task] if other in stuck)
    first, *rest = list(seen)[seen[task] :]
    return [first, *reversed(rest)]


def ancestors(before: Predecessors) -> list[int]:
    """For each task, the set of tasks that must end before it starts, as a bit mask."""
    masks = [0] * len(before)
    for task in topological_order(before):
        for other in before[task]:
            masks[task] |= masks[other] | 1 << other
    return masks


def without_implied_arcs(before: Predecessors) -> list[list[int]]:
    """The transitive reduction: the fewest arcs that order the tasks in the same way."""
    masks = ancestors(before)
    direct = []
    for earlier in before:
        implied = 0
        for other in earlier:
            implied |= masks[other]
        direct.append([other for other in earlier if not implied >> other & 1])
    return direct


def concurrent(before: Predecessors) -> list[list[int]]:
    """For each task, those that can run beside it, because no path orders the two."""
    earlier, later = ancestors(before), ancestors(successors(before))
    tasks = range(len(before))
    return [[k for k in tasks if not (earlier[j] | later[j] | 1 << j) >> k & 1] for j in tasks]
