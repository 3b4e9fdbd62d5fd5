"""One walk of a study's folders and archives serves `run`, `inspect` and `predict`."""

import json
import shutil

import pytest
from folders import write
from motion import CLEAN

from wearlab.cli import main
from wearlab.folders import walk
from wearlab.read.file import FileReader
from wearlab.study.folder import StudyFolder

STUDY = {f"{who}/{what}.csv": CLEAN for who in ("anna", "bob") for what in ("sit", "walk")}
EVENTS = "recording,start,end,label\nanna/sit,0.000000000,2.0,run\n"


def inspected(path, capsys):
    assert main(["inspect", str(path), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_linked_folder_is_read_once_by_every_command(tmp_path, capsys):
    study = write(tmp_path / "study", STUDY)
    (study / "bob").rename(tmp_path / "disk")
    (study / "bob").symlink_to(tmp_path / "disk")
    (study / "copy").symlink_to(tmp_path / "disk")
    (study / "alias").symlink_to(study / "anna")
    survey = StudyFolder().survey(study)
    assert [each.files for each in survey.listings] == [[name] for name in STUDY]
    (note,) = (note for note in survey.notes if note.kind == "repeated_folder")
    assert note.values["names"] == "alias, copy"
    assert [each.path for each in FileReader().find([study])] == [study / name for name in STUDY]
    assert inspected(study, capsys)["people"] == ["anna", "bob"]


@pytest.mark.parametrize(
    ("target", "kind"),
    [
        (".", "link_loop"),
        ("..", "link_loop"),
        ("../..", "link_loop"),
        ("link", "broken_link"),
        ("gone", "broken_link"),
    ],
)
def test_a_link_that_loops_or_leads_nowhere_is_named_and_not_followed(tmp_path, target, kind):
    study = write(tmp_path / "study", STUDY)
    write(tmp_path, {"other.csv": CLEAN})
    (study / "anna/link").symlink_to(target)
    found = walk(study)
    assert found.names == list(STUDY)
    assert [(n.kind, n.severity, n.values["names"]) for n in found.notes()] == [
        (kind, "warning", "anna/link")
    ]


def test_own_outputs_are_named_and_left_out(tmp_path):
    before = StudyFolder().survey(write(tmp_path, STUDY)).listings
    results = {"results/cache/memo/0": "", "results/run/held_out.csv": CLEAN}
    survey = StudyFolder().survey(write(tmp_path, {"events.csv": EVENTS} | results))
    assert survey.listings == before
    assert "Left out, since they are wearlab's own output: events.csv, results." in survey.notes
    assert len(FileReader().find([tmp_path])) == len(STUDY)


def test_an_own_output_is_read_as_labels_if_the_user_names_it(tmp_path):
    study = StudyFolder(label_files="events.csv").load(
        write(tmp_path, STUDY | {"events.csv": EVENTS})
    )
    assert study.classes == {"activity": ("run",)}


def test_inspect_takes_a_zip_within_a_zip_as_a_run_does(tmp_path, capsys):
    shutil.make_archive(tmp_path / "outer/inner", "zip", write(tmp_path / "study", STUDY))
    shutil.make_archive(tmp_path / "nested", "zip", tmp_path / "outer")
    found = inspected(tmp_path / "nested.zip", capsys)
    assert found["people"] == ["anna", "bob"]
    assert found["recordings"] == len(StudyFolder().survey(tmp_path / "nested.zip").listings) == 4
