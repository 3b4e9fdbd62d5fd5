"""`wearlab.run`, as a notebook uses it."""

import asyncio
import os
import re
import signal
import subprocess
import sys
from pathlib import Path

import pytest
from running import ROOT

import wearlab
from wearlab.stopping import SIGNALS


def state():
    return Path.cwd(), dict(os.environ), list(sys.path), list(map(signal.getsignal, SIGNALS))


def test_the_manuals_example_runs_in_an_event_loop_and_changes_nothing(project, capsys):
    example = re.search(r"```python\n(.*?)```", (ROOT / "docs/api.md").read_text(), re.S)[1]
    names = {}

    async def cell():
        before = state()
        exec(example, names)
        assert state() == before

    with subprocess.Popen([sys.executable, "-c", "input()"], stdin=subprocess.PIPE) as bystander:
        asyncio.run(cell())
        assert bystander.poll() is None
        bystander.communicate(b"\n")
    first, second = names["runs"]
    assert [run.config["smooth"]["balance"]["strength"] for run in (first, second)] == [0, 1]
    assert first.score == first.scores["f1"]
    correct = first.predictions.truth.astype(str) == first.predictions.prediction.astype(str)
    assert correct.mean() == pytest.approx(first.scores["accuracy"])
    assert set(first.predictions.truth) <= set(first.model.classes)
    assert "SIMULATED" in capsys.readouterr().err

    metrics = second.folder / "metrics.json"
    metrics.write_text(metrics.read_text().replace(second.metrics["key"], "another"))
    second.__dict__.pop("predictions", None)
    with pytest.raises(wearlab.WearlabError, match="A later run has replaced"):
        _ = second.predictions


@pytest.mark.parametrize(
    ("word", "message"),
    [("experiment=fone", "Did you mean 'phone'"), ("--nonsense", "unrecognized"), ([], "as text")],
)
def test_a_mistake_is_raised(project, word, message):
    with pytest.raises(wearlab.WearlabError, match=message):
        wearlab.run(word)
