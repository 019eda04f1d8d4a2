import logging

import pytest


@pytest.fixture
def notices(monkeypatch):
    """The notices given so far."""
    given = []
    handler = logging.Handler()
    handler.emit = lambda record: given.append(record.getMessage())
    monkeypatch.setattr(logging.getLogger("tspmp"), "handlers", [handler])
    return given
