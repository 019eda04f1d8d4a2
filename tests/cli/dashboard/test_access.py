"""Who may look at the dashboard, and that nobody can do more."""

import signal
import socket

import pytest

from support.browser import fetch
from support.command import tspmp
from support.servers import eventually, free_port
from tspmp_cli.dashboard.access import Gate, access_at
from tspmp_cli.dashboard.analysis import Source
from tspmp_cli.dashboard.app import dashboard_app

PAGES = ["/", "/metrics", "/style.css", "/static/live.js", "/report?name=a", "/nothing"]


@pytest.fixture(autouse=True)
def _no_password(monkeypatch):
    monkeypatch.delenv("TSPMP_DASHBOARD_PASSWORD", raising=False)


def codes(access, method="GET", **options):
    """The status of each page."""
    with dashboard_app(Source(None, ("", "")), access) as app:
        replies = [app.test_client().open(page, method=method, **options) for page in PAGES]
    for reply in replies:
        reply.close()
        assert "default-src 'none'" in reply.headers["Content-Security-Policy"]
    return [reply.status_code for reply in replies]


def test_loopback_answers_only_to_its_own_names():
    for host in ("localhost", "LOCALHOST:9", "127.0.0.1:8380", "[::1]:8380"):
        assert codes(Gate(True, None), headers={"Host": host})[:4] == [200] * 4
    for host in ("a.example", "localhost.a.example", "127.0.0.1.a.example:80", "a@localhost", ""):
        assert set(codes(Gate(True, None), headers={"Host": host})) == {403}


@pytest.mark.parametrize("method", ["POST", "PUT", "DELETE", "OPTIONS"])
def test_it_only_reads(method):
    assert set(codes(Gate(True, None), method)) == {405}


def test_a_password_guards_every_page():
    access, host = Gate(False, "pä:ss"), {"Host": "lab.example"}
    for login in (None, ("me", ""), ("me", "pä"), ("pä:ss", "x")):
        assert set(codes(access, headers=host, auth=login)) == {401}
    assert set(codes(access, headers={"Authorization": "Basic ???"})) == {401}
    assert codes(access, "HEAD", headers=host, auth=("me", "pä:ss"))[:4] == [200] * 4


def test_another_address_gets_a_password_that_is_not_the_server_s(tmp_path, monkeypatch):
    monkeypatch.setenv("TSPMP_PASSWORD", "the server's")
    monkeypatch.setenv("TSPMP_DASHBOARD_PASSWORD", "")
    assert access_at("::1", None) == Gate(True, None)
    made, file = access_at("0.0.0.0", None), tmp_path / "home" / "dashboard-password"
    assert made == access_at("::", None) == Gate(False, file.read_text().strip())
    assert len(made.password) >= 32
    assert file.stat().st_mode & 0o077 == 0
    monkeypatch.setenv("TSPMP_DASHBOARD_PASSWORD", "given")
    assert access_at("127.0.0.1", None) == Gate(True, "given")
    (tmp_path / "file").write_text("from a file\n")
    assert access_at("0.0.0.0", tmp_path / "file") == Gate(False, "from a file")


def test_it_starts_without_a_server_and_keeps_the_url_s_password_to_itself(service):
    port, url = free_port(), f"redis://:hush-hush@127.0.0.1:{free_port()}"
    dashboard = service.start("dashboard", "--port", port, "--url", url)
    eventually(lambda: f"http://127.0.0.1:{port}/" in dashboard.output())
    page = eventually(
        lambda: "Cannot reach" in (text := fetch(f"http://127.0.0.1:{port}/").text) and text
    )
    assert "no campaign yet" not in page
    dashboard.send_signal(signal.SIGINT)
    assert dashboard.wait(15) == 130
    assert "hush-hush" not in page + dashboard.output()


def test_a_taken_port_is_named():
    with socket.create_server(("127.0.0.1", 0)) as taken:
        port = taken.getsockname()[1]
        assert f"cannot listen on port {port}" in tspmp("dashboard", "--port", port, code=1).stderr
