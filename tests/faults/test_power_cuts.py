"""The embedded server's files as a power cut leaves them."""

import re
import subprocess

import pytest

from support.command import tspmp, tspmp_json
from support.servers import PATIENCE, campaign_of, eventually


@pytest.fixture
def log_file(service):
    """The append-only file of a stopped server that has finished the campaign `study`."""
    server = service.start("server")
    eventually(lambda: "Listening" in server.output())
    tspmp("run", service.campaign_file(seeds=200))
    server.terminate()
    server.wait(PATIENCE)
    (path,) = service.folder.glob("home/server/appendonlydir/*.incr.aof")
    return path


def named_copy(message, folder):
    (copy,) = folder.glob("home/server/damaged-*")
    assert str(copy) in message
    return copy.read_bytes()


@pytest.mark.parametrize("kept", [1, 0.7], ids=["whole", "cut within a write"])
def test_zeros_at_the_end_are_removed_and_the_file_is_kept(service, log_file, kept):
    content = log_file.read_bytes()
    damaged = content[: int(kept * len(content))] + bytes(4096)
    log_file.write_bytes(damaged)
    shown = tspmp("status", "study")
    assert named_copy(shown.stderr, service.folder) == damaged
    assert ("200 of 200" in shown.stdout) == (kept == 1)
    run = service.start("run", service.campaign_file(seeds=200), TSPMP_LEASE="1")
    assert run.wait(PATIENCE) == 0
    assert "Repaired" not in run.output()
    service.assert_completes(service.client(), campaign_of(seeds=200))


@pytest.mark.parametrize("share", [0, 0.6], ids=["start", "middle"])
def test_other_damage_names_a_remedy_that_works(service, log_file, share):
    content = log_file.read_bytes()
    at = last_write(content, share) if share else 0
    damaged = content[:at] + bytes(100) + content[at + 100 :]
    log_file.write_bytes(damaged)
    for command in (["list"], ["server"]):
        assert "Run `tspmp server --repair`" in tspmp(*command, code=1).stderr
    assert log_file.read_bytes() == damaged
    assert named_copy(tspmp("server", "--repair").stderr, service.folder) == damaged
    assert len(tspmp_json("list")["campaigns"]) == (1 if share else 0)
    run = service.start("run", service.campaign_file(seeds=200), TSPMP_LEASE="1")
    assert run.wait(PATIENCE) == 0
    service.assert_completes(service.client(), campaign_of(seeds=200))


def last_write(content, share):
    """Where the last command within this share of an append-only file begins."""
    return content.rindex(b"\r\n$4\r\nHSET\r\n", 0, int(share * len(content))) - 2


def test_a_damaged_snapshot_can_be_set_aside(log_file):
    (snapshot,) = log_file.parent.glob("*.base.rdb")
    snapshot.write_bytes(snapshot.read_bytes()[:30])
    message = tspmp("list", code=1).stderr
    subprocess.run(re.search("`(mv .*?)`", message)[1], shell=True, check=True)
    assert tspmp_json("list") == {"campaigns": []}


def test_repair_leaves_sound_data_alone(service, log_file):
    content = log_file.read_bytes()
    assert "is not damaged" in tspmp("server", "--repair").stderr
    assert log_file.read_bytes() == content
    assert service.client().status("study").done == 200
    assert "is running" in tspmp("server", "--repair", code=1).stderr
