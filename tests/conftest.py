import os
import shutil
import signal
from importlib.util import find_spec
from pathlib import Path

import pytest
from hypothesis import settings
from odd_study import run_odd_study
from running import add_tiny_experiment

from wearlab.datasets.simulated.house import House
from wearlab.stopping import SIGNALS
from wearlab.tracking.store import DATABASE, connect

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")


def pytest_configure():
    """Let the commands that tests start be stopped, also under `nohup make test &`.

    A child process inherits an ignored signal, but not a handler.
    """
    for number in SIGNALS:
        if signal.getsignal(number) == signal.SIG_IGN:
            signal.signal(number, lambda *_: None)


@pytest.hookimpl(tryfirst=True)
def pytest_collection_modifyitems(items):
    """Mark the tests that need more than `make test` installs, by the fixtures that they use."""
    for item in items:
        for name in {"real_data", "browser"} & set(item.fixturenames):
            item.add_marker(name)
        if "torch" in vars(item.module):
            item.add_marker("neural")
        if item.get_closest_marker("neural") and not find_spec("torch"):
            item.add_marker(pytest.mark.skip(reason="PyTorch is not installed"))


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data sets; tests that ask for it are skipped without it."""
    if not os.environ.get("WEARLAB_DATA"):
        pytest.skip("WEARLAB_DATA is not set")
    return Path(os.environ["WEARLAB_DATA"]).resolve()


@pytest.fixture
def project(tmp_path, monkeypatch):
    """An empty working folder with the experiment `tiny`, no data and no MLflow server."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("WEARLAB_DATA", raising=False)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    return add_tiny_experiment(tmp_path)


@pytest.fixture(scope="session")
def house(tmp_path_factory):
    """A simulated house in SPHERE's layout; copy it before you change it."""
    folder = tmp_path_factory.mktemp("house")
    House(people=4, seconds=120, test_clips=3).write(folder)
    return folder


@pytest.fixture(scope="session")
def odd_runs(tmp_path_factory):
    """The folders of two finished runs of `odd_study`; copy them before you change them."""
    return run_odd_study(tmp_path_factory.mktemp("odd"))


@pytest.fixture(scope="session")
def add_empty_store(tmp_path_factory):
    """Gives a working folder an MLflow store without runs, which takes seconds to make anew."""
    with connect(None, original := tmp_path_factory.mktemp("store")):
        pass

    def add(folder):
        (folder / "results").mkdir(exist_ok=True)
        shutil.copy(original / DATABASE, folder / "results")

    return add


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    names = ("chromium", "chromium-browser", "google-chrome")
    if not (program := next(filter(None, map(shutil.which, names)), None)):
        pytest.skip("no Chromium was found on the PATH")
    with playwright.sync_playwright() as driver:
        flags = ["--disable-gpu", "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1"]
        browser = driver.chromium.launch(executable_path=program, args=flags)
        yield browser
        browser.close()
