"""PBIL's probabilities: sampling plans from them, learning, and mutation.

Only the cells that a solver may fill have probabilities. They are kept cumulatively: entry k is
the chance of level k or less. Scaling all chances and adding to one level then becomes scaling
all entries and adding to those from that level on, and nothing is ever summed.
"""

from typing import NamedTuple

import numpy as np

from tspmp_core.evaluator.arrays import Arrays, Floats
from tspmp_core.evaluator.lanes import (
    WIDTH,
    Lanes,
    Rows,
    broadcast,
    convert,
    load,
    minimum,
    new_rows,
    store,
    where,
)
from tspmp_core.evaluator.vector.block import Indices
from tspmp_core.jit import inlined
from tspmp_core.solvers.pbil.streams import (
    advance,
    load_state,
    new_streams,
    seed_streams,
    store_state,
    uniforms,
)
from tspmp_core.solvers.rng import Stream, uniform

_DRAWS = 2**15
"""A draw has 15 bits, so that its difference from any threshold, −1 included, fits in 16."""


class Distribution(NamedTuple):
    """Here the lanes of all but `streams` are cells: cell c is lane `c % 64` of row `c // 64`."""

    task: Indices
    employee: Indices
    """Where each cell is in a plan."""
    cumulative: Rows
    """`[row, level]`, without the top level, whose entry would be 1."""
    threshold: Rows
    """The same as the highest draw that gives that level or less."""
    elite: Rows
    """The levels of the iteration's best plan."""
    streams: Rows


def new_distribution(arrays: Arrays) -> Distribution:
    task, employee = np.nonzero(arrays.allowed)
    rows, steps = -(-len(task) // WIDTH), arrays.rules.steps
    return Distribution(
        task=task.astype(np.uint32),
        employee=employee.astype(np.uint32),
        cumulative=new_rows([rows, steps], np.float64),
        threshold=new_rows([rows, steps], np.uint16),
        elite=new_rows([rows], np.uint8),
        streams=new_streams(),
    )


def entropy(distribution: Distribution) -> float:
    """The mean over the cells of Shannon's entropy, in bits."""
    chances = _chances(distribution)
    return float((chances * -np.log2(np.maximum(chances, 1e-300))).sum() / len(chances))


def probabilities(distribution: Distribution, arrays: Arrays) -> Floats:
    """`[employee, task, level]`, to four decimals. A cell that may not be filled is surely 0."""
    found = np.zeros((*arrays.allowed.T.shape, arrays.rules.steps + 1))
    found[..., 0] = 1
    found[distribution.employee, distribution.task] = _chances(distribution).round(4)
    return found


def _chances(distribution: Distribution) -> Floats:
    """`[cell, level]`."""
    rows, steps, _ = distribution.cumulative.shape
    cumulative = distribution.cumulative.transpose(0, 2, 1).reshape(rows * WIDTH, steps)
    chances: Floats = np.diff(cumulative[: len(distribution.task)], prepend=0, append=1).clip(0)
    return chances


@inlined
def reset(distribution: Distribution, stream: Stream) -> None:
    """Make every level equally likely, and seed each lane's generator."""
    rows, steps, _ = distribution.cumulative.shape
    for row in range(rows):
        for k in range(steps):
            store(distribution.cumulative, (row, k), (k + 1) / (steps + 1))
    seed_streams(distribution.streams, stream)


@inlined
def set_thresholds(distribution: Distribution, stream: Stream) -> None:
    """Round the probabilities to whole draws.

    Rounding up or down at random keeps every level's chance exact, however small it is.
    """
    dither = uniform(stream)
    rows, steps, _ = distribution.cumulative.shape
    for row in range(rows):
        for k in range(steps):
            draws = minimum(load(distribution.cumulative, (row, k)) * _DRAWS + dither, _DRAWS)
            store(distribution.threshold, (row, k), convert(draws, np.int32) - 1)


@inlined
def sample(distribution: Distribution, plans: Rows) -> None:
    """Draw 64 plans. A cell's level is the number of its thresholds that the draw exceeds."""
    state = load_state(distribution.streams)
    for cell in range(len(distribution.task)):
        bits, state = advance(state)
        draw = bits >> 1
        level = broadcast(np.uint16(0))
        for k in range(distribution.threshold.shape[1]):
            # The difference's sign bit. A comparison would go through slower mask registers.
            level += (distribution.threshold[cell // WIDTH, k, cell % WIDTH] - draw) >> 15
        store(plans, (distribution.task[cell], distribution.employee[cell]), level)
    store_state(distribution.streams, state)


@inlined
def keep_elite(distribution: Distribution, plans: Rows, lane: int) -> None:
    """Make the plan in `lane` the one to learn from."""
    for cell in range(len(distribution.task)):
        distribution.elite[cell // WIDTH, cell % WIDTH] = plans[
            distribution.task[cell], distribution.employee[cell], lane
        ]


@inlined
def learn(distribution: Distribution, rate: float) -> None:
    """Move every cell's probabilities toward the elite's level."""
    for row in range(len(distribution.elite)):
        _shift(distribution, row, convert(load(distribution.elite, row), np.int32), broadcast(rate))


@inlined
def mutate(distribution: Distribution, rate: float, shift: float, stream: Stream) -> None:
    """Move each cell, with probability `rate`, toward a level drawn uniformly."""
    rows, steps, _ = distribution.cumulative.shape
    for row in range(rows):
        moved = where(uniforms(distribution.streams, stream) < rate, shift, broadcast(0.0))
        _shift(
            distribution,
            row,
            convert(uniforms(distribution.streams, stream) * (steps + 1), np.int32),
            moved,
        )


@inlined
def _shift(distribution: Distribution, row: int, level: Lanes, share: Lanes) -> None:
    """Scale a row's probabilities by `1 − share`, and give `share` to `level`."""
    for k in range(distribution.cumulative.shape[1]):
        kept = load(distribution.cumulative, (row, k)) * (1 - share)
        store(distribution.cumulative, (row, k), where(level <= k, kept + share, kept))
