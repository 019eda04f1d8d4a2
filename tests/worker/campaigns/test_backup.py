"""Backups: those of every release must open, and damaged ones must change nothing."""

import base64
import io
import json
import random
import re
import zlib
from pathlib import Path
from zipfile import ZIP_DEFLATED, ZipFile

import pytest

from tspmp_core import InputError
from tspmp_worker.campaigns.backup_reader import open_backup

FIXTURE = Path(__file__).parents[1] / "fixtures" / "format-1.tspmp"


def altered(path, member, change):
    with ZipFile(FIXTURE) as original, ZipFile(path, "w", ZIP_DEFLATED) as copy:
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
    with pytest.raises(InputError, match=r"format 4.*Upgrade"):
        client.restore(altered(path, "backup.json", lambda _: '{"format": 4}'))
    with pytest.raises(InputError, match="cannot be a campaign's name"):
        client.restore(FIXTURE, " ")
    assert server.redis.keys() == []


def with_fields(**fields):
    return lambda data: json.dumps(json.loads(data) | fields)


@pytest.mark.parametrize(
    ("member", "change", "fault"),
    [
        ("manifest", with_fields(blocks=[[[0, 1], [0, 2], [0, 10**12]]]), "does not have"),
        ("manifest", with_fields(blocks=[[[0, 1], [0, 1], [0, 2]]] * 2), "twice"),
        ("manifest", with_fields(blocks=[[[0, 1], [0, 1], [0, 1]]]), "no number"),
        ("manifest", with_fields(seeds=10**12), "too many jobs"),
        ("manifest", with_fields(first_seeds=[0] * 3_000_000), "too large"),
        ("manifest", with_fields(configuration_order=[0, 0]), "misnumbered"),
        ("curves", lambda _: json.dumps({"99": ""}), "does not exist"),
        ("curves", lambda _: json.dumps({"0": encoded(zlib.compress(bytes(24**5)))}), "curves of"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_backup_beyond_the_limits_is_refused_without_a_server(tmp_path, member, change, fault):
    path = altered(tmp_path / "backup", member, change)
    with pytest.raises(InputError, match=f"damaged: .*{fault}"), open_backup(path) as backup:
        backup.check()


def encoded(data):
    return base64.b64encode(data).decode()


def test_output_beyond_what_a_job_keeps_is_refused(tmp_path):
    path = altered(tmp_path / "backup", "none", None)
    with ZipFile(path, "a") as archive:
        archive.writestr("output/0", json.dumps({"0": encoded(bytes(320_000))}))
    with pytest.raises(InputError, match="output of job 0"), open_backup(path) as backup:
        backup.check()


def test_the_reader_survives_fuzzing(tmp_path):
    chance, path, refused = random.Random(0), tmp_path / "backup", 0
    numbers = [b"0", b"-1", b"1", b"7", b"1000000000000", b"9" * 30, b"[]", b"null"]

    def garble(data):
        if (found := list(re.finditer(rb"\b\d+\b", data))) and chance.random() < 0.8:
            start, end = chance.choice(found).span()
            return data[:start] + chance.choice(numbers) + data[end:]
        at = chance.randrange(len(data))
        return data[:at] + chance.randbytes(chance.randrange(3)) + data[at + 1 :]

    for _ in range(600):
        if member := chance.choice(["", "backup", *["manifest"] * 4, "scores", "plans", "curves"]):
            altered(path, member, garble)
        else:
            path.write_bytes(garble(FIXTURE.read_bytes()))
        try:
            with open_backup(path) as backup:
                assert backup.check() <= backup.manifest.total
        except InputError:
            refused += 1
    assert 300 < refused < 600
