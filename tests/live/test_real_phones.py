import asyncio
import json
from contextlib import chdir

import numpy as np
import pytest
from running import run_here

import wearlab
from wearlab.clean.order import Order
from wearlab.datasets.phone import PhoneStudy
from wearlab.live.feed import Hub

pytestmark = pytest.mark.xdist_group("real_phones")


@pytest.fixture(scope="module")
def results(real_data, tmp_path_factory):
    folder = tmp_path_factory.mktemp("phones")
    with chdir(folder):
        run_here("experiment=phone,phone_paper", "track=false")
    return folder / "results"


def test_both_experiments_reach_their_scores(results):
    ours, paper = (
        json.loads((results / name / "default" / "metrics.json").read_text())
        for name in ("phone", "phone_paper")
    )
    assert min(ours["scores"]["f1"], ours["stages"]["blend"]["scores"]["f1"]) >= 0.95
    assert paper["scores"]["precision"] >= 0.85
    assert paper["scores"]["recall"] >= 0.86


@pytest.mark.parametrize("name", ["phone", "phone_paper"])
def test_every_real_recording_is_answered_live_as_offline(results, real_data, name):
    hub = Hub(model := wearlab.load(results / name / "default"))

    async def stream(recording):
        feed, told = hub.open(recording.name), []
        for start in np.arange(0, recording.end, 1.3):
            told += await feed.extend(recording.between(start, min(start + 1.3, recording.end)))
        return [[each.start, each.end, *each.probabilities] for each in told + await feed.finish()]

    assert (hub.reach.exact, hub.reach.ahead_s) == (True, 0)
    for recording in PhoneStudy().load(real_data / "phone.zip").recordings:
        live = np.array(asyncio.run(stream(Order().clean(recording)[0])))
        assert live == pytest.approx(model.predict(recording).iloc[:, 1:].to_numpy(), abs=1e-5)
