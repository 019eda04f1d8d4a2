"""Changing a stored campaign: what stays, what readers see meanwhile, and whose runs they are."""

import io
import re

import pytest

from support.command import tspmp
from support.servers import PATIENCE, campaign_of, essence
from tspmp_core import Configuration, InputError, TspmpError, compare
from tspmp_core.stats.archive import best_plan
from tspmp_worker.store.campaigns import CampaignStore


def campaign(**evaluations):
    settings = {"algorithm": "hybrid", "overwork": "wait"}
    listed = [Configuration.of(n, settings | {"evaluations": e}) for n, e in evaluations.items()]
    return campaign_of(seeds=3).model_copy(update={"configurations": tuple(listed)})


@pytest.fixture
def client(service):
    client = service.client()
    service.worker()
    client.submit(campaign(a=300, b=400, c=500))
    client.wait("study", PATIENCE)
    return client


def test_configurations_are_reordered_renamed_and_dropped(client, service):
    before = essence(client.runs("study"))
    assert client.submit(campaign(b=400, a=300, c=500)).reordered
    assert compare(client.study("study")).baseline == "b"
    changed = campaign(first=300, b=400)
    with pytest.raises(InputError, match=r"'a' is now called 'first'.*'c' is left out.*--redo"):
        client.submit(changed)
    receipt = client.submit(changed, redo=True)
    assert (receipt.renamed, receipt.dropped, receipt.added) == ({"a": "first"}, ("c",), 0)
    status = client.status("study")
    assert (status.state, status.done) == ("done", 6)
    renamed = [run | {"configuration": "first"} for run in before[:3]]
    assert essence(client.runs("study")) == renamed + before[3:6]
    client.backup("study", service.folder / "backup")
    assert client.restore(service.folder / "backup", "copy").done == 6
    assert not (service.folder / "home" / "backups").exists()


def test_someone_elses_runs_are_saved_before_they_are_discarded(client, monkeypatch, caplog):
    (owner,) = client.status("study").submitters
    before = essence(client.runs("study"))
    monkeypatch.setenv("LOGNAME", "newcomer")
    with pytest.raises(InputError, match=f"which {re.escape(owner)} submitted.*another name"):
        client.submit(campaign(a=301))
    client.submit(campaign(a=301), redo=True)
    client.restore(re.search("Saved its 9 runs first, to (.*)", caplog.text)[1], "saved")
    assert essence(client.runs("saved")) == before
    assert f"Submitted by {owner} and newcomer@" in tspmp("status", "study").stdout


def test_a_reader_gives_one_state_or_the_true_cause(client, service, monkeypatch):
    rival, budgets = service.client(), iter(range(301, 310))

    def redo_before(method):
        """Have the next call of a store's method follow a --redo that has just ended."""
        original = getattr(CampaignStore, method)

        def overlapped(*arguments):
            monkeypatch.setattr(CampaignStore, method, original)
            rival.submit(campaign(a=next(budgets), b=400, c=500), redo=True)
            rival.wait("study", PATIENCE)
            return original(*arguments)

        monkeypatch.setattr(CampaignStore, method, overlapped)

    redo_before("all_attachments")
    client.backup("study", service.folder / "backup")
    client.restore(service.folder / "backup", "copy")
    assert essence(client.runs("copy")) == essence(client.runs("study"))
    assert all(run.order for run in client.runs("copy"))
    study = client.study("study")
    redo_before("attachments")
    with pytest.raises(TspmpError, match="discarded with --redo while it was being read"):
        client.export("study", io.BytesIO())
    with pytest.raises(TspmpError, match="discarded with --redo while it was being read"):
        best_plan(study, client)
