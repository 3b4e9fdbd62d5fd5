"""The manual's walks: their commands work, and print what the pages show."""

import re
import shlex

import pytest
from running import ROOT, command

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


def output_of(words, folder):
    if words[0] == "head":
        return (folder / words[-1]).read_text().splitlines()[: -int(words[1])]
    assert words[0] == "wearlab"
    result = command(folder, *words[1:])
    assert result.returncode == 0, result.stderr
    return (result.stdout + result.stderr).splitlines()


def test_there_are_four_walks():
    assert [len(list(shown(page))) >= 3 for page in WALKS] == [True] * 4


@pytest.mark.parametrize("page", WALKS, ids=lambda page: page.stem)
def test_a_walk_goes_as_its_page_shows(page, tmp_path):
    for words, lines in shown(page):
        printed = {wording(line) for line in output_of(words, tmp_path)}
        assert not [line for line in lines if wording(line) not in printed], (words, printed)


def test_the_file_that_the_live_page_replays_is_simulated_and_kept(tmp_path):
    (replayed,) = re.findall(r"--replay (demo/\S+)", (ROOT / "docs/live.md").read_text())
    assert "SIMULATED" in command(tmp_path, "simulate", "phone", "demo").stdout
    before = (tmp_path / replayed).read_bytes()
    assert command(tmp_path, "inspect", replayed).returncode == 0
    assert command(tmp_path, "simulate", "activity", "demo").returncode == 2
    assert (tmp_path / replayed).read_bytes() == before
