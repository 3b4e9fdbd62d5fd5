"""Users' own studies, in the layouts that people choose."""

import numpy as np
import pytest
from folders import load, spans_of
from hypothesis import given, settings
from hypothesis import strategies as st
from motion import ACC, CLEAN, GYRO, HEADER, TIMES, dates, table

from wearlab.errors import WearlabError

EPOCH_MS = 1_710_424_798_000  # 2024-03-14 13:59:58
STAMPED = table(["timestamp", *HEADER[1:]], EPOCH_MS + 20 * np.arange(200), ACC)
TURNS = table(["time (s)", "x (rad/s)", "y (rad/s)", "z (rad/s)"], TIMES, GYRO)
SPANS = [(0.0, 1.5, "walk"), (2.0, 3.5, "sit")]
ROWS = "0,1.5,walk\n2,3.5,sit\n"
OWN = "start,end,label\n" + ROWS


def rows_for(*prefixes):
    return "".join(f"{prefix},{row}\n" for prefix in prefixes for row in ROWS.split())


def both(*patterns):
    """Files for anna and bob; those with `label` in their name hold labels."""
    return {p.format(n): OWN if "label" in p else CLEAN for p in patterns for n in ("anna", "bob")}


LAYOUTS = {
    "one table": {"1.csv": CLEAN, "002.csv": CLEAN, "README.txt": "1 2 3"}
    | {"labels.csv": "recording,person,start,end,label\n" + rows_for("1.csv,anna", "2,bob")},
    "people apart": {"data/a.csv": CLEAN, "data/b.csv": CLEAN}
    | {"marks.csv": "File,Begin,Stop,Activity\n" + rows_for("C:\\study\\data\\a.csv", "B")}
    | {"people.csv": "file;subject;age\na;anna;31\nb;bob;40\n"},
    "same names": both("{}/day.csv")
    | {"labels.csv": "file,person,start,end,label\n" + rows_for("day.csv,anna", "bob/day,bob")},
    "by person alone": both("{}.csv")
    | {"labels.csv": "person,start,end,label\n" + rows_for("anna", "bob")},
    "beside": both("{}_1.csv", "{}_1.labels.csv"),
    "in a folder of labels": both("recordings/{}.csv", "labels/{}.csv"),
    "a folder a person": both("{}/wrist.csv", "{}/labels.csv"),
    "an export a person": both("{}/Accelerometer.csv", "{}/labels.csv"),
    "a column": {
        f"{number}.csv": table(
            [*HEADER, "Activity", "subject"],
            *(TIMES, ACC, ["walk"] * 75 + [""] * 25 + ["sit"] * 75 + [""] * 25, [person] * 200),
        )
        for number, person in enumerate(["anna", "bob"])
    },
}


@pytest.mark.parametrize("layout", LAYOUTS)
def test_layouts_with_intervals(tmp_path, layout):
    study = load(tmp_path, LAYOUTS[layout])
    assert study.classes == {"activity": ("sit", "walk")}
    assert sorted(recording.person for recording in study.recordings) == ["anna", "bob"]
    assert len({recording.name for recording in study.recordings}) == 2
    assert [spans_of(recording) for recording in study.recordings] == [[SPANS]] * 2


@pytest.mark.parametrize(
    ("name", "pattern"),
    [
        ("{person}-{label}-30s-v1.csv", None),
        ("{person}_{label}_2.csv", None),
        ("{person}/{label}.csv", None),
        ("{person}/{label}/2024-03-04.csv", None),
        ("{label}/{person}_1.csv", None),
        ("x{label}.{person}.csv", "x{label}.{person}"),
    ],
)
def test_one_label_a_file_by_its_path(tmp_path, name, pattern):
    pairs = {(person, label) for person in ("anna", "bob") for label in ("sit", "walk_fast")}
    study = load(
        tmp_path, {name.format(person=p, label=a): CLEAN for p, a in pairs}, pattern=pattern
    )
    assert {(each.person, spans_of(each)[0][0]) for each in study.recordings} == {
        (person, (0, 4, label)) for person, label in pairs
    }


def test_one_label_a_file_by_a_table_with_separate_gyroscopes(tmp_path):
    files = {"a_acc.csv": CLEAN, "a_gyro.csv": TURNS, "b.csv": CLEAN, "b-gyro.csv": TURNS}
    labels = "\ufeffMy study\r\n\r\nFILE;PERSON;LABEL\r\na;Anna;Walk\r\n;;\r\nb.CSV;Bob;walk \r\n"
    study = load(tmp_path, files | {"spare.csv": CLEAN, "labels.csv": labels})
    assert [spans_of(each) for each in study.recordings] == [[[(0, 4, "Walk")]]] * 2
    assert list(study.recordings[0].streams) == ["acceleration", "gyroscope"]
    assert "spare" in study.recordings[0].notes[0]


def test_annotators_by_column_and_by_file(tmp_path):
    by_column = "annotator,start,end,label\n" + rows_for("x", "y")
    files = {"a.csv": CLEAN, "a.labels.csv": by_column, "a.labels.zoe.csv": OWN}
    assert spans_of(load(tmp_path, files).recordings[0]) == [SPANS] * 3


EDGES = np.array([0, 1.5, 2, 3.5])


@pytest.mark.parametrize(
    ("header", "edges", "options"),
    [
        ("start;end", [str(edge).replace(".", ",") for edge in EDGES], {}),
        ("start;end", (EPOCH_MS + EDGES * 1000).astype(int), {}),
        ("start;end", EPOCH_MS / 1000 + EDGES, {}),
        ("start_ms;end_ms", EDGES * 1000, {}),
        ("start;duration", [0, 1.5, 2, 1.5], {}),
        ("start_row;end_row", [0, 75, 100, 175], {}),
        ("start;end", [1, 76, 101, 176], {"label_times": "rows", "first_row": 1}),
        ("Start Time;End Time", dates("%Y-%m-%d %H:%M:%S.%L", times=EDGES), {}),
        ("from;to", dates("%m/%d/%Y %I:%M:%S.%L %p", times=EDGES), {}),
        ("start;end", dates("%H:%M:%S.%L", times=EDGES), {}),
        ("start;end", dates("%M:%S.%L", "2024-01-01", EDGES), {}),
    ],
)
def test_ways_of_writing_a_labels_time(tmp_path, header, edges, options):
    labels = "{};label\n{};{};walk\n{};{};sit\n".format(header, *edges)
    study = load(tmp_path, {"a.csv": STAMPED, "labels.csv": labels}, **options)
    assert spans_of(study.recordings[0]) == [SPANS]


@settings(max_examples=25)
@given(
    st.integers(3, 80),
    st.integers(90, 195),
    st.sampled_from([-(10**12), -130, 70_007]),
    st.booleans(),
)
def test_a_label_on_a_wrong_stamp_stays_on_its_row(tmp_path_factory, first, stop, off, by_rows):
    stamps = EPOCH_MS + 20 * np.arange(200)
    stamps[[first, stop]] += off
    labels = (
        f"start_row,end_row\n{first},{stop}"
        if by_rows
        else f"start,end\n{stamps[first]},{stamps[stop]}"
    )
    files = {"a.csv": table(["timestamp", *HEADER[1:]], stamps, ACC), "labels.csv": labels}
    study = load(tmp_path_factory.mktemp("s"), files, background="ground", default_label="step")
    start, end = TIMES[[first, stop]].round(6)
    assert study.classes["activity"] == ("ground", "step")
    assert spans_of(study.recordings[0]) == [
        [(0, start, "ground"), (start, end, "step"), (end, 4, "ground")]
    ]


def test_background_only_near_marks(tmp_path):
    files = {"a.csv": CLEAN, "labels.csv": "start,end,label\n0.1,1,a\n3,3.5,a\n"}
    (spans,) = spans_of(
        load(tmp_path, files, background="b", background_within_s=0.25).recordings[0]
    )
    assert [span[:2] for span in spans if span[2] == "b"] == [
        (0, 0.1),
        (1, 1.25),
        (2.75, 3),
        (3.5, 3.75),
    ]


TABLE = "recording,person,start,end,label\n" + rows_for("anna,anna", "bob,bob")


@pytest.mark.parametrize(
    ("files", "options", "message"),
    [
        ({}, {}, "Nothing says what .*anna.csv holds"),
        ({"labels.csv": TABLE + "bob,bob,50.5,60,sit"}, {}, "line 6.*outside bob.*lasts 4.00 s"),
        ({"labels.csv": TABLE + "bob,bob,3,2,sit"}, {}, "line 6.*does not end after"),
        ({"labels.csv": TABLE + "bob,bob,3,soon,sit"}, {}, "line 6.*'soon'"),
        ({"labels.csv": TABLE + "bob,bob,1.5,2,wlak"}, {}, "line 6.*'wlak'.*mean 'walk'"),
        ({"labels.csv": TABLE}, {"classes": ["walk", "run"]}, "line 3.*unknown label 'sit'"),
        ({"labels.csv": TABLE + "bobb,bob,1,2,sit"}, {}, "no recording 'bobb'.*mean 'bob'"),
        ({"labels.csv": TABLE + "bob,anna,1,2,sit"}, {}, "of one person"),
        ({"labels.csv": TABLE.replace("sit", "сидит").encode("cp1251")}, {}, "source.encoding"),
        ({"labels.csv": ROWS}, {}, "no header"),
        ({"labels.csv": OWN}, {}, "any of 2 recordings"),
        ({"anna.labels.csv": "start,end\n0,1\n"}, {}, "default_label"),
        ({"anna.labels.csv": "start,end,label\n50,150,a\n"}, {}, "label_times=rows"),
        ({"labels.csv": TABLE, "bob.csv": table(HEADER[1:], ACC)}, {}, "source.rate_hz"),
        ({"labels.csv": TABLE, "bob.csv": table(HEADER, TIMES, GYRO)}, {}, "bob does not"),
        ({"labels.csv": TABLE}, {"sensors": ["gyroscope"]}, "anna has no gyroscope"),
        (
            {"bob.csv": table(HEADER, TIMES + 1, ACC), "bob.labels.csv": "start,end,label\n2,3,a"},
            {},
            "label_times=seconds.*label_times=timestamps",
        ),
    ],
)
def test_mistakes_say_what_to_do(tmp_path, files, options, message):
    with pytest.raises(WearlabError, match=message):
        load(tmp_path, both("{}.csv") | files, **options)
