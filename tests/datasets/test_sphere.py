import io
import json
import shutil
import zipfile

import numpy as np
import pandas as pd
import pytest

from wearlab.datasets.simulated.house import House
from wearlab.datasets.sphere import Sphere
from wearlab.errors import WearlabError
from wearlab.features.statistics import Statistics
from wearlab.label.ticks import Windows
from wearlab.label.votes import Votes
from wearlab.study.archive import Archive


def zipped(folder, path):
    shutil.make_archive(path.with_suffix(""), "zip", folder)
    return path


def targets_of(recording, classes):
    return Votes(variable="activity").label(recording, Windows().ticks(recording), classes)


def assert_same_streams(one, other):
    for name, stream in one.streams.items():
        np.testing.assert_array_equal(stream.values, other.streams[name].values)


def test_a_zip_and_a_folder_read_alike_and_labels_equal_the_targets_file(house, tmp_path):
    unpacked, packed = Sphere().load(house), Sphere().load(zipped(house, tmp_path / "s.zip"))
    assert [each.person for each in packed.recordings] == ["1", "2", "3", "4"]
    assert (packed.unlabelled[0].name, packed.unlabelled[0].person) == ("00005", "")
    for one, other in zip(unpacked.recordings, packed.recordings, strict=True):
        assert_same_streams(one, other)
        expected = pd.read_csv(house / "train" / one.name / "targets.csv").to_numpy()[:, 2:]
        np.testing.assert_allclose(targets_of(one, packed.classes["activity"]), expected, atol=1e-6)


def test_the_bristol_release_is_recognised_and_its_cameras_put_right(tmp_path):
    House(people=7, seconds=60, test_clips=1).write(source := tmp_path / "source")
    (source / "test/00008/meta.json").write_text(json.dumps({"end": 9, "annotators": [3, 5]}))
    right = Sphere().load(source)
    for record in (source / "train/00007", source / "test/00008"):
        kitchen, living = record / "video_kitchen.csv", record / "video_living_room.csv"
        texts = kitchen.read_text(), living.read_text()
        living.write_text(texts[0])
        kitchen.write_text(texts[1])
    with zipfile.ZipFile(tmp_path / "bristol.zip", "w") as outer:
        for part in ("train", "test"):
            outer.write(shutil.make_archive(tmp_path / part, "zip", source, part), f"{part}.zip")
    mended = Sphere().load(tmp_path / "bristol.zip")
    assert (right.release, mended.release) == ("DrivenData", "Bristol")
    assert len(right.recordings[6].streams["video_kitchen"]) != len(
        right.recordings[6].streams["video_living_room"]
    )
    for one, other in zip(
        right.recordings + right.unlabelled, mended.recordings + mended.unlabelled, strict=True
    ):
        assert_same_streams(one, other)


@pytest.mark.parametrize(
    ("file", "spoil", "problem"),
    [
        ("train/00002/pir.csv", None, "is missing"),
        ("train/00002/annotations_1.csv", None, "is missing"),
        ("train/00001/acceleration.csv", lambda text: text[:5000].rstrip("\n"), "cut short"),
        ("train/00001/acceleration.csv", lambda text: "", "header"),
        ("train/00001/acceleration.csv", lambda text: text + "1,2,x,4,5,6,7,8\n", "no number"),
        ("train/00003/targets.csv", lambda text: text[: text.index("\n50,") + 1], "stops at 50"),
        ("train/00003/annotations_0.csv", lambda text: text + "1,2,fly,0\n", "unknown name 'fly'"),
        ("test/00005/meta.json", lambda text: text[:10], "end"),
    ],
)
def test_a_bad_file_is_named_with_the_way_out(house, tmp_path, file, spoil, problem):
    path = shutil.copytree(house, tmp_path / "copy") / file
    path.write_text(spoil(path.read_text())) if spoil else path.unlink()
    with pytest.raises(WearlabError, match=f"{file} .*{problem}.*complete copy"):
        Sphere().load(tmp_path / "copy")


def test_a_truncated_or_corrupt_archive_is_named(house, tmp_path):
    path = zipped(house, tmp_path / "s.zip")
    whole = path.read_bytes()
    path.write_bytes(whole[: len(whole) // 2])
    with pytest.raises(WearlabError, match=r"s\.zip is cut short"):
        Sphere().load(path)
    inside = whole.index(b"train/00001/acceleration.csv") + 500
    path.write_bytes(whole[:inside] + bytes(50) + whole[inside + 50 :])
    with pytest.raises(WearlabError, match=r"acceleration\.csv cannot be unpacked"):
        Sphere().load(path)


def test_targets_and_statistics_equal_the_organisers(real_data):
    archive = Archive(real_data / "sphere.zip")
    dataset = Sphere(test_clips=1).load(archive.path)
    labelled = 0
    for recording in dataset.recordings:
        targets, columns = (
            pd.read_csv(io.BytesIO(archive.read(f"public_data/train/{recording.name}/{file}")))
            for file in ("targets.csv", "columns.csv")
        )
        shares = targets_of(recording, dataset.classes["activity"])
        np.testing.assert_allclose(shares[: len(targets)], targets.to_numpy()[:, 2:], atol=1e-12)
        labelled += np.isfinite(shares[:, 0]).sum()
        values, names = Statistics(min_samples=4).extract(recording, Windows().ticks(recording))
        ours = pd.DataFrame(values, columns=names)[: len(columns)]
        assert sorted(ours) == sorted(columns)
        # Theirs is NaN as soon as one of a second's packets missed the access point.
        medians = columns.filter(regex="rssi.*median").columns
        ours[medians] = ours[medians].where(columns[medians].notna())
        np.testing.assert_allclose(ours[list(columns)], columns, rtol=1e-6, atol=1e-6)
    assert labelled == 16_124


def test_both_real_releases_have_the_same_cameras(real_data):
    source = Sphere(people=[6, 7], test_clips=0)
    ours, theirs = (source.load(real_data / name) for name in ("sphere.zip", "bristol/sphere.zip"))
    assert theirs.release == "Bristol"
    for one, other in zip(ours.recordings, theirs.recordings, strict=True):
        for camera in ("video_kitchen", "video_living_room"):
            np.testing.assert_allclose(one.streams[camera].values, other.streams[camera].values)
