"""Studies in the layouts that people publish, read with little or nothing said."""

import json
import shutil

import numpy as np
import pytest
from folders import load, spans_of, write
from motion import ACC, CLEAN, GYRO, HEADER, TIMES, G, dates, table

from wearlab.datasets.simulated import devices
from wearlab.errors import WearlabError
from wearlab.parts import build
from wearlab.study.folder import StudyFolder

AXES = ["time", "x", "y", "z"]
LABELS = ["walk"] * 100 + ["sit"] * 100
WITH_LABELS = table([*HEADER, "label"], TIMES, ACC, LABELS)
SPANS = "start,end,label\n0,2,walk\n2,4,sit\n"
BOTH = [[(0, 2, "walk"), (2, 4, "sit")]]


def reader_of(folder):
    return build(json.loads(json.dumps(StudyFolder().survey(folder).reader)))


@pytest.mark.parametrize(
    ("path", "people"),
    [
        ("A_DeviceMotion_data/{label}_1{n}/sub_{n}.csv", ["sub_1", "sub_2"]),
        ("{label}/trial/mHealth_subject{n}.csv", ["subject1", "subject2"]),
        ("set/S00{n}_{label}.csv", ["S001", "S002"]),
        ("my_study/n{n}/{label}.csv", ["n1", "n2"]),
        ("proband{n}/data/acc_{label}_csv.csv", ["proband1", "proband2"]),
    ],
)
def test_people_and_labels_in_paths(tmp_path, path, people):
    files = {path.format(n=n, label=label): CLEAN for n in (1, 2) for label in ("dws", "wlk")}
    found = {(e.person, spans_of(e)[0][0][2]) for e in load(tmp_path, files).recordings}
    assert found == {(person, label) for person in people for label in ("dws", "wlk")}


def test_one_persons_folder_is_not_taken_for_a_wrapper(tmp_path):
    files = {f"anna/{label}/{n}.csv": CLEAN for n in (1, 2) for label in ("walk", "sit")}
    assert {each.person for each in load(tmp_path, files).recordings} == {"anna"}


def test_the_folder_in_a_zip_is_no_person(tmp_path):
    write(tmp_path / "in/harvest", {"anna.csv": WITH_LABELS, "bob.csv": WITH_LABELS})
    path = tmp_path / shutil.make_archive(tmp_path / "set", "zip", tmp_path / "in")
    assert [each.person for each in StudyFolder().load(path).recordings] == ["anna", "bob"]


def test_folders_named_after_labels_are_no_people(tmp_path):
    texts = {code: table([*HEADER, "label"], TIMES, ACC, [code] * 200) for code in ("WAL", "CSO")}
    files = {f"{code}/{code}_{n}_1.csv": text for code, text in texts.items() for n in (7, 8)}
    assert {each.person for each in load(tmp_path, files).recordings} == {"7", "8"}


def test_a_column_with_one_user_for_all_names_nobody(tmp_path):
    text = table([*HEADER, "user"], TIMES, ACC, ["default"] * 200)
    study = load(tmp_path, {"anna-walk.csv": text, "bob-sit.csv": text})
    assert [each.person for each in study.recordings] == ["anna", "bob"]


def test_a_file_of_everyone_is_parted_by_its_column_of_people(tmp_path, monkeypatch):
    monkeypatch.setattr("wearlab.read.source._FIRST_CHUNK_BYTES", 20_000)
    monkeypatch.setattr("wearlab.read.source._CHUNK_BYTES", 9_000)
    rows = (table([], TIMES, ACC, LABELS, [f"u{n}"] * 200) for n in range(4))
    study = load(tmp_path, {"all.csv": ",".join([*HEADER, "gt", "User\n"]) + "".join(rows)})
    assert {e.person: spans_of(e) for e in study.recordings} == {f"u{n}": BOTH for n in range(4)}
    assert 0 not in StudyFolder().survey(tmp_path).listings[-1].details["blocks"]


def test_a_label_in_a_column_does_not_span_a_gap(tmp_path):
    text = table([*HEADER, "label"], TIMES + 60 * (TIMES >= 1), ACC, LABELS)
    (own,) = load(tmp_path, {"anna.csv": text}).recordings[0].annotations["activity"]
    np.testing.assert_allclose([own.starts, own.ends], [[0, 61, 62], [1, 62, 64]])


@pytest.mark.parametrize(
    ("path", "labels"),
    [
        ("{who}_{site}.csv", {"anna.labels.csv": SPANS, "bob.labels.csv": SPANS}),
        ("{who}/{site}.csv", {"anna/labels.csv": SPANS, "bob/labels.csv": SPANS}),
        ("{who}/{site}/Accelerometer.csv", {"labels/anna.csv": SPANS, "labels/bob.csv": SPANS}),
        (
            "{who}_{site}.csv",
            {f"{name}.labels.csv": SPANS for name in ("anna_wrist", "anna_ankle", "bob_wrist")},
        ),
    ],
)
def test_files_named_after_places_are_sites_and_may_be_lacking(tmp_path, path, labels):
    ankle = table(HEADER, TIMES, -ACC)
    worn = [("anna", "wrist", CLEAN), ("anna", "ankle", ankle), ("bob", "wrist", CLEAN)]
    files = {path.format(who=who, site=site): text for who, site, text in worn}
    anna, bob = load(tmp_path, files | labels).recordings
    assert (anna.person, bob.person, spans_of(anna)[0]) == ("anna", "bob", BOTH[0])
    np.testing.assert_allclose(anna.stream("ankle/acceleration").values, -ACC)
    np.testing.assert_allclose(bob.stream("wrist/acceleration").values, ACC)
    assert not len(bob.stream("ankle/acceleration"))
    assert "The ankle/acceleration is lacking in bob." in anna.notes

    reader = reader_of(tmp_path)
    both, one = reader.find(tmp_path / name for name in files)
    assert (both.name, one.name) == ("anna", "bob")
    assert len(reader.read(both.path, companions=both.companions).streams) == 2
    assert next(reader.parts(one.path)).stream("acceleration").site == "wrist"


@pytest.mark.parametrize(
    ("files", "settings"),
    [
        ({"a_left.csv": CLEAN, "a_left.labels.csv": SPANS, "a_right.csv": WITH_LABELS}, {}),
        ({"a_turn_left.csv": CLEAN, "a_turn_right.csv": CLEAN}, {}),
        ({"a_hip.csv": WITH_LABELS, "a_hand.csv": WITH_LABELS}, {"join_sites": False}),
        ({"a_hip.csv": WITH_LABELS, "a_hand.csv": WITH_LABELS}, {"sites": "first"}),
        (
            {
                "a_hip.csv": WITH_LABELS,
                "a_hand.csv": table([*HEADER, "label"], TIMES + 9, ACC, LABELS),
            },
            {},
        ),
    ],
    ids=["other labels", "sides as labels", "said", "one sensor", "another time"],
)
def test_files_named_after_places_that_stay_apart(tmp_path, files, settings):
    if "a_left.csv" in files:
        files = files | {"a_right.labels.csv": SPANS.replace("2", "3")}
    study = load(tmp_path, files, **settings)
    assert [list(each.streams) for each in study.recordings] == [["acceleration"]] * 2


def test_a_folder_for_each_sensor(tmp_path):
    texts = {"acc": table(AXES, TIMES, ACC), "gyro": table(AXES, TIMES, GYRO)}
    files = {f"{s}/{name}.csv": texts[s] for s in texts for name in ("anna-walk", "bob-sit")}
    study = load(tmp_path, files)
    assert [each.person for each in study.recordings] == ["anna", "bob"]
    np.testing.assert_allclose(study.recordings[0].stream("gyroscope").values, GYRO)
    assert [len(each.companions) for each in reader_of(tmp_path).find([tmp_path])] == [1, 1]


def test_sites_in_a_folder_for_each_sensor_and_label(tmp_path):
    texts = {("acc", "acc"): table(AXES, TIMES, ACC), ("gyr", "Gyro"): table(AXES, TIMES, GYRO)}
    files = {
        f"p1/{folder}_walk_csv/{sensor}_walk_{site}.csv": text
        for (folder, sensor), text in texts.items()
        for site in ("head", "shin")
    }
    pattern = "{person}/*/{sensor}_{label}_{site}.csv"
    (recording,) = StudyFolder(files=pattern).load(write(tmp_path, files)).recordings
    np.testing.assert_allclose(recording.stream("shin/gyroscope").values, GYRO)
    assert len(recording.streams) == 4


def test_a_gyroscope_at_rest_takes_the_studys_unit_in_training_and_later(tmp_path):
    header = [*HEADER, "gyro_x", "gyro_y", "gyro_z"]
    still = table(header, TIMES, ACC[0] + ACC / 1e3, GYRO / 100)
    files = {"anna-walk.csv": table(header, TIMES, ACC, np.degrees(GYRO)), "bob-lie.csv": still}
    _, bob = load(tmp_path / "study", files).recordings
    new = write(tmp_path, {"new.csv": still}) / "new.csv"
    for recording in (bob, next(reader_of(tmp_path / "study").parts(new))):
        np.testing.assert_allclose(recording.stream("gyroscope").values, np.radians(GYRO / 100))


def test_a_sensor_that_rests_or_is_off_at_first_is_not_lost(tmp_path, monkeypatch):
    monkeypatch.setattr("wearlab.study.heads._LARGE_BYTES", 12_000)
    late = np.where(TIMES[:, None] < 1.5, np.nan, np.degrees(GYRO))
    text = table([*HEADER, "gyro_x", "gyro_y", "gyro_z", "battery"], TIMES, ACC, late, TIMES * 0)
    (anna,) = load(tmp_path, {"anna-walk.csv": text}).recordings
    np.testing.assert_allclose(anna.stream("gyroscope").values, GYRO[75:])
    assert any(note.startswith("Not read") and "battery" in note for note in anna.notes)


def test_a_file_whose_values_show_another_unit_keeps_it(tmp_path):
    files = {f"{name}-walk.csv": table(AXES, TIMES, ACC) for name in "abc"}
    study = load(tmp_path, files | {"d-sit.csv": table(AXES, TIMES, ACC / 9.80665)})
    np.testing.assert_allclose(study.recordings[-1].stream("acceleration").values, ACC)


def test_a_diary_labels_each_of_a_persons_recordings_by_its_time(tmp_path):
    days = {"P1/mon": 11, "P1/tue": 12, "P1/wed": 13, "P2/mon": 11}
    files = {
        f"{name}.csv": table(HEADER, dates("%F %T.%L", f"2024-03-{day} 10:00:00"), ACC)
        for name, day in days.items()
    }
    files["diary.csv"] = (
        "participant,start,end,activity\n"
        "P1,2024-03-11 09:00:00,2024-03-11 10:00:03,walk\n"
        "P1,2024-03-12 10:00:01,2024-03-12 10:00:04,sit\n"
        "P2,2024-03-11 10:00:00,2024-03-11 10:00:04,sit\n"
    )
    found = {}
    for each in load(tmp_path, files).recordings:
        (own,) = each.annotations["activity"]
        found[each.name] = (each.person, max(own.starts[0], 0), own.ends[0], *own.labels)
    assert found == {
        "P1/mon": ("P1", 0, 3, "walk"),
        "tue": ("P1", 1, 4, "sit"),
        "P2/mon": ("P2", 0, 4, "sit"),
    }


@pytest.mark.parametrize("text", ["A walking\nB sitting\n", "walking = A\nsitting = B\n"])
def test_a_list_of_codes_either_way_round(tmp_path, text):
    files = {"anna-A.csv": CLEAN, "bob-B.csv": CLEAN, "activity_labels.txt": text}
    files |= {"raw_about.txt": "Examples: 1,098\nWalking: 424 (38.6%)\n", "firmware.bin": b"\0\1"}
    assert load(tmp_path, files).classes == {"activity": ("A", "B")}
    named = load(tmp_path, {}, label_names="activity_labels.txt")
    assert named.classes == {"activity": ("sitting", "walking")}


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({f"acc_{axis}_train.txt": "0.1 " * 128 + "\n" for axis in "xyz"}, "windows of one axis"),
        ({"a1t1.mat": b"MATLAB"}, "a1t1.mat holds no samples"),
        ({"a-b.txt": table([], ACC, ACC)}, r"acceleration_columns=\[2,3,4\]' data.source.\w+=g"),
    ],
)
def test_what_cannot_be_read_says_why(tmp_path, files, message):
    with pytest.raises(WearlabError, match=message):
        load(tmp_path, files)


def test_devices_own_files_with_a_label_table(tmp_path, real_data):
    names = {"P1_001.cwa": "ax3.cwa", "P2_001.bin": "geneactiv.bin", "P3_001.gt3x": "link.gt3x"}
    files = {new: (real_data / "devices" / name).read_bytes() for new, name in names.items()}
    rows = "".join(f"P{n},2,20,walk\n" for n in (1, 2, 3))
    study = load(tmp_path, files | {"labels.csv": "person,start,end,label\n" + rows})
    assert {e.person: spans_of(e) for e in study.recordings} == {
        f"P{n}": [[(2, 20, "walk")]] for n in (1, 2, 3)
    }


def test_a_devices_temperature_is_used_only_if_named(tmp_path):
    files = {f"P{n}.cwa": devices.cwa(np.resize(ACC, (800, 3)) / G) for n in (1, 2)}
    files["labels.csv"] = "person,start,end,label\nP1,1,5,walk\nP2,1,5,sit\n"
    assert list(load(tmp_path, files).recordings[0].streams) == ["acceleration"]
    named = ["acceleration", "temperature"]
    assert list(load(tmp_path, files, sensors=named).recordings[0].streams) == named
