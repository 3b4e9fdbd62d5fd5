import os
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def real_data():
    """The folder of public data sets; tests that ask for it are skipped without it."""
    if not os.environ.get("WEARLAB_DATA"):
        pytest.skip("WEARLAB_DATA is not set")
    return Path(os.environ["WEARLAB_DATA"]).resolve()
