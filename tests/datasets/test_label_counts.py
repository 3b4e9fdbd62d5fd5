"""Every row of a label file, and every file of a study, is used or has a reason."""

import json
import os
import random
import subprocess
import sys
from collections import Counter

import numpy as np
import pytest
from folders import write
from motion import ACC, HEADER, table

from wearlab.cli import main
from wearlab.notes import Note
from wearlab.report.run_page import summarise_notes
from wearlab.study.entries import entries_by_patterns
from wearlab.study.folder import StudyFolder
from wearlab.study.overview import overview

EPOCH = 1_700_000_000
SIGNAL = table(HEADER, np.arange(200) / 10, ACC)
RECORDINGS = {"anna.csv": SIGNAL, "bob.csv": SIGNAL}
LABELS = "recording,start,end,label\nanna,0,10,walk\nanna,10,20,sit\nbob,0,10,walk\nbob,10,20,sit\n"
OTHERWISE = LABELS.replace("anna,10,20,sit", "anna,10,20,walk")


def look(folder, files, **settings):
    return overview(StudyFolder(**settings), write(folder, files))


def notes_of(found, kind):
    return [note for note in found.notes if note.kind == kind]


@pytest.mark.parametrize("seed", range(8))
def test_rows_read_are_those_used_and_those_left_out(tmp_path, seed):
    """A diary of anna's two recordings and bob's one, whose rows each get a fate at random."""
    chance, starts = random.Random(seed), {"anna": (0, 100), "bob": (0,)}
    files = {
        f"{who}_{start}.csv": table(HEADER, EPOCH + start + np.arange(200) / 10, ACC)
        for who, own in starts.items()
        for start in own
    }
    rows, left_out, used = [], Counter(), 0
    for who, first in ((who, first) for who, own in starts.items() for first in own):
        for start in range(EPOCH + first, EPOCH + first + 20):
            row = f"{who},{start},{start + 1},{chance.choice(['walk', 'sit'])}"
            fates = {
                "rows that start with #": [f"# {row}"],
                "rows of one cell": ["after lunch"],
                "rows without a recording": [row.replace(who, "carl")],
                "rows whose code means no label": [f"{who},{start},{start + 1},other"],
                "rows outside their recordings": [f"{who},{start + 50},{start + 51},sit"],
                "repeated rows": [row, row],
            }
            fate = chance.choice([*fates, *[""] * 6]) if start % 20 > 11 else ""
            rows += fates.get(fate, [row])
            left_out[fate] += 1
            used += fate in ("", "repeated rows")
    chance.shuffle(rows)
    files["diary.csv"] = "\n".join(["person,start,end,label", *rows])
    found = look(tmp_path, files, unlabelled=["other"])
    del left_out[""]
    assert found.label_files == {
        "diary.csv": {"read": len(rows), "used": used, "left_out": left_out}
    }
    assert used + left_out.total() == len(rows)
    assert found.labelled_s == pytest.approx(used, abs=0.4)


def test_rows_of_unreadable_and_excluded_recordings(tmp_path):
    files = RECORDINGS | {"carl.csv": "time,x,y,z\n", "dora.csv": SIGNAL}
    files["labels.csv"] = LABELS + "carl,0,5,sit\ndora,0,5,sit\ndora,5,9,walk\n"
    left_out = {"rows without a recording": 2, "rows of unreadable recordings": 1}
    found = look(tmp_path, files, exclude="dora*")
    assert found.label_files["labels.csv"] == {"read": 7, "used": 4, "left_out": left_out}


def test_a_table_named_after_someone_without_a_recording(tmp_path):
    rows = "start,end,label\n0,10,walk\n10,20,sit\n"
    found = look(tmp_path, RECORDINGS | {f"{n}_labels.csv": rows for n in ("anna", "bob", "carl")})
    assert found.label_files["carl_labels.csv"]["left_out"] == {"rows without a recording": 2}
    assert notes_of(found, "no_recording_of")[0].startswith("carl has no recording")


@pytest.mark.parametrize("copy", ["labels_old.csv", "labels (1).csv", "backup/labels.csv"])
def test_a_copy_that_disagrees_is_warned_of(tmp_path, copy):
    found = look(tmp_path, RECORDINGS | {"labels.csv": LABELS, copy: OTHERWISE})
    (note,) = notes_of(found, "labels_disagree")
    assert (note.severity, note.values["percent"]) == ("warning", 25)
    assert f"{copy}, line 3 (walk)" in note
    assert "labels.csv, line 3 (sit)" in note
    assert set(found.label_files) == {"labels.csv", copy}


def test_annotators_files_may_disagree(tmp_path):
    found = look(tmp_path, RECORDINGS | {"labels_kim.csv": LABELS, "labels_lee.csv": OTHERWISE})
    assert not [note for note in found.notes if note.kind.startswith("labels_")]


def test_contradicting_rows_do_not_label_more_than_all(tmp_path, capsys):
    write(tmp_path, RECORDINGS | {"labels.csv": LABELS + "bob,5,15,run\nanna,5,15,run\n"})
    assert main(["inspect", str(tmp_path)]) == 0
    text = capsys.readouterr().out
    assert "100% labelled" in text
    assert "labels.csv: 6 rows read, 6 used, 0 left out" in text
    assert "disagree on 50% of the labelled time" in text
    main(["inspect", "--json", str(tmp_path)])
    assert json.loads(capsys.readouterr().out)["label_files"]["labels.csv"]["read"] == 6


def test_each_unused_table_and_document_is_named(tmp_path):
    unused = {
        "diary.pdf": "unread_format",
        "notes.txt": "remark",
        "anna.eaf": "labels_elsewhere",
        "broken.ods": "no_label_table",
    }
    found = look(tmp_path, RECORDINGS | {"labels.csv": LABELS} | dict.fromkeys(unused, "words"))
    assert {n.values["names"]: n.kind for n in found.notes if n.kind in unused.values()} == unused
    assert found.unused_files == {why: [name] for name, why in unused.items()}


def test_printing_escapes_what_the_terminal_lacks(tmp_path):
    write(tmp_path, RECORDINGS | {"labels.csv": LABELS.replace("sit", "sit→stand")})
    command = [sys.executable, "-m", "wearlab", "inspect", tmp_path]
    environment = os.environ | {"PYTHONIOENCODING": "ascii"}
    assert b"sit\\u2192stand" in subprocess.check_output(command, env=environment)


def test_axivity_sessions_are_people_and_yaml_may_shout(tmp_path):
    names = ["51234_0000000217", "51234_0000000218", "60777_0000000217"]
    files = {f"{name}.csv": SIGNAL for name in names} | {"Study.YAML": "gravity:\xa0TRUE\n"}
    files["labels.csv"] = "recording,label\n" + "".join(f"{name},walk\n" for name in names)
    found = look(tmp_path, files)
    assert found.people == ["217", "218"]
    assert "\ngravity: true" in found.draft


def test_patterns_with_the_same_fields_join_only_different_sensors():
    names = [f"p1{night}_{sensor}.csv" for night in "ab" for sensor in ("acc", "gyro")]
    patterns = [name.replace("1", "{person}") for name in names]
    found = entries_by_patterns(names, patterns)
    assert [entry.files for entry in found] == [names[:2], names[2:]]
    assert len(entries_by_patterns(["p1a.csv", "p1b.csv"], ["p{person}a", "p{person}b"])) == 2


def test_a_warning_is_summed_up_once_for_its_kind():
    doubt, repair = (
        Note("gravity", "It may lack gravity.", severity="warning"),
        Note("gap", "Filled."),
    )
    notes = {"anna": [repair, doubt], "bob": [doubt]}
    assert summarise_notes(notes)["warnings"] == ["anna and 1 more: It may lack gravity."]
