"""A campaign's report, with its findings and pictures. This runs in an analysis process."""

import hashlib
import time
from base64 import b64decode

from tspmp_cli.dashboard.analysis import Analysis
from tspmp_cli.dashboard.pages import REPORT_FILE, link, render
from tspmp_cli.plots.canvas import Units
from tspmp_cli.report import page
from tspmp_cli.report.gallery import Picture
from tspmp_cli.views.tuning import describe_test
from tspmp_core.campaigns.study import Study
from tspmp_core.tuning.result import final_test
from tspmp_worker import Client


def analyse(client: Client, name: str, units: tuple[str, str]) -> Analysis:
    study = client.study(name)
    contents = page.gather(study, client, None, Units(*units))
    made = time.strftime("%Y-%m-%d %H:%M:%S UTC", time.gmtime())
    check = link("freshness", name=name, edition=study.edition, done=str(study.done))
    files = {REPORT_FILE: page.render(contents | {"live": {"made": made, "check": check}}).encode()}

    def as_file(picture: Picture) -> Picture:
        """The report embeds its pictures. Our page links to them, as it is fetched often."""
        svg = b64decode(picture.url.partition(",")[2])
        file = f"{hashlib.sha256(svg).hexdigest()[:20]}.svg"
        files[file] = svg
        return picture._replace(url=link("picture", name=name, file=file))

    verdict = _tuning_verdict(client, study)
    html = render("pictures.html", as_file=as_file, tuning_verdict=verdict, **contents)
    return Analysis(study.done, html, files, study.total)


def _tuning_verdict(client: Client, study: Study) -> str | None:
    """What `tspmp tune` says of a whole final test."""
    tuning = client.status(study.campaign.name).tuning
    if study.partial or not (tuning and tuning.measure):
        return None
    return describe_test(final_test(study, False, tuning.measure))
