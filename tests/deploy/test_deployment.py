"""The deployment files: valid, and their commands work as plain processes on loopback."""

import copy
import json
import os
import re
import signal
import subprocess
import sysconfig
from pathlib import Path

import pytest
import redis
import yaml

from support.browser import fetch
from support.command import ROOT
from support.servers import campaign_of, eventually, free_port

DEPLOY = ROOT / "deploy"
SCRIPTS = Path(sysconfig.get_path("scripts"))
PASSWORD = "s3cret/with:odd@signs"
COMPOSE = yaml.safe_load((ROOT / "docker-compose.yml").read_text())["services"]
MANIFESTS = {
    document["kind"]: document
    for path in (DEPLOY / "kubernetes").glob("*.yaml")
    for document in yaml.safe_load_all(path.read_text())
}


def instruction(name):
    """The last use of a Dockerfile instruction in its JSON form."""
    return json.loads(re.findall(rf"^{name} (\[.*)", (DEPLOY / "Dockerfile").read_text(), re.M)[-1])


@pytest.mark.parametrize(
    "command",
    [
        "check-jsonschema --builtin-schema vendor.compose-spec docker-compose.yml",
        "kubernetes-validate --strict deploy/kubernetes/server.yaml deploy/kubernetes/worker.yaml",
        "hadolint deploy/Dockerfile",
        "shellcheck deploy/worker.sbatch deploy/three-hosts.sh deploy/try-image.sh .ci/run",
    ],
    ids=lambda command: command.split()[0],
)
def test_the_files_are_valid(command):
    program, *arguments = command.split()
    done = subprocess.run([SCRIPTS / program, *arguments], cwd=ROOT, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr


class Container:
    """A container's command and variables, with its network moved to a free port on loopback."""

    def __init__(self, arguments, variables, check):
        self.command = [*instruction("ENTRYPOINT"), *arguments]
        self.variables, self.check = variables, check

    def start(self, running, port, volume, page_port=None):
        def local(text):
            text = text.replace("8380", str(page_port))
            text = text.replace("${TSPMP_DASHBOARD_PASSWORD:-}", "for-the-page")
            text = re.sub(r"\$\{TSPMP_PASSWORD:\?.*\}", PASSWORD, text).replace("6379", str(port))
            return text.replace("0.0.0.0", "127.0.0.1").replace("//server:", "//127.0.0.1:")

        self.environment = os.environ | {key: local(text) for key, text in self.variables.items()}
        self.environment |= {"PATH": f"{SCRIPTS}:{os.environ['PATH']}", "TSPMP_HOME": str(volume)}
        self.local_check = self.check and list(map(local, self.check))
        return running.spawn(map(local, self.command), env=self.environment)

    def healthy(self):
        return (
            subprocess.run(self.local_check, env=self.environment, capture_output=True).returncode
            == 0
        )


def from_compose(name):
    spec = COMPOSE[name]
    return Container(spec["command"], spec["environment"], spec["healthcheck"]["test"][1:])


def from_kubernetes(name):
    kind = {"server": "StatefulSet", "worker": "Deployment"}[name]
    (spec,) = MANIFESTS[kind]["spec"]["template"]["spec"]["containers"]
    variables = {entry["name"]: entry.get("value", PASSWORD) for entry in spec["env"]}
    ports = {port["name"]: port["containerPort"] for port in spec.get("ports", ())}
    probed = "readinessProbe" in spec and ports[spec["readinessProbe"]["tcpSocket"]["port"]]
    return Container(
        spec["args"], variables, probed and ["bash", "-c", f"</dev/tcp/0.0.0.0/{probed}"]
    )


@pytest.mark.parametrize("container", [from_compose, from_kubernetes])
def test_the_containers_commands_serve_a_campaign(container, service, monkeypatch):
    port, server, worker = free_port(), container("server"), container("worker")
    monkeypatch.setenv("TSPMP_PASSWORD", PASSWORD)
    serving = server.start(service, port, service.folder / "data")
    eventually(server.healthy)
    with pytest.raises(redis.AuthenticationError):
        redis.Redis("127.0.0.1", port, protocol=2).ping()

    client, campaign = service.client(f"redis://127.0.0.1:{port}"), campaign_of(algorithm="pbil")
    client.submit(campaign)
    scaler = redis.Redis("127.0.0.1", port, password=PASSWORD)
    backlog = MANIFESTS["ScaledJob"]["spec"]["triggers"][0]["metadata"]["listName"]
    assert scaler.scard(backlog) > 0
    working = worker.start(service, port, service.folder / "unused")
    service.assert_completes(client, campaign)
    eventually(lambda: scaler.scard(backlog) == 0)
    assert not worker.check or worker.healthy()

    for process in (working, serving):
        process.send_signal(signal.SIGTERM)
        assert process.wait(15) == 0
        assert PASSWORD not in process.output()
    assert not server.healthy()
    server.start(service, port, service.folder / "data")
    eventually(server.healthy)
    assert client.status(campaign.name).done == campaign.total


def test_the_dashboard_s_container_shows_the_server_under_its_own_password(service):
    port, page_port, dashboard = free_port(), free_port(), from_compose("dashboard")
    service.redis_server("--requirepass", PASSWORD, port=port)
    serving = dashboard.start(service, port, service.folder / "unused", page_port)
    eventually(dashboard.healthy)
    url = f"http://127.0.0.1:{page_port}/metrics"
    assert fetch(url, PASSWORD).status == 401
    eventually(lambda: "tspmp_up 1" in fetch(url, "for-the-page").text)
    serving.send_signal(signal.SIGTERM)
    assert serving.wait(15) == 0
    assert PASSWORD not in serving.output()
    assert "for-the-page" not in serving.output()


def test_kedas_job_is_the_deployments_pod_but_ends_by_itself(tmp_path):
    job = MANIFESTS["ScaledJob"]["spec"]["jobTargetRef"]
    plain = {"apiVersion": "batch/v1", "kind": "Job", "metadata": {"name": "w"}, "spec": job}
    (file := tmp_path / "job.yaml").write_text(yaml.safe_dump(plain))
    subprocess.run([SCRIPTS / "kubernetes-validate", "--strict", file], check=True)
    pod = copy.deepcopy(job["template"])
    pod["spec"]["containers"][0]["args"].remove("--exit-when-idle")
    assert pod["spec"].pop("restartPolicy") == "Never"
    assert pod == MANIFESTS["Deployment"]["spec"]["template"]
