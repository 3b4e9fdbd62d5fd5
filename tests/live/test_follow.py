import asyncio
import os

import numpy as np
import pytest

from wearlab.live.follow import Watcher
from wearlab.live.takes import HEADER


def csv_of(rows):
    return "".join([HEADER, "\n", *(",".join(map(str, row)) + "\n" for row in rows.tolist())])


def test_a_growing_file_is_answered_as_a_whole_one(hub, model, outing, tmp_path):
    rows = outing.copy()
    rows[[239, 240]] = rows[[240, 239]]  # a late sample at a window's end
    text, path, told = csv_of(rows), tmp_path / "now.csv", []
    (tmp_path / "old.csv").write_text(csv_of(outing[:400]))
    os.utime(tmp_path / "old.csv", (0, 0))
    watcher = Watcher(hub, tmp_path, model.pipeline.reader, lambda _, new: told.extend(new))
    late = len(csv_of(rows[:240]))

    async def grow():
        for size in [0, 9, len(HEADER) + 4, late, *range(late + 1, len(text), 7919), len(text)]:
            path.write_text(text[:size])
            await watcher.poll()

    asyncio.run(grow())
    live = np.array([[each.start, each.end, *each.probabilities] for each in told])
    assert live == pytest.approx(model.predict(path).iloc[:, 1:].to_numpy(), abs=1e-5)
    assert [(feed.title, feed.problem) for feed in hub.feeds.values()] == [("now.csv", "")]


def test_a_newer_file_takes_over_and_its_faults_are_shown(hub, model, outing, tmp_path):
    watcher = Watcher(hub, tmp_path, model.pipeline.reader, lambda *_: None)
    lines = [line.split(",") for line in csv_of(outing[:250]).splitlines()]
    texts = {
        "a.csv": csv_of(outing[:250]),
        "b.csv": "".join(",".join([cells[0], *cells[4:]]) + "\n" for cells in lines),
        "notes.txt": "to do\n",
    }

    async def write():
        for number, (name, text) in enumerate(texts.items()):
            (tmp_path / name).write_text(text)
            os.utime(tmp_path / name, (number, number))
            await watcher.poll()

    asyncio.run(write())
    good, lacking, unreadable = hub.feeds.values()
    assert (good.predicted, good.problem) == (2, "")
    assert "no orientation data" in lacking.problem
    assert str(tmp_path / "notes.txt") in unreadable.problem


def test_a_replay_prints_what_predict_answers(launch, model, model_folder, outing, tmp_path):
    (path := tmp_path / "walk.csv").write_text(csv_of(outing[:200]))
    server, _ = launch(model_folder, "--replay", path)
    line = next(line for line in server.stdout if "replayed" in line)
    sure = model.predict(path)["walking"][0]
    assert line == f"walk, replayed: 0.00 to 3.00 s: walking ({sure:.0%})\n"
    server.terminate()
    assert server.wait() == 0
