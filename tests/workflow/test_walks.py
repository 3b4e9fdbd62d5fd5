"""The manual's walks: their commands work, and print what the pages show."""

import re
import shlex

import pytest
from running import ROOT, command

from wearlab.cli import main

WALKS = sorted((ROOT / "docs").glob("walk-*.md"))


def shown(page):
    """Yield each command of the `console` blocks, with the lines under it."""
    for block in re.findall(r"^```console\n(.*?)^```", page.read_text(), re.S | re.M):
        for entry in re.split(r"(?m)^\$ ", block.replace(" \\\n", " "))[1:]:
            typed, *lines = entry.splitlines()
            yield shlex.split(typed), [line for line in lines if line.strip() not in ("", "...")]


def wording(line):
    """Numbers differ between machines, and columns with them."""
    return re.sub(r"-?\d[\d.e-]*", "0", " ".join(line.split()))


def output_of(words, folder, capsys):
    if words[0] == "head":
        return (folder / words[-1]).read_text().splitlines()[: -int(words[1])]
    assert words[0] == "wearlab"
    if words[1] != "run":  # Only a run needs a process of its own.
        assert main(words[1:]) == 0
        return "".join(capsys.readouterr()).splitlines()
    result = command(folder, *words[1:])
    assert result.returncode == 0, result.stderr
    return (result.stdout + result.stderr).splitlines()


def test_there_are_four_walks():
    assert [len(list(shown(page))) >= 3 for page in WALKS] == [True] * 4


@pytest.mark.parametrize("page", WALKS, ids=lambda page: page.stem)
def test_a_walk_goes_as_its_page_shows(page, tmp_path, add_empty_store, capsys, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("WEARLAB_DATA", raising=False)
    add_empty_store(tmp_path)
    for words, lines in shown(page):
        printed = {wording(line) for line in output_of(words, tmp_path, capsys)}
        assert not [line for line in lines if wording(line) not in printed], (words, printed)


def test_the_file_that_the_live_page_replays_is_simulated_and_kept(project, capsys):
    (replayed,) = re.findall(r"--replay (demo/\S+)", (ROOT / "docs/live.md").read_text())
    assert main(["simulate", "phone", "demo"]) == 0
    assert "SIMULATED" in capsys.readouterr().out
    before = (project / replayed).read_bytes()
    assert main(["inspect", replayed]) == 0
    assert main(["simulate", "activity", "demo"]) == 2
    assert (project / replayed).read_bytes() == before
