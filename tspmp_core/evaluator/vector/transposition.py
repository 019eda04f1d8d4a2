"""Transposing squares of 64 × 64 bytes, which turns the plans into lanes and back."""

import numpy as np

from tspmp_core.evaluator.arrays import Levels
from tspmp_core.evaluator.lanes import WIDTH, Rows, interleave, load, load_run, new_rows, store
from tspmp_core.jit import inlined


def new_buffer() -> Rows:
    """Room for two squares."""
    return new_rows([2, WIDTH], np.uint8)


@inlined
def fill_block(block: Rows, plans: Levels, first: int, buffer: Rows) -> None:
    """Make 64 contiguous plans, from `first` on, the lanes of `block`. Lanes past the end get 0."""
    _, tasks, employees = plans.shape
    cells, size = tasks * employees, plans.size
    j = i = 0
    for cell in range(0, cells, WIDTH):
        for lane in range(WIDTH):
            start = (first + lane) * cells + cell
            if start + WIDTH <= size:  # What it reads of the next plan is dropped below.
                store(buffer, (0, lane), load_run(plans, start, WIDTH))
            else:
                store(buffer, (0, lane), 0)
                for k in range(size - start):
                    buffer[0, lane, k] = plans.flat[start + k]
        transpose(buffer, buffer, 0)
        for row in range(min(WIDTH, cells - cell)):
            store(block, (j, i), load(buffer, (0, row)))
            j, i = (j, i + 1) if i + 1 < employees else (j + 1, 0)


@inlined
def transpose(buffer: Rows, target: Rows, at: int) -> None:
    """Transpose `buffer[0]` into `target[at]`, which may be itself, by six perfect shuffles."""
    for step in range(5):
        _shuffle(buffer, step % 2, buffer, 1 - step % 2)
    _shuffle(buffer, 1, target, at)


@inlined
def _shuffle(source: Rows, source_at: int, target: Rows, target_at: int) -> None:
    half = WIDTH // 2
    for r in range(half):
        low, high = interleave(load(source, (source_at, r)), load(source, (source_at, half + r)))
        store(target, (target_at, 2 * r), low)
        store(target, (target_at, 2 * r + 1), high)
