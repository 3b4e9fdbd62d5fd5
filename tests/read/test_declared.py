"""What the user declares wins over what the values suggest, with a note that names the file."""

import json

import numpy as np
import pytest
from folders import write
from motion import ACC, HEADER, TIMES, G, acceleration, names, read, table

from wearlab.cli import main
from wearlab.errors import WearlabError
from wearlab.study.folder import StudyFolder

HOPPING = 15 * np.sin(4 * np.pi * TIMES[:, None] + [0, 0.1, 0.2]) + [0, 0, 2]  # a mean of 0.2 g
SITES = names("time (s)", "wrist acc {a} (m/s^2)", "ankle acc {a} (m/s^2)")
STREAM = {"kind": "acceleration", "columns": [2, 3, 4], "unit": "m/s^2"}


def warnings_of(recording):
    return [note.kind for note in recording.notes if "run.csv" in note]


@pytest.mark.parametrize("is_described", [False, True])
@pytest.mark.parametrize(("values", "gravity"), [(HOPPING, True), (ACC, False)])
def test_declared_gravity_wins(values, gravity, is_described):
    text = table(HEADER, TIMES, values)
    assert read(text).streams["acceleration"].gravity is not gravity
    declared = {"gravity": gravity}
    recording = read(text, **{"streams": [STREAM | declared]} if is_described else declared)
    assert recording.streams["acceleration"].gravity is gravity
    np.testing.assert_allclose(recording.streams["acceleration"].values, values)
    assert warnings_of(recording) == ["gravity_disagrees"]


def test_declared_gravity_keeps_a_device_whose_rows_show_none():
    rows = np.stack([ACC, HOPPING], 1).reshape(-1, 3)
    text = table([*HEADER, "device"], TIMES.repeat(2), rows, ["wrist", "ankle"] * len(TIMES))
    assert [each.gravity for each in read(text, gravity=True).streams.values()] == [True, True]


@pytest.mark.parametrize("values", [HOPPING / 2, 2 * ACC], ids=["mean 1", "spinning"])
def test_a_declared_unit_wins_where_motion_can_explain_the_values(values):
    text = table(names("t", "a{a}"), TIMES, values)
    recording = read(text, acceleration_unit="m/s^2", gravity=True)
    np.testing.assert_allclose(recording.streams["acceleration"].values, values)
    assert "unit_disagrees" in warnings_of(recording)


@pytest.mark.parametrize(("values", "unit"), [(ACC, "g"), (ACC / G, "m/s^2")])
def test_a_declared_unit_that_is_ten_times_off_at_rest_is_refused(values, unit):
    with pytest.raises(WearlabError, match="fits neither gravity nor its absence"):
        read(table(names("t", "a{a}"), TIMES, values), acceleration_unit=unit, gravity=True)


def test_a_study_keeps_the_recordings_whose_values_disagree(tmp_path, capsys):
    files = {
        f"{person}/{label}.csv": table(SITES, TIMES, acceleration(TIMES + n), ankle)
        for n, person in enumerate(["anna", "bob"])
        for label, ankle in [("sit", ACC), ("stand", -ACC), ("hop", HOPPING)]
    }
    study = StudyFolder(pattern="{person}/{label}*", gravity=True)
    recordings = study.load(write(tmp_path, files)).recordings
    assert len(recordings) == 6
    assert all(stream.gravity for each in recordings for stream in each.streams.values())
    noted = [each.name for each in recordings if "seem to lack gravity" in " ".join(each.notes)]
    assert noted == ["anna/hop", "bob/hop"]
    assert main(["inspect", str(tmp_path / "bob/hop.csv"), "--gravity", "--json"]) == 0
    facts = json.loads(capsys.readouterr().out)
    assert all(each["gravity"] for each in facts["streams"].values())
    assert any("hop.csv: ankle acc x" in note for note in facts["notes"])
