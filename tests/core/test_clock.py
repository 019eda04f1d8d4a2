from concurrent.futures import ThreadPoolExecutor
from types import SimpleNamespace

import pytest
from numba.core.dispatcher import Dispatcher

from tspmp_core import Configuration
from tspmp_core.jit import clock
from tspmp_core.jit.linking import Entry
from tspmp_core.planning.solving import Runner, tiny_project


@pytest.fixture
def wall(monkeypatch):
    """A time that passes only when a test says so."""
    wall = SimpleNamespace(seconds=0, perf_counter=lambda: wall.seconds)
    monkeypatch.setattr(clock, "time", wall)
    monkeypatch.setattr(clock._lost, "seconds", 0)
    return wall


def test_a_runs_seconds_leave_out_a_kernel_that_it_compiles(wall, monkeypatch):
    runner = Runner(tiny_project(), Configuration.of("any", {}))
    search, compile = runner.search, Dispatcher.compile

    def slow_compile(*given):
        wall.seconds += 1000
        return compile(*given)

    def new_kernel(x):
        return x + 1

    def first_search(*given):
        assert Entry(new_kernel)(2) == 3
        wall.seconds += 3
        return search(*given)

    monkeypatch.setattr(Dispatcher, "compile", slow_compile)
    runner.search = first_search
    assert runner.run(0).seconds == 3
    assert wall.seconds >= 1003


def test_nested_pauses_count_once_and_only_in_their_thread(wall):
    with clock.paused():
        wall.seconds += 5
        with clock.paused():
            wall.seconds += 7
    wall.seconds += 1
    with ThreadPoolExecutor() as pool:
        assert (clock.now(), pool.submit(clock.now).result()) == (1, 13)
