"""A random stream for kernels that the seed alone fixes, on every machine and numba release.

It is the SplitMix64 generator: a counter, scrambled.
"""

import hashlib
import math

import numpy as np
from numpy.typing import NDArray

from tspmp_core.jit import inlined

Stream = NDArray[np.uint64]

_GOLDEN = 0x9E3779B97F4A7C15


def new_stream(seed: int) -> Stream:
    """The stream of `seed`. Hashing keeps the streams of neighbouring seeds far apart."""
    return np.frombuffer(
        hashlib.blake2b(seed.to_bytes(8, "little"), digest_size=8).digest(), "<u8"
    ).astype(np.uint64)


@inlined
def next_word(stream: Stream) -> np.uint64:
    """64 random bits."""
    stream[0] += np.uint64(_GOLDEN)
    word: np.uint64 = stream[0]
    word = (word ^ word >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return word ^ word >> np.uint64(31)


@inlined
def uniform(stream: Stream) -> float:
    """A number in [0, 1)."""
    return float(np.int64(next_word(stream) >> np.uint64(11))) * 2.0**-53


@inlined
def below(stream: Stream, limit: int) -> int:
    """A whole number in [0, limit), for a limit below 2^31."""
    return int(np.int64(next_word(stream) >> np.uint64(32))) * limit >> 32


@inlined
def exponential(stream: Stream) -> float:
    """Close to −ln u for a uniform u, from square roots, which every machine rounds alike."""
    return 8 / math.sqrt(math.sqrt(math.sqrt(1 - uniform(stream)))) - 8
