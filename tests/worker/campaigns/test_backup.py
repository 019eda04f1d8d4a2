"""Backups: those of every release must open, and damaged ones must change nothing."""

import io
import json
from pathlib import Path
from zipfile import ZipFile

import pytest

from tspmp_core import InputError

FIXTURE = Path(__file__).parents[1] / "fixtures" / "format-1.tspmp"


def altered(path, member, change):
    with ZipFile(FIXTURE) as original, ZipFile(path, "w") as copy:
        for name in original.namelist():
            data = original.read(name)
            copy.writestr(name, change(data) if name.startswith(member) else data)
    return path


def test_a_backup_of_format_1_opens(service):
    client = service.client()
    status = client.restore(FIXTURE)
    assert (status.name, status.state, status.done, status.total) == ("kept", "cancelled", 12, 16)
    client.export("kept", exported := io.BytesIO())
    expected = FIXTURE.with_suffix(".jsonl").read_text().splitlines()
    for line, old in zip(exported.getvalue().splitlines(), expected, strict=True):
        assert json.loads(old).items() <= json.loads(line).items()
    assert len(client.curves("kept", "project", "team")) == 3
    assert client.results("kept").groups[0].runs == 3
    assert client.submit(client.campaign("kept")).added == 0
    assert client.restore(FIXTURE, "copy").name == client.campaign("copy").name == "copy"


def test_a_damaged_backup_is_refused_and_leaves_nothing(service):
    server = service.redis_server()
    client, path = service.client(), service.folder / "backup"
    with pytest.raises(InputError, match="No such file"):
        client.restore(path)
    path.write_bytes(FIXTURE.read_bytes()[:-200])
    with pytest.raises(InputError, match="damaged"):
        client.restore(path)
    for member in ("backup.json", "manifest.json", "definitions", "scores", "plans", "curves"):
        with pytest.raises(InputError, match="damaged"):
            client.restore(altered(path, member, lambda data: data[:-1]))
    with pytest.raises(InputError, match=r"format 3.*Upgrade"):
        client.restore(altered(path, "backup.json", lambda _: '{"format": 3}'))
    with pytest.raises(InputError, match="cannot be a campaign's name"):
        client.restore(FIXTURE, " ")
    assert server.redis.keys() == []
