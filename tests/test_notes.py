import copy
import json
import pickle
from pathlib import Path

import numpy as np

from wearlab.errors import WearlabError
from wearlab.notes import Note, Setting, as_source_key


def no_rate(name="a.csv"):
    template = "{path} states no rate in {rows:,} rows. Give {rate} or {gravity}."
    rate, gravity = Setting("rate_hz", 50), Setting("gravity", False)
    return Note(
        "no_rate", template, path=Path(name), rows=np.int64(1200), rate=rate, gravity=gravity
    )


def test_a_note_is_its_sentence():
    assert no_rate() == "a.csv states no rate in 1,200 rows. Give --rate-hz 50 or --no-gravity."


def test_settings_are_spelt_last_and_users_text_is_left_alone():
    outer = Note("unreadable", "Left out: {cause}", cause=no_rate("{x} --rate-hz.csv"))
    assert outer.spelt(as_source_key) == (
        "Left out: {x} --rate-hz.csv states no rate in 1,200 rows. "
        "Give data.source.rate_hz=50 or data.source.gravity=false."
    )


def test_a_note_survives_the_cache_and_worker_processes():
    note = Note("unreadable", "{cause}", severity="warning", cause=no_rate()).spelt(as_source_key)
    through_json = Note.from_json(json.loads(json.dumps(note.to_json())))
    for again in (through_json, pickle.loads(pickle.dumps(note)), copy.deepcopy(note)):
        assert (again, again.kind, again.severity) == (note, "unreadable", "warning")
        assert again.values["cause"].values["rate"] == Setting("rate_hz", 50)


def test_an_error_keeps_its_note_and_a_plain_message_becomes_one():
    assert pickle.loads(pickle.dumps(WearlabError(no_rate()))).note.kind == "no_rate"
    plain = WearlabError("{braces} stay").note
    assert (plain, plain.kind) == ("{braces} stay", "other")
