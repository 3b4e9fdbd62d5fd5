import signal
import socket
import subprocess
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest
import requests
from running import WEARLAB, environment, plan_of

from wearlab.cli import main
from wearlab.stages import track
from wearlab.stages.job import is_done
from wearlab.tracking.store import connect, has_experiments

pytestmark = pytest.mark.xdist_group("tracking")


@contextmanager
def closed_port():
    """Hold a port on which nothing listens."""
    with socket.socket() as holder:
        holder.bind(("127.0.0.1", 0))
        yield holder.getsockname()[1]


@contextmanager
def ui(folder, port):
    """Run `wearlab ui`, which is a real `mlflow server`."""
    words = [*WEARLAB, "ui", "--port", str(port)]
    with subprocess.Popen(words, cwd=folder, env=environment()) as server:
        try:
            while server.poll() is None and not is_healthy(port):
                time.sleep(0.2)
            yield
        finally:
            server.send_signal(signal.SIGINT)
    assert server.returncode == 0
    assert not is_healthy(port)


def is_healthy(port):
    with suppress(requests.ConnectionError):
        return requests.get(f"http://127.0.0.1:{port}/health", timeout=120).ok
    return False


def try_tracking():
    job = plan_of("experiment=odd").closing[-1]
    job.execute(track.run)
    return is_done(job.receipt)


def test_runs_reach_a_server_once_it_is_up(results, monkeypatch, capsys):
    shared = results.parent / "server/results"
    shared.mkdir(parents=True)
    (results / "mlflow.db").rename(shared / "mlflow.db")
    with closed_port() as port:
        monkeypatch.setenv("MLFLOW_TRACKING_URI", uri := f"http://127.0.0.1:{port}")
        assert not try_tracking()
    assert "Connection refused. The results are written" in capsys.readouterr().err

    monkeypatch.setenv("MLFLOW_HTTP_REQUEST_TIMEOUT", "120")
    with ui(shared.parent, port), connect(uri, results) as client:
        assert try_tracking()
        assert try_tracking()
        study = client.get_experiment_by_name("activity").experiment_id
        assert len(client.search_runs([study])) == 2 * (1 + 3)
        (run,) = client.search_runs([study], "attributes.run_name = 'odd/default'")
        for name in ("metrics.json", "model/pipeline.safetensors"):
            fetched = client.download_artifacts(run.info.run_id, name, str(results.parent))
            assert Path(fetched).read_bytes() == (results / "odd/default" / name).read_bytes()
        page = client.download_artifacts(run.info.run_id, "report.html", str(results.parent))
        assert "All runs" in Path(page).read_text()
        assert "index.html" not in Path(page).read_text()
        assert has_experiments(["activity"], uri, results)
        assert not has_experiments(["activity", "other"], uri, results)
        assert main(["ui"]) == 0
        assert f"activity     {uri}/#/experiments/{study}/runs" in capsys.readouterr().out
    assert not (results / "mlflow.db").exists()


@pytest.mark.parametrize("scheme", ["http", "postgresql", "nonsense"])
def test_a_failure_does_not_show_the_password(results, monkeypatch, capsys, scheme):
    with closed_port() as port:
        monkeypatch.setenv("MLFLOW_TRACKING_URI", f"{scheme}://me:secret@127.0.0.1:{port}")
        assert not try_tracking()
        assert "secret" not in str(plan_of("experiment=phone", "simulate=true").closing[-1].spec)
    message = capsys.readouterr().err
    assert f"MLflow at {scheme}://127.0.0.1:{port} could not be used" in message
    assert "secret" not in message


def test_the_ui_refuses_a_busy_port_and_a_folder_without_runs(results, capsys):
    with socket.create_server(("127.0.0.1", 0)) as busy:
        assert main(["ui", "--port", str(busy.getsockname()[1])]) == 2
    assert "Try another --port" in capsys.readouterr().err
    (results / "mlflow.db").unlink()
    assert main(["ui"]) == 2
    assert "There is no results/mlflow.db" in capsys.readouterr().err
