"""A worker's figures where more campaigns than processes take turns."""

import pytest

from tspmp_worker.runtime.meter import Meter
from tspmp_worker.runtime.watchdog import PoolTask
from tspmp_worker.store.workers import Ticket


@pytest.mark.parametrize("campaigns", [1, 2, 13])
def test_throughput_and_shares_hold_at_every_point_of_a_turn(monkeypatch, campaigns):
    clock, meter = [0.0], Meter(processes=1)
    monkeypatch.setattr("time.monotonic", lambda: clock[0])
    meter.share_among({str(c): 0 for c in range(campaigns)})
    for job in range(80):
        task = PoolTask(Ticket(str(job % campaigns), "pbil", "1"), clock[0])
        for _ in range(4):
            clock[0] += 0.5
            speed = meter.lately([task])
            if job:
                assert speed.rate == pytest.approx(0.5)
                assert list(speed.shares.values()) == pytest.approx(
                    [1 / campaigns] * campaigns, 1e-4
                )
            if job >= campaigns:
                assert sum(speed.rates.values()) == pytest.approx(0.5, 1e-4)
        meter.add(task, 1)
    clock[0] += 1000
    assert meter.lately([task]).rate < 0.1
