"""A real Prometheus scrapes the dashboard, with the password as the manual says."""

import json
from contextlib import suppress
from urllib.parse import urlencode

from support.browser import fetch
from support.servers import campaign_of, eventually, free_port
from support.tools import require

NAME = 'a "b" \\ 🙂'


def test_prometheus_reads_the_metrics(service):
    client, ours, theirs = service.client(), free_port(), free_port()
    client.submit(campaign_of(NAME, seeds=7))
    service.start("dashboard", "--port", ours, TSPMP_DASHBOARD_PASSWORD="open sesame")
    job = {
        "job_name": "tspmp",
        "scrape_interval": "1s",
        "basic_auth": {"username": "any", "password": "open sesame"},
        "static_configs": [{"targets": [f"127.0.0.1:{ours}"]}],
    }
    (settings := service.folder / "prometheus.yml").write_text(
        json.dumps({"scrape_configs": [job]})
    )
    options = f"--config.file={settings}", f"--web.listen-address=127.0.0.1:{theirs}"
    service.spawn([require("prometheus"), *options, f"--storage.tsdb.path={service.folder}/data"])

    def query(text):
        with suppress(OSError, ValueError):
            reply = fetch(f"http://127.0.0.1:{theirs}/api/v1/query?{urlencode({'query': text})}")
            return json.loads(reply.text)["data"]["result"]

    (backlog,) = eventually(lambda: query("tspmp_backlog"))
    assert (backlog["metric"]["campaign"], backlog["value"][1]) == (NAME, "7")
    assert query("tspmp_up")[0]["value"][1] == "1"
