"""The light look at a study, and cohorts as they are published."""

import gzip
import json
from dataclasses import asdict

import numpy as np
import pytest
from folders import load, spans_of, write
from motion import ACC, CLEAN, GYRO, HEADER, TIMES, dates, table

from wearlab.errors import WearlabError
from wearlab.parts import build
from wearlab.read.source import Source
from wearlab.study.folder import StudyFolder

HEADING = "recording,start,end,label\n"
SLEEP, WALK = "7030 sleeping;MET 0.95", "leisure;17151 walking, slow;MET 2.0"
DAY = table(
    ["time", "x", "y", "z", "annotation"],
    dates("%Y-%m-%d %H:%M:%S.%L"),
    ACC / 9.80665,
    [""] * 50 + [SLEEP] * 50 + [""] * 50 + [f'"{WALK}"'] * 50,
).encode()
COHORT = {
    "P001.csv.gz": gzip.compress(DAY),
    "P002.csv.gz": gzip.compress(DAY),
    "metadata.csv": "pid,age,sex\nP001,38-52,F\nP002,18-29,M\n",
    "annotation-label-dictionary.csv": "annotation,label:Willetts2018,label:Walmsley2020\n"
    f'{SLEEP},sleep,sleep\n"{WALK}",walking,light\n5035 kitchen;MET 3.3,mixed,light\n',
}


def listings(folder, files):
    survey = StudyFolder().survey(write(folder, files))
    return {listing.name: json.dumps(asdict(listing)) for listing in survey.listings}


def test_a_listing_holds_nothing_of_other_people(tmp_path):
    rows = "bob,0,1.5,walk\ncy,2,3.5,sit\n"
    before = listings(tmp_path, {"bob.csv": CLEAN, "cy.csv": CLEAN, "labels.csv": HEADING + rows})
    rows = "anna,0.5,3.5,run\n" + rows.replace("3.5,sit", "3,lie")
    after = listings(tmp_path, {"anna.csv": CLEAN, "labels.csv": HEADING + rows})
    assert after["bob"] == before["bob"]
    assert after["cy"] != before["cy"]


def test_the_survey_reads_only_the_head_of_a_long_recording(tmp_path, monkeypatch):
    text = table(HEADER, np.arange(100_000) / 50, np.tile(ACC, (500, 1)))
    write(tmp_path, {"anna.csv": text, "labels.csv": HEADING + "anna,10,1900,walk\n"})
    chunks, deepest = Source.chunks, []

    def counted(source):
        total = 0
        for chunk in chunks(source):
            deepest.append(total := total + len(chunk))
            yield chunk

    monkeypatch.setattr(Source, "chunks", counted)
    (listing,) = StudyFolder().survey(tmp_path).listings
    assert max(deepest) < 0.7 * len(text)
    assert listing.size == len(text)
    assert spans_of(StudyFolder().read_listed(tmp_path, listing).recordings[0]) == [
        [(10, 1900, "walk")]
    ]


@pytest.mark.parametrize("content", [b"", b"\x01\x02" * 99, COHORT["P001.csv.gz"][:-300]])
def test_an_unreadable_file_is_named_and_the_others_are_listed(tmp_path, content):
    study = StudyFolder(label_names="Walmsley2020")
    survey = study.survey(write(tmp_path, COHORT | {"P003.csv.gz": content}))
    assert [listing.person for listing in survey.listings] == ["P001", "P002"]
    assert "P003.csv.gz" in survey.unreadable["P003.csv.gz"]


@pytest.mark.parametrize(
    ("column", "name"), [("Walmsley2020", "light"), ("label:Willetts2018", "walking")]
)
def test_a_dictionary_names_the_annotations(tmp_path, column, name):
    study = load(tmp_path, COHORT, label_names=column)
    assert [spans_of(each) for each in study.recordings] == [[[(1, 2, "sleep"), (3, 4, name)]]] * 2
    assert "no recordings: metadata" in " ".join(study.recordings[0].notes)


@pytest.mark.parametrize(
    ("column", "message"),
    [
        (None, r"label_names=Walmsley2020.*Willetts2018 \(3 classes\)"),
        ("Walmsley", "mean 'Walmsley2020'"),
        ({SLEEP: "sleep"}, "P001.csv.gz, row 151 has the label 'leisure"),
    ],
)
def test_annotations_without_a_class_are_refused(tmp_path, column, message):
    with pytest.raises(WearlabError, match=message):
        load(tmp_path, COHORT, label_names=column)


def test_a_recording_whose_column_is_blank_is_left_out(tmp_path):
    files = {
        f"{person}.csv": table([*HEADER, "label"], TIMES, ACC, [label] * 200)
        for person, label in [("anna", "Walk"), ("bob", ""), ("cy", "walk")]
    }
    study = load(tmp_path, files)
    assert [spans_of(each) for each in study.recordings] == [[[(0, 4, "Walk")]]] * 2
    assert "nothing labels them: bob" in study.recordings[0].notes[-1]


@pytest.mark.parametrize("is_at_rest", [False, True])
def test_the_studys_reader_gives_the_same_in_chunks_as_whole(tmp_path, monkeypatch, is_at_rest):
    """A gyroscope at rest does not show its unit, and takes that of the study's other files."""

    def text(acceleration, gyroscope):
        times = np.arange(len(acceleration)) / 50
        return table([*HEADER, "gyro_x", "gyro_y", "gyro_z"], times, acceleration, gyroscope)

    moving = text(np.tile(ACC, (20, 1)), np.tile(np.degrees(GYRO), (20, 1)))
    noise = np.random.default_rng(0).normal(0, 0.01, (2, 4000, 3))
    write(tmp_path, {"new.csv": text(noise[0] + [0, 0, 9.81], noise[1]) if is_at_rest else moving})
    study = write(tmp_path / "study", {"anna-walk.csv": moving, "bob-sit.csv": moving})
    reader = build(StudyFolder().survey(study).reader)
    monkeypatch.setattr("wearlab.read.limits.CHUNK_ROWS", 1000)
    monkeypatch.setattr("wearlab.read.source._CHUNK_BYTES", 1 << 16)
    whole, chunks = reader.read(tmp_path / "new.csv"), list(reader.parts(tmp_path / "new.csv"))
    assert (len(chunks) == 1) == is_at_rest
    assert ("read_as_usual" in [note.kind for note in chunks[-1].notes]) == is_at_rest
    gyroscope = np.concatenate([each.stream("gyroscope").values for each in chunks])
    np.testing.assert_array_equal(gyroscope, whole.stream("gyroscope").values)
