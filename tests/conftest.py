import pytest
from hypothesis import HealthCheck, settings

from public_data import ABSENT, find_instances

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def public_instances():
    """The path of each public instance, by its file name."""
    return find_instances() or pytest.skip(ABSENT)


@pytest.fixture(autouse=True)
def _no_outside_server(monkeypatch, tmp_path):
    """Keep every test away from the servers and campaigns of whoever runs it."""
    for variable in ("TSPMP_URL", "TSPMP_PASSWORD", "TSPMP_PASSWORD_FILE", "TSPMP_LEASE"):
        monkeypatch.delenv(variable, raising=False)
    monkeypatch.setenv("TSPMP_SERVER_IDLE", "2")
    monkeypatch.setenv("TSPMP_HOME", str(tmp_path / "home"))
