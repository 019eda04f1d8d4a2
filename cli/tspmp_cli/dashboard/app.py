"""The dashboard's addresses, and what each answers."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import Any

from flask import Flask, Response, abort, request

from tspmp_cli.dashboard import metrics
from tspmp_cli.dashboard.access import Gate
from tspmp_cli.dashboard.analysis import AnalysisProcess, Source
from tspmp_cli.dashboard.background import Background
from tspmp_cli.dashboard.monitor import Monitor, Snapshot
from tspmp_cli.dashboard.pages import REPORT_FILE, render

_NOTHING = "default-src 'none'; base-uri 'none'; form-action 'none'; frame-ancestors 'none'"
_HEADERS = {
    "Content-Security-Policy": (
        f"{_NOTHING}; script-src 'self'; style-src 'self'; img-src 'self'; connect-src 'self'"
    ),
    "Cache-Control": "no-store",
    "Cross-Origin-Resource-Policy": "same-origin",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
}
_OWN_STYLES = f"{_NOTHING}; style-src 'unsafe-inline'; img-src data:"
_OF_A_PICTURE = {"Content-Security-Policy": _OWN_STYLES}
_OF_A_REPORT = {
    "Content-Security-Policy": f"{_OWN_STYLES}; script-src 'self'; connect-src 'self'",
    "Tspmp-Report": "ready",
}


@contextmanager
def dashboard_app(source: Source, access: Gate) -> Iterator[Flask]:
    """The WSGI application. Its connection and its processes end with the block."""
    summariser = AnalysisProcess(f"{__package__}.results", source)
    with (
        closing(Monitor(source.url)) as monitor,
        closing(Background(summariser)) as results,
        closing(Background(AnalysisProcess(f"{__package__}.pictures", source))) as pictures,
    ):
        summariser.start()  # So that the first results need not wait for it to load.
        app, views = Flask(__name__), _Views(monitor, results, pictures)
        app.before_request(lambda: access.refusal(request))
        app.after_request(_with_headers)
        app.add_url_rule("/", view_func=views.overview)
        app.add_url_rule("/campaign", view_func=views.campaign)
        app.add_url_rule("/report", view_func=views.report)
        app.add_url_rule("/freshness", view_func=views.freshness)
        app.add_url_rule("/picture", view_func=views.picture)
        app.add_url_rule("/metrics", view_func=views.metrics)
        app.add_url_rule("/style.css", view_func=views.style)
        yield app


class _Views:
    def __init__(self, monitor: Monitor, results: Background, pictures: Background) -> None:
        self._monitor, self._results, self._pictures = monitor, results, pictures

    def overview(self) -> Response:
        return self._page("overview.html", self._monitor.snapshot())

    def campaign(self) -> Response:
        snapshot, name = self._monitor.snapshot(), request.args["name"]
        if not (campaign := snapshot.campaigns.get(name)):
            return self._missing(snapshot, name)
        return self._page(
            "campaign.html",
            snapshot,
            campaign=campaign,
            results=self._results.latest(campaign, renew=not snapshot.problem),
            pictures=self._pictures.latest(campaign, renew=not snapshot.problem),
        )

    def report(self) -> Response:
        """A report that is due for renewal is not given out."""
        snapshot, name = self._monitor.snapshot(), request.args["name"]
        if not (campaign := snapshot.campaigns.get(name)):
            return self._missing(snapshot, name)
        kept = self._pictures.latest(campaign, renew=not snapshot.problem)
        if kept and kept.analysis and not (snapshot.problem or self._pictures.is_due(campaign)):
            return Response(kept.analysis.files[REPORT_FILE], headers=_OF_A_REPORT)
        return self._page("waiting.html", snapshot, 202, campaign=campaign, pictures=kept)

    def freshness(self) -> Response:
        """What an open report must say of itself. Nothing, if it is current."""
        snapshot, asked = self._monitor.snapshot(), request.args
        campaign, text = snapshot.campaigns.get(asked["name"]), ""
        if snapshot.problem:
            text = "The server does not answer, so this report may be out of date."
        elif not campaign:
            text = "The campaign has been deleted since this report was made."
        elif campaign.version != asked["edition"]:
            text = "The campaign has been changed since this report was made. Reload the page."
        elif not campaign.status.tuning and str(campaign.status.done) != asked["done"]:
            text = "There are more runs than this report rests on. Reload the page."
        return Response(text, mimetype="text/plain")

    def picture(self) -> Response:
        campaign = self._monitor.snapshot().campaigns.get(request.args["name"])
        kept, file = campaign and self._pictures.latest(campaign, False), request.args["file"]
        if not (kept and kept.analysis and file.endswith(".svg") and file in kept.analysis.files):
            abort(404)
        # The name is a digest of the content.
        headers = _OF_A_PICTURE | {"Cache-Control": "private, max-age=86400"}
        return Response(kept.analysis.files[file], headers=headers, mimetype="image/svg+xml")

    def metrics(self) -> Response:
        text = metrics.prometheus_text(self._monitor.snapshot())
        return Response(text, content_type=metrics.CONTENT_TYPE)

    def style(self) -> Response:
        return Response(render("dashboard.css"), mimetype="text/css")

    def _missing(self, snapshot: Snapshot, name: str) -> Response:
        return self._page("missing.html", snapshot, 503 if snapshot.problem else 404, name=name)

    def _page(self, template: str, snapshot: Snapshot, code: int = 200, **values: Any) -> Response:
        html = render(template, snapshot=snapshot, address=self._monitor.address, **values)
        return Response(html, code)


def _with_headers(response: Response) -> Response:
    if "Tspmp-Poll" in request.headers:  # A challenge would hold the script up behind a dialog.
        response.headers.pop("WWW-Authenticate", None)
    for name, value in _HEADERS.items():
        response.headers.setdefault(name, value)
    return response
