import pytest
from odd_study import run_odd_study


@pytest.fixture(scope="session")
def runs(tmp_path_factory):
    return run_odd_study(tmp_path_factory.mktemp("odd"))
