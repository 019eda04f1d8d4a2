"""A project on the real calendar through a real worker and the report."""

import json
import shutil

from support.command import tspmp, tspmp_json
from support.shop import SHOP
from tspmp_core import read_instance, solve

STUDY = """\
name = "dated"
instances = ["shop.toml"]
seeds = 2
[[configurations]]
name = "hybrid"
algorithm = "hybrid"
evaluations = 20000
[[configurations]]
name = "pbil"
evaluations = 640
"""


def test_a_campaign_keeps_the_rules_the_dates_and_the_labels(service, monkeypatch):
    shutil.copy(SHOP, service.folder)
    service.campaign_file().rename(service.folder / "dated.toml").write_text(STUDY)
    monkeypatch.chdir(service.folder)
    alone = solve(read_instance(SHOP), evaluations=20000)
    service.worker()
    tspmp("submit", "dated.toml", "--wait")
    runs = [json.loads(line) for line in tspmp("export", "dated").stdout.splitlines()]
    assert (runs[0]["objective"], runs[0]["feasible"]) == (alone.score.objective, True)
    api = tspmp_json("best", "dated")["schedule"][1]
    assert (api["id"], api["end_date"], api["staff"]) == ("SHOP-2", "2027-02-04", {"Ana": 1})
    tspmp("report", "dated", "-o", "report.html")
    assert "2027-02-11" in (service.folder / "report.html").read_text("utf-8")
