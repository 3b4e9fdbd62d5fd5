import shutil
import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

import pytest
from public_sets import LAYOUTS, zipped
from running import ROOT, metrics_of, plan_of, run_here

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
        if act == "serve" and first >= len(server.content):
            act = 416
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


def test_an_intact_archive_that_a_setting_refuses_is_not_fetched_again(server, project):
    server.content = zipped(LAYOUTS["daphnet"](project))
    words = ["experiment=activity", "data=daphnet", f"data.url='{server.url}'", "download=true"]
    with pytest.raises(WearlabError, match=r"was kept as .*daphnet\.part\.zip"):
        plan_of(*words, "data.source.label_column=99")
    assert plan_of(*words).runs
    assert server.offsets == [0, len(server.content)]


SMALL_MLP = ["learner.network.rounds=2", "learner.network.rows=4000"]
ACTIVITY = ["experiment=activity", "learner=quick"]
EXPERIMENTS = {
    "daphnet": ACTIVITY,
    "dsads": ACTIVITY,
    "forth": ACTIVITY,
    "hapt": ACTIVITY,
    "sleep": ACTIVITY,
    "utd_mhad": ACTIVITY,
    "gait": ["experiment=steps", *SMALL_MLP],
    "gait_back": ["experiment=lower_back", *SMALL_MLP],
    "treadmill": ["experiment=steps", *SMALL_MLP],
    "phone": ["experiment=phone", "learner=forest", "learner.forest.trees=5"],
    "sphere": ["experiment=tiny"],
}


def test_every_download_is_tried_below():
    configs = (ROOT / "config/data").glob("*.yaml")
    assert {file.stem for file in configs if "\nurl:" in file.read_text()} == EXPERIMENTS.keys()


@pytest.mark.parametrize("name", EXPERIMENTS)
def test_a_made_up_archive_in_the_sets_layout_goes_from_download_to_a_score(server, project, name):
    server.content = zipped(LAYOUTS[name](project / "made_up"))
    source = [f"data={name}", f"data.url='{server.url}'", "download=true"]
    run, *_ = run_here(*EXPERIMENTS[name], *source, "track=false")
    assert [file.name for file in (project / "resources").iterdir()] == [f"{name}.zip"]
    headline = metrics_of(run)["headline"]
    if headline["metric"] == "brier":  # The tiny experiment is too small to learn 20 classes.
        assert 0 < headline["value"] < 1
    else:
        assert headline["value"] > 0.5


@pytest.mark.parametrize("name", ["daphnet", "dsads", "hapt"])
def test_ucis_archives_may_wrap_the_data_in_a_second_zip(server, project, name):
    inner = zipped(LAYOUTS[name](project))
    server.content = zipped({"Data Set.zip": inner, "Data Set.names": b"A description.\n"})
    source = [f"data={name}", f"data.url='{server.url}'", "download=true"]
    (run,) = run_here(*ACTIVITY, *source, "track=false")
    assert metrics_of(run)["headline"]["value"] > 0.9
