import shutil

import pytest


@pytest.fixture
def results(odd_runs, add_empty_store, tmp_path, monkeypatch):
    """The results/ of a working folder with two runs and an empty store."""
    shutil.copytree(odd_runs[0].parents[2], tmp_path, dirs_exist_ok=True)
    add_empty_store(tmp_path)
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("MLFLOW_TRACKING_URI", raising=False)
    return tmp_path / "results"
