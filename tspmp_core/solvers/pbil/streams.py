"""A random stream for each lane: Doty-Humphrey's SFC16 generator.

Its words are as narrow as a draw, so no bit is wasted and nothing needs repacking.
"""

import numpy as np

from tspmp_core.evaluator.lanes import WIDTH, Lanes, Rows, load, new_rows, store
from tspmp_core.jit import inlined
from tspmp_core.solvers.rng import Stream, below, next_word

State = tuple[Lanes, Lanes, Lanes, Lanes]


def new_streams() -> Rows:
    return new_rows([4], np.uint16)


@inlined
def seed_streams(streams: Rows, source: Stream) -> None:
    for lane in range(WIDTH):
        word = next_word(source)
        for part in range(4):
            streams[part, lane] = np.uint16(word >> np.uint64(16 * part) & np.uint64(0xFFFF))


@inlined
def load_state(streams: Rows) -> State:
    """The state, to be held in registers while many draws are made."""
    return load(streams, 0), load(streams, 1), load(streams, 2), load(streams, 3)


@inlined
def store_state(streams: Rows, state: State) -> None:
    for part in range(4):
        store(streams, part, state[part])


@inlined
def advance(state: State) -> tuple[Lanes, State]:
    """16 random bits in each lane, and the next state."""
    a, b, c, counter = state
    bits = a + b + counter
    return bits, (b ^ b >> 5, c + (c << 3), (c << 6 | c >> 10) + bits, counter + 1)


@inlined
def uniforms(streams: Rows, source: Stream) -> Lanes:
    """Numbers in [0, 1): 16 bits from each lane's stream, then 30 that the lanes share."""
    bits, state = advance(load_state(streams))
    store_state(streams, state)
    return (bits + below(source, 2**30) * 2.0**-30) * 2.0**-16
