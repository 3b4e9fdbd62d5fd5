import shutil
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from running import plan_of

from wearlab.datasets.download import download
from wearlab.errors import WearlabError

CONTENT = bytes(range(256)) * 2000


class Handler(BaseHTTPRequestHandler):
    """Answers each request as the next word of the server's script says."""

    def do_GET(self):
        server = self.server
        act = server.script.pop(0) if server.script else "serve"
        first = int(self.headers.get("Range", "bytes=0-").removeprefix("bytes=").rstrip("-"))
        server.offsets.append(first)
        if isinstance(act, int):
            self.send_error(act)
            return
        first = 0 if act == "ignore range" else first
        self.send_response(206 if first else 200)
        self.send_header("Content-Length", len(server.content) - first)
        self.end_headers()
        self.wfile.write(server.content[first : first + 200_000 if act == "break" else None])

    def log_message(self, *_):
        pass


@pytest.fixture
def server(monkeypatch):
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    with ThreadingHTTPServer(("127.0.0.1", 0), Handler) as server:
        server.content, server.script, server.offsets = CONTENT, [], []
        server.url = f"http://127.0.0.1:{server.server_port}/set.zip"
        threading.Thread(target=server.serve_forever, args=(0.01,)).start()
        yield server
        server.shutdown()


def fetch(server, path, **options):
    download(server.url, path, check=lambda _: None, pause_s=0, **options)


@pytest.mark.parametrize("then", ["serve", "ignore range"])
def test_a_broken_download_is_retried_and_resumed(server, tmp_path, then):
    server.script = [503, "break", then]
    fetch(server, tmp_path / "set.zip")
    assert (tmp_path / "set.zip").read_bytes() == CONTENT
    assert server.offsets[-1] > 100_000


def test_half_a_download_is_not_the_file_and_the_next_call_resumes(server, tmp_path):
    server.script = ["break"]
    with pytest.raises(WearlabError, match="again to resume"):
        fetch(server, tmp_path / "set.zip", attempts=1)
    assert not (tmp_path / "set.zip").exists()
    fetch(server, tmp_path / "set.zip")
    assert (tmp_path / "set.zip").read_bytes() == CONTENT
    assert server.offsets[1] > 0


def test_a_refusal_is_not_retried(server, tmp_path):
    server.script = [404]
    with pytest.raises(WearlabError, match="404"):
        fetch(server, tmp_path / "set.zip")
    assert server.offsets == [0]


def test_the_workflow_downloads_only_when_asked_and_checks_the_contents(server, project, house):
    words = ["experiment=tiny", f"data.url='{server.url}'"]
    with pytest.raises(WearlabError, match="download=true"):
        plan_of(*words)
    assert not server.offsets
    with pytest.raises(WearlabError, match="is not the data set"):
        plan_of(*words, "download=true")
    assert not list((project / "resources").iterdir())
    shutil.make_archive(project / "served", "zip", house)
    server.content = (project / "served.zip").read_bytes()
    assert plan_of(*words, "download=true").runs
    assert (project / "resources/sphere.zip").read_bytes() == server.content
