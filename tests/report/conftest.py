import pytest


@pytest.fixture(scope="session")
def runs(odd_runs):
    return odd_runs
