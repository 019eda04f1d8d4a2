"""The SplitMix64 generator: a counter, scrambled. It is the same on every machine and release."""

import numpy as np

from tspmp_core.jit import inlined

STEP = 0x9E3779B97F4A7C15
"""What the counter rises by."""


@inlined
def scrambled(counter: np.uint64) -> np.uint64:
    """64 random bits."""
    word = (counter ^ counter >> np.uint64(30)) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ word >> np.uint64(27)) * np.uint64(0x94D049BB133111EB)
    return word ^ word >> np.uint64(31)


@inlined
def as_uniform(word: np.uint64) -> float:
    """A number in [0, 1)."""
    return float(np.int64(word >> np.uint64(11))) * 2.0**-53
