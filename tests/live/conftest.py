import asyncio
import os
import subprocess
import sys
from contextlib import asynccontextmanager

import numpy as np
import pytest
from aiohttp.test_utils import TestClient, TestServer

from wearlab import store
from wearlab.datasets.phone import ACTIVITIES
from wearlab.datasets.simulated.phone import simulate
from wearlab.features.feature_set import FeatureSet
from wearlab.fit.ensemble import Ensemble, join_inputs
from wearlab.learn.linear import Logistic
from wearlab.live.feed import Hub
from wearlab.live.server import make_app
from wearlab.live.takes import Study, as_recording
from wearlab.model.saved import Model, save_model
from wearlab.parts import build
from wearlab.pipeline.driver import Pipeline
from wearlab.plan.compose import compose_config
from wearlab.read.file import FileReader
from wearlab.sensors import describe_sensors
from wearlab.smooth.events import Runs
from wearlab.split.clips import Clips
from wearlab.table import Rows


@pytest.fixture(scope="session")
def train():
    """Fits the cleaning, features and smoothing of `phone`, or others, around a quick learner."""
    config = compose_config("phone", (), True)
    recordings = [as_recording(name, simulate(name, 20, 30, [0])) for name in ACTIVITIES]
    recent = {key: value for key, value in config["smooth"]["recent"].items() if key != "refit"}

    def train(cleaners=None, extractors=None, smoother=None):
        features = FeatureSet(
            extractors=extractors or build(config["features"]["rhythm"]["extractors"])
        )
        pipeline = Pipeline(
            ACTIVITIES,
            FileReader(),
            describe_sensors(recordings, lambda _: False, any_gravity=False),
            cleaners or list(build(config["clean"]).values()),
            build(config["label"]["ticks"]),
            Clips(),
            {"features": features},
            {"learner": ["features"], "smoother": ["learner"]},
            Runs(),
        )
        pieces = [pipeline.pieces(recording)[0] for recording in recordings]
        rows = Rows.concatenate(
            [Rows.of_clip(pipeline.ticker.ticks(p), n) for n, p in enumerate(pieces)]
        )
        table, source, ensembles = features.table(pieces, rows), "features", {}
        for name, learner in {"learner": Logistic(), "smoother": smoother or build(recent)}.items():
            inputs = join_inputs({source: table})
            learner.fit(inputs, np.eye(3)[rows.clip])
            ensembles[name] = Ensemble([learner], inputs.columns, ACTIVITIES)
            table, source = ensembles[name].predict(inputs), name
        return Model(pipeline, ensembles)

    return train


@pytest.fixture(scope="session")
def model(train):
    return train()


@pytest.fixture(scope="session")
def model_folder(model, tmp_path_factory):
    folder = tmp_path_factory.mktemp("model")
    for name, ensemble in model.ensembles.items():
        store.save(ensemble, folder / name)
    save_model(folder / "model", model.pipeline, {n: folder / n for n in model.ensembles}, {})
    return folder / "model"


@pytest.fixture(scope="session")
def outing():
    """Rows of 36 s at 60 Hz: walking, dancing with a gap in it, and sitting."""
    parts = [simulate(name, 12, 60, [0], take=1) for name in ("walking", "dancing", "sitting")]
    for number, part in enumerate(parts):
        part[:, 0] += 12 * number
    return np.delete(np.vstack(parts), np.s_[1000:1075], axis=0).round(4)


@pytest.fixture(scope="session")
def shared_hub(model):
    return Hub(model)


@pytest.fixture
def hub(shared_hub):
    shared_hub.feeds.clear()
    return shared_hub


@pytest.fixture
def talk(hub, tmp_path):
    """Runs a coroutine function with a client of a server whose study is tmp_path/study."""

    @asynccontextmanager
    async def client(max_bytes):
        app = make_app(hub, Study(tmp_path / "study", max_bytes))
        async with TestClient(TestServer(app, host="127.0.0.1")) as client:
            yield client

    async def run(conversation, max_bytes):
        async with client(max_bytes) as own, asyncio.timeout(60):
            return await conversation(own)

    return lambda conversation, max_bytes=10**9: asyncio.run(run(conversation, max_bytes))


@pytest.fixture
def launch(tmp_path):
    """Starts `wearlab live` in tmp_path; returns the process and the phone page's address."""
    processes = []

    def launch(*words, port=0):
        process = subprocess.Popen(
            [sys.executable, "-m", "wearlab", "live", "--port", str(port), *map(str, words)],
            cwd=tmp_path,
            env=os.environ | {"XDG_STATE_HOME": str(tmp_path / "state"), "PYTHONUTF8": "1"},
            stdout=subprocess.PIPE,
            encoding="utf-8",
        )
        processes.append(process)
        return process, next(x for x in process.stdout if x.startswith("Phone page")).split()[-1]

    yield launch
    for process in processes:
        process.kill()
        process.communicate()
