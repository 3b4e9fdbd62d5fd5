"""A table of participants gives each recording its outcome, or names the cell that is wrong."""

import numpy as np
import pytest

from wearlab.errors import WearlabError
from wearlab.study.outcomes import OutcomeFolder

TIMES = np.arange(100) / 50
SAMPLES = np.column_stack([TIMES, np.sin(9 * TIMES), np.cos(7 * TIMES), 9.8 + np.sin(5 * TIMES)])


def survey(folder, table, files="a b c", name="participants.csv", **settings):
    for file in files.split():
        (path := folder / f"{file}.csv").parent.mkdir(parents=True, exist_ok=True)
        np.savetxt(path, SAMPLES, "%.3f", ",", header="time,ax,ay,az", comments="")
    (folder / name).write_text(table.replace(" ", "\n") + "\n")
    return OutcomeFolder(**settings).survey(folder)


def outcomes(found):
    return sorted((each.person, each.details["outcome"]) for each in found.listings)


@pytest.mark.parametrize(
    ("files", "people"),
    [
        ("sub-01/motion/sub-01_task-walk sub-02/motion/sub-02_task-walk", ["sub-01", "sub-02"]),
        ("PD_001_walk PD_002_walk", ["PD_001", "PD_002"]),
        ("lab_anna lab_bob", ["Anna", "Bob"]),
        ("1-2 2-1", ["01", "02"]),
        ("p1 p10", ["p1", "p10"]),
    ],
)
def test_people_are_found_in_the_paths(tmp_path, files, people):
    table = "participant_id\tgroup {}\tnone {}\till".format(*people)
    found = survey(tmp_path, table, files, "participants.tsv")
    assert outcomes(found) == list(zip(people, ["none", "ill"], strict=True))
    assert found.level == "person"


def test_everyone_without_a_value_a_row_or_a_recording_is_named(tmp_path):
    found = survey(tmp_path, "id,group 1,x 2,y 3,n/a 4,x", "1-1 2-1 3-1 7-2")
    assert outcomes(found) == [("1", "x"), ("2", "y")]
    named = {note.kind: note.values["names"] for note in found.notes if note.severity == "warning"}
    assert named == {"no_outcome": "3", "not_listed": "7-2", "not_recorded": "4"}


def test_a_column_of_recordings_gives_each_its_own_outcome(tmp_path):
    table = "person,file,state a,a/1.csv,on a,a/2.csv,off b,b/1.csv,off"
    found = survey(tmp_path, table, "a/1 a/2 b/1")
    assert [each.details["outcome"] for each in found.listings] == ["on", "off", "off"]
    assert found.level == "recording"


@pytest.mark.parametrize(
    ("cells", "settings", "values", "numeric"),
    [
        ("1,5 2,25 3", {}, ["1.5", "2.25", "3"], True),
        ("0 1.0 1", {}, ["0", "1", "1"], False),
        ("0 1 1", {"numeric": True}, ["0", "1", "1"], True),
        ("1.5 NC 3", {"unlabelled": ["NC"]}, ["1.5", "3"], True),
        ("PD pd PD", {}, ["PD"] * 3, False),
    ],
)
def test_the_outcome_is_a_number_or_classes(tmp_path, cells, settings, values, numeric):
    rows = (f"{person};{cell}" for person, cell in zip("abc", cells.split(), strict=True))
    found = survey(tmp_path, " ".join(["person;score", *rows]), **settings)
    assert [value for _, value in outcomes(found)] == values
    assert found.settings["numeric"] == numeric


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("person,age a,30.5 b,old c,41", "line 3, column 'age' has 'old'"),
        ("person,age a,30.5 b,20 a,41", "line 4, column 'age': 'a' is listed twice.* line 2"),
        ("person,age a,30,5 b,20 c,41", "line 2 has more cells"),
        ("person,age,sex a,1,F b,2,F", "label_column. It has person, age, sex"),
        ("person,age x,1 y,2", "No recording has a value of 'age'"),
    ],
)
def test_a_bad_cell_is_named(tmp_path, table, message):
    with pytest.raises(WearlabError, match=message):
        survey(tmp_path, table)


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ("person,age a,7.5 b,7.5 z,9", "line 2, column 'age': the target never varies"),
        (
            "person,group a,x b,x c,x d,y",
            "line 5, column 'group': too few people have the class 'y'",
        ),
    ],
)
def test_a_study_that_can_only_be_scored_says_why(tmp_path, table, message):
    assert message in survey(tmp_path, table, "a b c d").untrainable


def test_other_columns_are_inputs_only_on_request(tmp_path):
    table = "person,label,age,sex a,x,30,F b,y,NC,M c,y,50,"
    plain = survey(tmp_path, table).listings[1].details
    assert (plain["inputs"], plain["rivals"]) == ({}, {"age": None, "sex": "M"})
    asked = survey(tmp_path, table, covariates=["sex"]).listings[1].details
    assert (asked["inputs"], asked["rivals"]) == ({"sex:F": 0, "sex:M": 1}, {"age": None})
    with pytest.raises(WearlabError, match="cannot be an input"):
        survey(tmp_path, table, covariates=["label"])
