import shutil

import pytest
from odd_study import run_odd_study

from wearlab.tracking.store import connect


@pytest.fixture(scope="session")
def finished(tmp_path_factory):
    """A working folder with two runs and an empty store, which takes seconds to make."""
    folder = tmp_path_factory.mktemp("finished")
    run_odd_study(folder)
    with connect(None, folder / "results"):
        return folder


@pytest.fixture
def results(finished, tmp_path, monkeypatch):
    """The results/ of a copy of it, which is the working folder."""
    shutil.copytree(finished, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    return tmp_path / "results"
