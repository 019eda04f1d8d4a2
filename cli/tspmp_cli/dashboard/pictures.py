"""A campaign's report, with its findings and pictures. This runs in an analysis process."""

import hashlib
from base64 import b64decode

from tspmp_cli.dashboard.analysis import Analysis
from tspmp_cli.dashboard.pages import REPORT_FILE, link, render
from tspmp_cli.plots.canvas import Units
from tspmp_cli.report import page
from tspmp_cli.report.gallery import Picture
from tspmp_worker import Client


def analyse(client: Client, name: str, units: tuple[str, str]) -> Analysis:
    study = client.study(name)
    contents = page.gather(study, client, None, Units(*units))
    files = {REPORT_FILE: page.render(contents).encode()}

    def as_file(picture: Picture) -> Picture:
        """The report embeds its pictures. Our page links to them, as it is fetched often."""
        svg = b64decode(picture.url.partition(",")[2])
        file = f"{hashlib.sha256(svg).hexdigest()[:20]}.svg"
        files[file] = svg
        return picture._replace(url=link("picture", name=name, file=file))

    return Analysis(study.done, render("pictures.html", as_file=as_file, **contents), files)
