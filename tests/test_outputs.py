"""Telling wearlab's own outputs from a user's files."""

import pytest

from wearlab.errors import WearlabError
from wearlab.outputs import HEAD_BYTES, check_replaceable, is_own_output, signed

EVENTS = b"recording,start,end,label\n"
TICKS = b"recording,start,end,run,walk\n"
OURS = [
    TICKS + b"a,0.0,1.0,1.0,0.0\na,1.0,2.0,0.1234567,0.8765433\n",
    TICKS + b"a,0.0,1.0,1e-07,0.9999999\n",  # as release 1 wrote small numbers
    TICKS + b"a,0.0,1.0,0.1234567,0.8765433\n" * 1000,
    b"recording,start,end,label,time,confidence\na,0.0,1.5,run,,0.9\n",
    b"recording,day,date,recorded_min,wear_min,valid,run_min,enmo_mg,events\n",
    '<!doctype html>\n<html lang="en">\n<title>a · wearlab</title>'.encode(),
]
THEIRS = [
    b"time,x,y,z\n0.0,0.1,0.2,9.8\n",
    EVENTS + b"a,0,10,walk\n",
    EVENTS + b"a,0.000000000,10.000000000,walk\n",
    EVENTS + b"a,0.00,10.50,walk\n",
    TICKS + b"a,0,1,0.5,0.5\n",
    b"<!doctype html>\n<title>My study</title>",
    b"\xff\x00\x01",
]


@pytest.mark.parametrize("content", OURS, ids=range(len(OURS)))
def test_an_output_is_known_and_may_be_replaced(tmp_path, content):
    (path := tmp_path / "labels.csv").write_bytes(content)
    assert is_own_output(content[:HEAD_BYTES])
    assert check_replaceable(path) is False


@pytest.mark.parametrize("content", THEIRS)
def test_a_users_file_is_no_output_and_is_not_replaced(tmp_path, content):
    (path := tmp_path / "out.csv").write_bytes(content)
    assert not is_own_output(content)
    with pytest.raises(WearlabError, match="no earlier output"):
        check_replaceable(path)


@pytest.mark.parametrize("name", [b"a", b'"a,1.5,""b"'])
def test_signing_events_changes_no_value(name):
    row = signed(EVENTS, name + b",0.25,10.0,walk\n")
    assert row == name + b",0.250000000,10.0,walk\n"
    assert is_own_output(EVENTS + row)


def test_unsigned_events_count_as_labels_and_are_replaced_only_with_a_backup(tmp_path):
    content = EVENTS + b"a,0.0,10.0,walk\n"
    for name in ("events.csv", "labels.csv"):
        (tmp_path / name).write_bytes(content)
    assert not is_own_output(content)
    assert check_replaceable(tmp_path / "events.csv") is True
    with pytest.raises(WearlabError, match="no earlier output"):
        check_replaceable(tmp_path / "labels.csv")
