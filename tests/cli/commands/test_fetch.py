"""`fetch`, against a web server on loopback. The real source is never asked."""

import hashlib
import os
import shutil
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import pytest

from public_data import find_instances
from support.command import ROOT, tspmp
from support.servers import free_port
from tspmp_core import InputError, TspmpError, fetch_instances, read_campaign
from tspmp_core.instances import public as module

FILES = {"a.conf": b"first\r\n", "b.conf": b"second \xe1\n", "c.conf": b"third"}


class Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        self.server.asked.append(self.path)
        content = self.server.files.get(self.path.rpartition("/")[2])
        if content is None:
            self.send_error(404)
        elif callable(content):
            content(self)
        else:
            self.send_response(200)
            self.end_headers()
            self.wfile.write(content)

    def log_message(self, *_):
        pass


@pytest.fixture
def mirror(monkeypatch):
    for variable in [name for name in os.environ if name.lower().endswith("_proxy")]:
        monkeypatch.delenv(variable)
    monkeypatch.setenv("no_proxy", "*")
    with HTTPServer(("127.0.0.1", 0), Handler) as server:
        server.files, server.asked = dict(FILES), []
        server.url = f"http://127.0.0.1:{server.server_port}"
        monkeypatch.setattr(module, "_SOURCE", f"{server.url}/source")
        threading.Thread(target=server.serve_forever, args=(0.01,), daemon=True).start()
        yield server
        server.shutdown()


@pytest.fixture
def folder(tmp_path, monkeypatch):
    """Where to fetch to, with `FILES` standing in for the public instances."""
    digests = {name: hashlib.sha256(content).hexdigest() for name, content in FILES.items()}
    monkeypatch.setattr(module, "DIGESTS", digests)
    monkeypatch.setattr("public_data.DIGESTS", digests)
    return tmp_path / "clone" / "instances"


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


def test_only_what_is_missing_is_downloaded(mirror, folder):
    assert fetch_instances(folder) == [folder / name for name in FILES]
    assert contents(folder) == FILES
    (folder / "b.conf").unlink()
    for _ in range(2):
        fetch_instances(folder, mirror=f"{mirror.url}/copy/")
    assert contents(folder) == FILES
    assert mirror.asked == [*(f"/source/{name}" for name in FILES), "/copy/b.conf"]


def test_imopse_has_its_own_files_and_source(mirror, folder, monkeypatch):
    mirror.files["d.def"] = b"fourth"
    monkeypatch.setattr(module, "IMOPSE_DIGESTS", {"d.def": hashlib.sha256(b"fourth").hexdigest()})
    monkeypatch.setattr(module, "_IMOPSE_SOURCE", f"{mirror.url}/imopse")
    fetch_instances(folder, imopse=True)
    assert (contents(folder), mirror.asked) == ({"d.def": b"fourth"}, ["/imopse/d.def"])


def cut_short(handler):
    handler.wfile.write(b"HTTP/1.0 200 OK\r\nContent-Length: 9\r\n\r\nsec")


def mute(handler):
    handler.rfile.read()  # Until the client gives up.


@pytest.mark.parametrize(
    ("answer", "cause"),
    [
        (None, "answered 404 Not Found"),
        (b"<html>Please log in</html>", "digest differs"),
        (cut_short, "digest differs"),
        (lambda handler: None, "closed connection"),
        (lambda handler: handler.wfile.write(b"-ERR \x1b[2J unknown\r\n"), "-ERR"),
        (mute, "timed out"),
    ],
)
def test_a_failed_download_leaves_no_file_and_the_next_carries_on(
    mirror, folder, monkeypatch, answer, cause
):
    folder.mkdir(parents=True)
    (folder / "a.conf").write_bytes(FILES["a.conf"])
    mirror.files["b.conf"] = answer
    with monkeypatch.context() as patch:
        if answer is mute:
            patch.setattr(module, "_TIMEOUT_SECONDS", 0.2)
        with pytest.raises(TspmpError, match=f"/source/b.conf: .*{cause}"):
            fetch_instances(folder)
    assert list(contents(folder)) == ["a.conf"]
    mirror.files = FILES
    fetch_instances(folder)
    assert contents(folder) == FILES


def test_other_content_is_never_replaced(mirror, folder):
    (folder / "b.conf").mkdir(parents=True)
    (folder / "c.conf").write_bytes(b"mine")
    with pytest.raises(InputError, match=r"b\.conf: is not the public.*\n.*c\.conf: is not"):
        fetch_instances(folder)
    assert (folder / "c.conf").read_bytes() == b"mine"
    assert mirror.asked == []


def test_a_proxy_is_used(mirror, folder, monkeypatch):
    closed = f"http://127.0.0.1:{free_port()}"
    with pytest.raises(TspmpError, match=r"a\.conf: Connection refused"):
        fetch_instances(folder, mirror=closed)
    monkeypatch.delenv("no_proxy")
    monkeypatch.setenv("http_proxy", mirror.url)
    fetch_instances(folder, mirror=closed)
    assert mirror.asked == [f"{closed}/{name}" for name in FILES]


@pytest.mark.parametrize(
    "address",
    ["", "{host}", "ftp://{host}", "http://me:secret@{host}", "http://{host}?secret", "http://["],
)
def test_a_bad_mirror_is_refused_and_not_quoted(mirror, folder, address):
    with pytest.raises(InputError, match="the mirror should be") as caught:
        fetch_instances(folder, mirror=address.format(host=f"127.0.0.1:{mirror.server_port}"))
    assert "secret" not in str(caught.value)
    assert not folder.exists()


def test_benchmarks_and_tests_find_the_fetched_folder_or_else_a_shared_copy(
    mirror, folder, tmp_path, monkeypatch
):
    monkeypatch.delenv("TSPMP_SHARED", raising=False)
    clone, fetched = folder.parent, fetch_instances(folder)
    shared = fetch_instances(tmp_path / "shared" / "data" / "instances")
    assert list(find_instances(clone).values()) == fetched
    fetched[0].write_bytes(b"altered")
    assert list(find_instances(clone).values()) == [shared[0], *fetched[1:]]
    monkeypatch.setenv("TSPMP_SHARED", str(tmp_path / "elsewhere"))
    assert find_instances(clone) == {}


def test_the_command_exits_1_on_other_content(mirror, tmp_path):
    mirror.files = dict.fromkeys(module.DIGESTS, b"task.number=0\n")
    done = tspmp("fetch", "-o", tmp_path / "here", "--mirror", mirror.url, code=1)
    assert "digest differs" in done.stderr
    assert contents(tmp_path / "here") == {}


def test_the_papers_study_opens_after_the_command(mirror, public_instances, tmp_path):
    mirror.files = {name: path.read_bytes() for name, path in public_instances.items()}
    shutil.copytree(ROOT / "examples", tmp_path / "examples")
    done = tspmp("fetch", "--mirror", mirror.url, cwd=tmp_path)
    assert "All 36 instances" in done.stderr
    assert "Alba and Chicano" in done.stderr
    assert contents(tmp_path / "instances") == mirror.files
    assert read_campaign(tmp_path / "examples" / "paper-study.toml").total == 100
