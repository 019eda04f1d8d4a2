"""One Python file as the algorithm of a campaign: its identity, and who may run it."""

import base64
import hashlib
import io
import json
import os
import re
import sys
from zipfile import ZipFile

import pytest

from support.algorithms import write_algorithm
from support.command import tspmp, tspmp_json
from support.servers import PATIENCE, eventually, project
from tspmp_core import read_campaign, solve

PBIL = '\n[[configurations]]\nname = "pbil"\niterations = 2\n'


def exported(name="study"):
    return [json.loads(line) for line in tspmp("export", name).stdout.splitlines()]


def test_an_edit_is_refused_until_redone_and_only_its_runs_are_repeated(service):
    mine = write_algorithm(service.folder)
    file = service.campaign_file()
    own = '[[configurations]]\nname = "only"\nalgorithm = "mine.py"\nevaluations = 100\n'
    file.write_text('name = "study"\ninstances = ["project.json"]\nseeds = 4\n' + own + PBIL)
    tspmp("run", file, cwd="/")
    before = exported()
    assert before[0]["code_digest"] == hashlib.sha256(mine.read_bytes()).hexdigest()
    assert (before[0]["evaluations"], before[0]["revision"], before[4]["code_digest"]) == (
        100,
        1,
        None,
    )

    write_algorithm(service.folder, top=3)
    for command in ("run", "submit"):
        refusal = tspmp(command, file, code=2)
        assert "'only' was run with other code of 'mine.py'. Add --redo" in refusal.stderr
        assert refusal.stdout == ""
    assert "Discarded the runs of 'only'" in tspmp("run", file, "--redo").stderr
    after = exported()
    assert after[4:] == before[4:]  # Even their seconds.
    for seed in range(4):
        alone = solve(project(), mine, seed=seed, evaluations=100).to_json()
        assert after[seed]["dedication"] == alone["dedication"] != before[seed]["dedication"]
        assert after[seed]["code_digest"] == alone["code_digest"] != before[seed]["code_digest"]


def test_only_workers_that_accept_code_run_it_and_they_follow_edits(service):
    write_algorithm(service.folder)
    file = service.campaign_file(algorithm="mine.py", evaluations=16)
    client, wary = service.client(), service.worker()
    client.submit(read_campaign(file))
    eventually(lambda: "without --accept-code" in wary.output())
    assert "without --accept-code" in tspmp("status", "study").stdout
    assert (service.folder / "loaded").read_text().split() == [str(os.getpid())]
    service.worker("--accept-code")
    service.assert_completes(client, read_campaign(file))
    write_algorithm(service.folder, top=3)
    client.submit(read_campaign(file), redo=True)
    service.assert_completes(client, read_campaign(file))


def test_readers_never_run_stored_code_nor_does_a_local_worker(service):
    mine = write_algorithm(service.folder)
    tspmp("run", service.campaign_file(seeds=2, algorithm="mine.py", evaluations=16))
    tspmp("submit", service.campaign_file(seeds=4, algorithm="mine.py", evaluations=16))
    tspmp("backup", "study", "-o", backup := service.folder / "backup")
    source = mine.read_bytes()
    mine.unlink()
    (service.folder / "loaded").unlink()
    service.redis_server()
    tspmp("restore", backup)
    for command in ("results", "export", "cancel", "resume", "logs"):
        tspmp(command, "study")
    tspmp("report", "study", "-o", service.folder / "report.html")
    bundle = re.search(
        'application/zip;base64,([^"]+)', (service.folder / "report.html").read_text()
    )
    assert ZipFile(io.BytesIO(base64.b64decode(bundle[1]))).read("mine.py") == source
    work = "from tspmp_worker import Client; Client().work('study')"
    local = service.spawn([sys.executable, "-c", f"try: exec({work!r})\nexcept Exception: exit(1)"])
    assert local.wait(PATIENCE) == 1
    assert "has not read this version of 'mine.py'" in local.output()
    assert not (service.folder / "loaded").exists()
    service.worker("--accept-code")
    assert service.client().wait("study", PATIENCE).done == 4


@pytest.mark.parametrize("where", ["at the top", "in the search"])
def test_a_missing_import_names_the_worker_and_the_package(service, where):
    (service.folder / "site" / "rare_package.py").touch()
    mine = write_algorithm(service.folder, "import rare_package")
    if where == "at the top":
        mine.write_text("import rare_package\n" + mine.read_text())
    tspmp("submit", service.campaign_file(seeds=1, algorithm="mine.py"))
    (service.folder / "site" / "rare_package.py").unlink()
    service.worker("--accept-code")
    client = service.client()
    eventually(lambda: "No module named 'rare_package'" in str(client.status("study")))
    assert f"worker on {os.uname().nodename}" in tspmp("status", "study").stdout


def test_an_edited_plug_in_is_never_passed_off_as_the_old_one(service):
    file, client = service.campaign_file(seeds=3), service.client()
    old = service.worker()
    tspmp("submit", file, "--wait")
    service.extend_trial_solver("# An edit.\n")
    assert "was run with other code of 'trial'" in tspmp("run", file, code=2).stderr
    tspmp("submit", file, "--redo")
    eventually(lambda: "has other code for 'trial'" in old.output())
    assert "has other code for 'trial'" in tspmp_json("status", "study")["waiting"][0]
    assert client.status("study").done == 0
    tspmp("run", file)
    assert len({run.code_digest for run in client.runs("study")}) == 1


@pytest.mark.parametrize("command", [["check"], ["submit", "--dry-run"]])
def test_a_command_that_only_checks_says_when_it_runs_code(service, command):
    assert "Running" not in tspmp(*command, service.campaign_file()).stderr
    path = write_algorithm(service.folder)
    said = tspmp(*command, service.campaign_file(algorithm="mine.py")).stderr
    assert said.count(f"Running the code in {path}") == 1
