"""A random stream for kernels that the seed alone fixes, on every machine and numba release."""

import hashlib
import math

import numpy as np
from numpy.typing import NDArray

from tspmp_core.jit import inlined
from tspmp_core.jit.splitmix import STEP, as_uniform, scrambled

Stream = NDArray[np.uint64]


def new_stream(seed: int) -> Stream:
    """The stream of `seed`. Hashing keeps the streams of neighbouring seeds far apart."""
    return np.frombuffer(
        hashlib.blake2b(seed.to_bytes(8, "little"), digest_size=8).digest(), "<u8"
    ).astype(np.uint64)


@inlined
def next_word(stream: Stream) -> np.uint64:
    """64 random bits."""
    stream[0] += np.uint64(STEP)
    return scrambled(stream[0])


@inlined
def uniform(stream: Stream) -> float:
    """A number in [0, 1)."""
    return as_uniform(next_word(stream))


@inlined
def below(stream: Stream, limit: int) -> int:
    """A whole number in [0, limit), for a limit below 2^31."""
    return int(np.int64(next_word(stream) >> np.uint64(32))) * limit >> 32


@inlined
def exponential(stream: Stream) -> float:
    """Close to −ln u for a uniform u, from square roots, which every machine rounds alike."""
    return 8 / math.sqrt(math.sqrt(math.sqrt(1 - uniform(stream)))) - 8
