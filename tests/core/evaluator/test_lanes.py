import numba
import numpy as np

from tspmp_core.evaluator import lanes
from tspmp_core.evaluator.lanes import load, store
from tspmp_core.solvers.pbil import streams


def every_operation(floats, words, out):
    x, y, a, b = load(floats, 0), load(floats, 1), load(words, 0), load(words, 1)
    low, high = lanes.interleave(a, b)
    store(out, 0, (x + y) * x - y / 3)
    store(out, 1, (a + b ^ a >> 3 | b << 9) & a - b)
    store(out, 2, lanes.where(~(x < y) & (a > b), a, x))
    store(out, 3, lanes.minimum(a, b) + lanes.maximum(x, 0.5) + (a <= 30_000) + (a == b))
    store(out, 4, lanes.convert(x * 1000, np.int32) - a)
    store(out, 5, low)
    store(out, 6, high / lanes.broadcast(np.int16(-7)))
    store(out, 7, lanes.min_of_lanes(x) + lanes.sum_of_lanes(lanes.convert(a, np.int32)))
    store(
        out, 8, lanes.first_lane(x > 1) + 100 * lanes.any_lane(x > 1) + 200 * lanes.any_lane(x > 99)
    )
    lanes.store_run(out, 9 * 64 + 5, lanes.load_run(words, 3, 64))
    few = lanes.maximum(lanes.convert(lanes.load_run(words, 70, 16), np.int32) - 30_000, 0)
    lanes.store_run(out, 11 * 64, few + lanes.sum_of_lanes(few))


def test_compiled_lanes_equal_numpy():
    rng = np.random.default_rng(0)
    floats, words = rng.normal(size=(2, 64)), rng.integers(2**16, size=(2, 64), dtype=np.uint16)
    expected, got = np.zeros((2, 12, 64))
    every_operation(floats, words, expected)
    numba.njit(every_operation)(floats, words, got)
    assert got.tolist() == expected.tolist()


def test_rows_start_on_a_cache_line():
    assert {lanes.new_rows([size, 3], np.uint8).ctypes.data % 64 for size in range(1, 20)} == {0}


def test_streams_are_uniform_and_unrelated():
    state = tuple(np.random.default_rng(0).integers(2**16, size=(4, 64), dtype=np.uint16))
    draws = np.zeros((20_000, 64))
    for row in draws:
        row[:], state = streams.advance(state)
    counts = np.bincount((draws // 256).astype(int).ravel())
    assert abs(counts / counts.mean() - 1).max() < 5 / counts.mean() ** 0.5
    now_and_next = np.corrcoef(np.hstack([draws[1:], draws[:-1]]), rowvar=False)
    assert abs(now_and_next - np.eye(128)).max() < 5 / len(draws) ** 0.5
