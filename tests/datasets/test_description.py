"""Studies that a description explains, in the layouts of published data sets."""

import json
import shutil

import numpy as np
import pytest
import yaml
from folders import load, spans_of, write
from motion import ACC, CLEAN, GYRO, HEADER, TIMES, assert_is_the_motion, table
from running import ROOT

from wearlab.cli import main
from wearlab.errors import WearlabError
from wearlab.parts import build
from wearlab.study.folder import StudyFolder

G = 9.80665


def bare(*columns, delimiter=" ", end=""):
    rows = zip(*(np.reshape(each, (len(each), -1)).tolist() for each in columns), strict=True)
    return "".join(
        delimiter.join(str(c) for part in row for c in part) + end + "\n" for row in rows
    )


def source_of(name):
    return build(yaml.safe_load((ROOT / f"config/data/{name}.yaml").read_text("utf-8"))["source"])


HAPT = {
    f"RawData/{sensor}_exp0{n}_user0{n + 2}.txt": bare(values)
    for n in (1, 2)
    for sensor, values in (("acc", ACC / G), ("gyro", GYRO))
} | {"RawData/labels.txt": "1 3 1 1 75\n1 3 4 101 200\n2 4 5 51 100\n", "Train/y_train.txt": "1\n"}
SEGMENTS = np.split(np.tile(np.hstack([ACC, GYRO, GYRO]), 5), 4)
DSADS = {
    f"data/a{label}/p1/s{n}.txt": bare(rows, delimiter=",")
    for label, numbers in (("01", (8, 9, 10, 11)), ("12", (1, 2, 4, 5)))
    for n, rows in zip(numbers, SEGMENTS, strict=True)
}


@pytest.mark.parametrize("copy", ["folder", "zip", "zip in a folder", "zip in a zip"])
def test_a_described_set_reads_alike_however_it_is_wrapped(tmp_path, copy):
    path = write(tmp_path / "0/HAPT", HAPT).parent
    if copy != "folder":
        path = shutil.make_archive(tmp_path / "1/set", "zip", path)
    if copy == "zip in a zip":
        path = shutil.make_archive(tmp_path / "outer", "zip", tmp_path / "1")
    study = source_of("hapt").load(tmp_path / ("1" if copy == "zip in a folder" else path))
    assert {(each.name, each.person): spans_of(each) for each in study.recordings} == {
        ("exp01_user03", "3"): [[(0, 1.5, "walking"), (2, 4, "sitting")]],
        ("exp02_user04", "4"): [[(1, 2, "standing")]],
    }
    np.testing.assert_allclose(study.recordings[0].stream("acceleration").values, ACC)
    np.testing.assert_allclose(study.recordings[0].stream("gyroscope").values, GYRO)


def test_segments_are_joined_in_order_of_number_but_not_across_a_missing_one(tmp_path):
    study = source_of("dsads").load(write(tmp_path, DSADS))
    assert {each.name: spans_of(each) for each in study.recordings} == {
        "a01/p1/s8": [[(0, 8, "sitting")]],
        "a12/p1/s1": [[(0, 4, "running")]],
        "a12/p1/s4": [[(0, 4, "running")]],
    }
    assert len(study.recordings[0].streams) == 15
    np.testing.assert_allclose(study.recordings[0].stream("left_leg/acceleration").values, ACC)


def test_a_column_of_codes_by_position(tmp_path):
    codes = [0] * 64 + [1] * 64 + [2] * 72
    text = bare((np.arange(200) * 15.625).round(), *[(ACC / G * 1000).round()] * 3, codes)
    (recording,) = source_of("daphnet").load(write(tmp_path, {"S01R02.txt": text})).recordings
    assert list(recording.streams) == [f"{s}/acceleration" for s in ("ankle", "thigh", "trunk")]
    ((first, second),) = spans_of(recording)
    assert (first, second[2]) == ((1, 2, "no_freezing"), "freezing")


@pytest.mark.parametrize(
    ("name", "people", "recordings", "classes"),
    [("hapt", 30, 61, 12), ("dsads", 8, 152, 19), ("daphnet", 5, 7, 2)],
)
def test_the_published_sets_as_they_are(real_data, name, people, recordings, classes):
    source, path = source_of(name), real_data / f"{name}.zip"
    listings = source.survey(path).listings
    assert (len({each.person for each in listings}), len(listings)) == (people, recordings)
    found = source.read_listed(path, listings[0]).classes["activity"]
    assert set(found) <= set(source.label_names.values())
    assert len(source.label_names) == classes


def test_the_studys_reader_reads_a_new_recording_from_one_of_its_files(tmp_path):
    reader = build(json.loads(json.dumps(source_of("hapt").survey(write(tmp_path, HAPT)).reader)))
    (found,) = reader.find([tmp_path / "RawData/acc_exp01_user03.txt"])
    recording = reader.read(found.path, companions=found.companions)
    np.testing.assert_allclose(recording.stream("gyroscope").values, GYRO)


@pytest.mark.parametrize("in_chunks", [False, True])
def test_the_studys_reader_reads_a_file_from_elsewhere_by_its_header(tmp_path, in_chunks):
    reader = build(source_of("hapt").survey(write(tmp_path / "study", HAPT)).reader)
    path = write(tmp_path, {"acc_walk.csv": CLEAN}) / "acc_walk.csv"
    (recording,) = reader.parts(path) if in_chunks else [reader.read(path)]
    assert_is_the_motion(recording)


def test_a_file_of_several_people_is_split_by_a_column(tmp_path):
    labels = ["walk"] * 100 + ["sit"] * 100
    rows = (bare([n] * 200, labels, TIMES + n, ACC, delimiter=",", end=";") for n in (33, 7))
    description = (
        "time_column: 3\nacceleration_columns: [4, 5, 6]\nlabel_column: 2\nperson_column: 1\n"
    )
    study = load(tmp_path, {"raw.txt": "".join(rows), "study.yaml": description})
    assert {each.person: spans_of(each) for each in study.recordings} == {
        person: [[(0, 2, "walk"), (2, 4, "sit")]] for person in ("33", "7")
    }


def test_sites_in_a_folder_each_are_put_on_one_clock(tmp_path):
    late = table(HEADER, TIMES + 0.5, ACC)
    files = {"a7/anna-walk.csv": CLEAN, "b2/anna-walk.csv": late, "a7/bob-sit.csv": CLEAN}
    files |= {
        "a7/pilot-sit.csv": "",
        "study.yaml": 'files: "{site}/{person}-{label}"\nexclude: pilot*',
    }
    anna, bob = load(tmp_path, files, site_names={"a7": "wrist", "b2": "hip"}).recordings
    assert list(anna.streams) == list(bob.streams) == ["hip/acceleration", "wrist/acceleration"]
    assert anna.stream("hip/acceleration").times[0] == pytest.approx(0.5)
    assert (len(bob.stream("hip/acceleration")), len(bob.stream("wrist/acceleration"))) == (0, 200)


def test_a_description_may_lie_elsewhere_and_settings_win_over_it(tmp_path):
    text = "label_names: {010: no, 2: yes}\nclasses: [yes, no]\nrate_hz: 1e1"
    write(tmp_path, {"said.yaml": text})
    files = {f"{n}.csv": table([*HEADER[1:], "label"], ACC, [10] * 100 + [2.0] * 100) for n in "ab"}
    study = load(tmp_path / "study", files, description=str(tmp_path / "said.yaml"), rate_hz=50)
    assert study.classes == {"activity": ("yes", "no")}
    assert spans_of(study.recordings[0]) == [[(0, 2, "no"), (2, 4, "yes")]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("rate_Hz: 50", "study.yaml: rate_Hz is no setting. Did you mean 'rate_hz'"),
        ("rate_hz: fast", "study.yaml: rate_hz cannot be 'fast'"),
        ("rate_hz: 5\nrate_hz: 6", "line 2 says rate_hz a second time"),
        ("label_columns: {begin: 1}", "label_columns.begin cannot be 'begin'"),
        ("label_names: {1: [a]}", r"label_names.1 cannot be \['a'\]"),
        ("streams: [{kind: acceleration, columns: [1, 2, 3], unit: G}]", r"streams.\d.unit"),
        ("files: {person}.csv", "line 1 is no YAML.*quotes"),
        ('files: "{persn}"', "files: .*mean 'person'"),
        ('files: "x{person}"', "files: no file in .* fits 'x{person}'. It has anna-walk.csv"),
        ("label_column: state", "label_column: .*anna-walk.csv has no column 'state'"),
        ("label_files: marks", "label_files: no file"),
        ("sites: [hip]", "sites: there is no 'hip'"),
        ("a: &a [1]\nb: [*a, *a]", "line 2"),
        ("a: !!python/object/apply:os.getcwd []", "line 1 is no YAML"),
        ("[" * 1100, "no YAML"),
        ("- rate_hz", "key: value"),
    ],
    ids=lambda value: value[:20],
)
def test_a_mistake_is_named_by_its_key(tmp_path, text, message):
    with pytest.raises(WearlabError, match=message):
        load(tmp_path, {"anna-walk.csv": CLEAN, "study.yaml": text})


def test_inspect_shows_a_study_and_its_draft_reads_it_the_same(tmp_path, capsys):
    labels = "recording,start,end,label\nanna,0,1.5,walk\nbob,1,4,sit\n"
    before = load(tmp_path, {"anna.csv": CLEAN, "bob.csv": CLEAN, "labels.csv": labels})
    assert main(["inspect", str(tmp_path), "--json", "--draft", str(tmp_path / "study.yaml")]) == 0
    found = json.loads(capsys.readouterr().out)
    assert (found["people"], found["classes"]) == (["anna", "bob"], {"sit": 3, "walk": 1.5})
    assert {"streams", "label_times"} <= StudyFolder().survey(tmp_path).settings.keys()
    for old, new in zip(before.recordings, load(tmp_path, {}).recordings, strict=True):
        assert spans_of(old) == spans_of(new)
        np.testing.assert_array_equal(*(each.stream("acceleration").values for each in (old, new)))
    assert main(["inspect", str(tmp_path), "--draft", str(tmp_path / "study.yaml")]) == 2


def test_inspect_drafts_guesses_for_a_study_that_cannot_be_read(tmp_path, capsys):
    assert main(["inspect", str(write(tmp_path, HAPT))]) == 2
    printed = capsys.readouterr()
    assert "# files: '{sensor}_exp{recording}_user{person}.txt'" in printed.out
    assert "label_columns" in printed.err
