"""Matching a recording's sites to a model's."""

from dataclasses import replace

import numpy as np
import pytest
from golden import GOLDEN
from motion import HEADER, table
from wearing import reading, wrist

import wearlab
from wearlab.errors import WearlabError
from wearlab.predict.batch import find_inputs
from wearlab.sensors import conform, describe_sensors, map_sites
from wearlab.study.reader import StudyReader

STREAM = wrist(60).streams["acceleration"]


def worn_at(*sites):
    """As a file is read: each site's x is raised by its position, and the first has plain names."""
    streams = {
        f"{site}/acceleration" if n else "acceleration": replace(
            STREAM, values=np.add(STREAM.values, [n, 0, 0]), site=site
        )
        for n, site in enumerate(sites)
    }
    return wearlab.Recording("r", streams, 0, 60)


def taken(recording, site=None):
    """Return for each site of a model of ankle and hip, the position of the site that it gets."""
    none = replace(STREAM, times=STREAM.times[:0], values=STREAM.values[:0])
    study = [
        wearlab.Recording("r", {"ankle/acceleration": STREAM, "hip/acceleration": hip}, 0, 60)
        for hip in (STREAM, none)
    ]
    sensors = describe_sensors(study, lambda streams: False, any_gravity=False)
    streams = conform(map_sites(recording, sensors, site), sensors).streams.values()
    return [round(s.values[0, 0] - STREAM.values[0, 0]) if s else None for s in streams]


def test_a_model_of_one_sensor_says_which_it_took_and_takes_another():
    model, both = wearlab.load(GOLDEN / "activity"), worn_at("wrist", "ankle")
    with pytest.warns(UserWarning, match="it took wrist.*--site ankle"):
        first = model.predict(both)
    assert first.equals(model.predict(worn_at("wrist")))
    alone = replace(both, streams={"acceleration": both.streams["ankle/acceleration"]})
    assert model.predict(both, site="ankle").equals(model.predict(alone))
    assert not np.allclose(first.iloc[:, 3:], model.predict(alone).iloc[:, 3:])
    with pytest.raises(WearlabError, match=r"no site 'ankel'. Did you mean 'ankle'"):
        model.predict(both, site="ankel")


def test_it_prefers_the_site_that_it_was_trained_on():
    sensors = describe_sensors([worn_at("Ankle")], lambda streams: False, any_gravity=False)
    assert map_sites(worn_at("wrist", "ankle"), sensors).streams["acceleration"].site == "ankle"


@pytest.mark.parametrize(
    ("sites", "choice", "positions"),
    [
        (("Hip", "wrist", "ankle"), None, [2, 0]),
        (("imu1", "imu2"), {"ankle": "imu2", "hip": "imu1"}, [1, 0]),
        (("ankle", "hip"), {"ankle": "hip", "hip": "ankle"}, [1, 0]),
        (("hip", "imu"), {"ankle": "imu"}, [1, 0]),
        (("ankle",), None, [0, None]),
        (("",), "ankle", [0, None]),
    ],
)
def test_a_files_sites_are_mapped_onto_the_models(sites, choice, positions):
    assert taken(worn_at(*sites), choice) == positions


@pytest.mark.parametrize(
    ("sites", "choice", "message"),
    [
        (("imu1", "imu2"), None, "--site ankle=imu1"),
        (("",), None, "one unnamed site.*--site ankle"),
        (("hip",), None, "no ankle/acceleration data"),
        (("imu1", "imu2"), {"knee": "imu1"}, "model has no site 'knee'"),
        (("imu1", "imu2"), {"ankle": "imu1", "hip": "imu1"}, "to two of the model's"),
    ],
)
def test_sites_are_never_guessed(sites, choice, message):
    with pytest.raises(WearlabError, match=message):
        taken(worn_at(*sites), choice)


def test_a_file_for_each_site_is_one_recording_only_to_a_model_of_several(tmp_path):
    for site in ("ankle", "hip"):
        (tmp_path / f"anna_{site}.csv").write_text(table(HEADER, STREAM.times, STREAM.values))
    one = wearlab.load(GOLDEN / "activity").pipeline
    sensor = one.sensors["acceleration"]
    two = replace(one, sensors={"ankle/acceleration": sensor, "hip/acceleration": sensor})
    names = [[each.name for each in find_inputs(p, [tmp_path], [])[0]] for p in (one, two)]
    assert names == [["anna_ankle", "anna_hip"], ["anna"]]


def test_a_studys_description_joins_its_files_in_python_too(tmp_path):
    for person in ("anna", "bob"):
        (tmp_path / person).mkdir()
        for number, half in enumerate(np.split(STREAM.values, 2)):
            np.savetxt(tmp_path / person / f"s{number}.txt", half, "%.4f")
    reader = StudyReader(files=["{person}/s{segment}.txt"], rate_hz=25)
    model = reading(wearlab.load(GOLDEN / "activity"), reader)
    assert model.predict(tmp_path / "anna").end.max() == pytest.approx(60)
    with pytest.raises(WearlabError, match="holds 2 recordings"):
        model.predict(tmp_path)
