import pytest

from support.studies import study_of

SWEEPS = {f"tune:learning_rate={rate}": {"learning_rate": rate} for rate in (0.1, 0.2)}


@pytest.fixture
def study():
    runs = {"[red]": [3, 2], "r": [-1, 4], **{name: [5, 6] for name in SWEEPS}}
    return study_of(runs, runs, sweeps=SWEEPS)
