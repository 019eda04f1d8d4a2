import random
from pathlib import Path

import pytest

from tspmp_core import limits
from tspmp_core.formats.imports.breakdown import Breakdown, Item, Link
from tspmp_core.model import graph


def phases(rng, size):
    """Three summaries in a row, each with some links among its own tasks."""
    items = []
    for _ in range(3):
        head = len(items)
        items.append(Item("phase", None, [Link(head - size - 1)] * bool(head)))
        for own in range(size):
            links = [Link(head + 1 + rng.randrange(own))] if own and rng.random() < 0.8 else []
            items.append(Item("task", head, links, left_out=rng.random() < 0.1))
    return items


@pytest.mark.parametrize("seed", range(5))
def test_large_phases_are_linked_by_their_ends_and_keep_their_order(monkeypatch, seed):
    items = phases(random.Random(seed), 30)

    def linked():
        before = Breakdown(items, Path("plan")).predecessors()
        lists = [before.get(position, []) for position in range(len(items))]
        return sum(map(len, lists)), graph.ancestors(lists)

    arcs, order = linked()
    monkeypatch.setattr(limits, "ARCS", 1_000)
    fewer, same = linked()
    assert (fewer < arcs / 2, same) == (True, order)
