"""Labels as annotation tools export them, and labels that cannot be right."""

import json

import numpy as np
import pytest
from folders import load, spans_of
from motion import ACC, HEADER, table

from wearlab.errors import WearlabError

SIGNAL = table(HEADER, np.arange(200) / 10, ACC)
RECORDINGS = {"anna.csv": SIGNAL, "bob.csv": SIGNAL}
SPANS = [(1.5, 8.25, "walk"), (9.0, 18.0, "sit")]
PEOPLE = ("anna", "bob")


def tabs(*lines):
    return "".join(line.replace("|", "\t") + "\n" for line in lines)


def each(name, text):
    return {name.format(who): text.replace("WHO", who) for who in PEOPLE}


def shared(heading, *rows):
    lines = [f"{who},{row}" for who in PEOPLE for row in rows]
    return {"labels.csv": "\n".join([f"recording,{heading}", *lines])}


def regions(tag="timeserieslabels"):
    return [{"start": start, "end": end, "instant": False, tag: [s]} for start, end, s in SPANS]


def task(who, values):
    result = [{"from_name": "label", "value": value} for value in values]
    skipped = {"was_cancelled": True, "result": [{"value": values[0]}]}
    data = {"video": f"/data/local-files/?d=clips/{who}.mp4"}
    return {"id": 1, "data": data, "annotations": [{"completed_by": 1, "result": result}, skipped]}


ELAN = tabs(
    "activity||00:00:01.500|1.5|00:00:08.250|8.25|00:00:06.750|6.75|walk",
    "activity||00:00:09.000|9.0|00:00:18.000|18.0|00:00:09.000|9.0|sit",
)
TIERS = tabs(
    "Begin Time - msec|End Time - msec|Duration - msec|posture|speech|File",
    *(
        "1500|8250|6750|walk||WHO.eaf",
        "2000|3000|1000||hello|WHO.eaf",
        "9000|18000|9000|sit||WHO.eaf",
    ),
)
EAF = """<?xml version="1.0"?><ANNOTATION_DOCUMENT><TIME_ORDER>{}</TIME_ORDER>
<TIER TIER_ID="default"/><TIER TIER_ID="activity">{}</TIER></ANNOTATION_DOCUMENT>""".format(
    "".join(
        f'<TIME_SLOT TIME_SLOT_ID="{t}" TIME_VALUE="{t * 1e3:.0f}"/>' for t in (1.5, 8.25, 9, 18)
    ),
    "".join(
        f'<ANNOTATION><ALIGNABLE_ANNOTATION ANNOTATION_ID="{label}" TIME_SLOT_REF1="{start:g}" '
        f'TIME_SLOT_REF2="{end:g}"><ANNOTATION_VALUE>{label}</ANNOTATION_VALUE>'
        "</ALIGNABLE_ANNOTATION></ANNOTATION>"
        for start, end, label in SPANS
    ),
)
BORIS = tabs(
    "Observation id|Media file|FPS|Subject|Behavior|Behavior type|Start (s)|Stop (s)|Duration (s)",
    "obs 1|C:\\clips\\WHO.mp4|25.0|No focal subject|walk|STATE|1.500|8.250|6.750",
    "obs 1|C:\\clips\\WHO.mp4|25.0|No focal subject|cough|POINT|4.000|4.000|NA",
    "obs 1|C:\\clips\\WHO.mp4|25.0|No focal subject|sit|STATE|9.000|18.000|9.000",
)
BORIS_ROWS = tabs(
    *("Observation id|WHO|||", "||||", "Time offset (s)|0.0|||", "||||"),
    "Time|Media file path|Subject|Behavior|Status",
    *("1.500|a.mp4||walk|START", "8.250|a.mp4||walk|STOP"),
    *("9.000|a.mp4||sit|START", "18.000|a.mp4||sit|STOP"),
)
IN_CELL = json.dumps(regions()).replace('"', '""')
FRAMES = shared("start_frame,end_frame,label", "12,66,walk", "72,144,sit")
TIMECODES = shared("start,end,label", "00:00:01:12,00:00:08:06,walk", "00:00:09:00,00:00:18:00,sit")
LATE = shared("start,end,label", "0,20,lie", "31.5,38.25,walk", "39,48,sit")
MINUTES = shared("start,end,label", "0.025,0.1375,walk", "0.15,0.3,sit")
EXPORTS = {
    "ELAN": (each("{}.labels.txt", ELAN), {}),
    "ELAN, named as its video": (each("{}_front.txt", ELAN), {}),
    "ELAN in ms, with codes": (
        each("{}.txt", tabs("act|01|1500|8250|6750|1", "act|01|9000|18000|9000|2"))
        | {"codes.txt": "1 walk\n2 sit\n"},
        {"label_names": "codes.txt", "label_files": ["anna.txt", "bob.txt"]},
    ),
    "ELAN without participants": (each("{}.txt", tabs("a|1.5|8.25|walk", "a|9.0|18.0|sit")), {}),
    "ELAN's headings": (
        shared("Begin Time - ss.msec,End Time - ss.msec,label", "1.5,8.25,walk", "9,18,sit"),
        {},
    ),
    "ELAN, a column a tier": (each("export_{}_1.txt", TIERS), {"label_tiers": "posture"}),
    "ELAN, saved anew by a spreadsheet": (each("{}.txt", ELAN.replace("\t", ";") + " \n"), {}),
    "ELAN's own file": (each("{}.eaf", EAF), {}),
    "Audacity": (each("labels/{}.txt", tabs("1.500000|8.250000|walk", "9.0|18.0|sit")), {}),
    "Audacity with commas, frequencies and a point": (
        each("{}.txt", tabs("1,50|8,25|walk", "\\|10,0|900,0", "8,5|8,5|beep", "9,0|18,0|sit")),
        {},
    ),
    "BORIS, aggregated": (each("boris/x{}x.tsv", BORIS), {}),
    "BORIS, starts and stops": (each("boris/x{}x.tsv", BORIS_ROWS), {}),
    "Label Studio CSV": (
        {
            "project-1.csv": "annotation_id,annotator,csv,id,label,lead_time\n"
            + "".join(f'1,1,/data/upload/1/0a1b2c3d-{n}.csv,1,"{IN_CELL}",2.5\n' for n in PEOPLE)
        },
        {},
    ),
    "Label Studio CSV, saved anew by a spreadsheet": (
        {
            "project-1.csv": "sep=;\nannotation_id;csv;label\n"
            + "".join(f'1;{n}.csv;"{IN_CELL}"\n' for n in PEOPLE)
        },
        {},
    ),
    "Label Studio JSON": (
        {"project.json": json.dumps([task(who, regions("labels")) for who in PEOPLE])},
        {},
    ),
    "Label Studio JSON-MIN": (
        {"project.json": json.dumps([{"csv": f"s3://x/{n}.csv", "a": regions()} for n in PEOPLE])},
        {},
    ),
    "BIDS": (
        each(
            "{}_events.tsv",
            tabs(
                "onset|duration|trial_type", "1.5|6.75|walk", "8.5|n/a|beep", "9|9|sit", "19|1|n/a"
            ),
        )
        | {"participants.tsv": tabs("participant_id|age", "anna|31")},
        {},
    ),
    "frames": (FRAMES, {"frame_rate_hz": 8}),
    "timecodes": (TIMECODES, {"frame_rate_hz": 24}),
    "minutes": (MINUTES, {"label_time_unit": "min"}),
    "other headings": (
        shared("a,b,what", "1.5,8.25,walk", "9,18,sit"),
        {"label_columns": {"start": "a", "end": "b", "label": "what"}},
    ),
    "a label a row": (
        each("{}.labels.txt", "?\n" * 15 + "walk\n" * 67 + "-\n" * 8 + "sit\n" * 90),
        {"label_columns": {"label": 1}},
    ),
}


@pytest.mark.parametrize("tool", EXPORTS)
def test_exports(tmp_path, tool):
    files, settings = EXPORTS[tool]
    study = load(tmp_path, RECORDINGS | files, **settings)
    spans = [(1.5, 8.2, "walk"), SPANS[1]] if tool == "a label a row" else SPANS
    assert {r.person: spans_of(r) for r in study.recordings} == {who: [spans] for who in PEOPLE}


def test_bids_folders(tmp_path):
    files = {}
    for who in ("sub-01", "sub-02"):
        base = f"{who}/motion/{who}_task-day"
        files[f"{base}_tracksys-imu_motion.tsv"] = SIGNAL
        files[f"{base}_tracksys-imu_channels.tsv"] = tabs("name|type|units", "ax|ACCEL|m/s^2")
        files[f"{base}_events.tsv"] = tabs("onset|duration|trial_type", "1.5|6.75|walk", "9|9|sit")
    study = load(tmp_path, files)
    assert {r.person: spans_of(r) for r in study.recordings} == {
        "sub-01": [SPANS],
        "sub-02": [SPANS],
    }


@pytest.mark.parametrize(
    ("files", "settings"),
    [
        ({}, {"label_offset_s": -30}),
        ({}, {"label_offset_s": {"anna": -30, "bob.csv": -30}}),
        ({"sync.csv": "recording,offset (s)\nanna,-30\nbob,-30\n"}, {}),
    ],
)
def test_an_offset_moves_a_videos_labels_onto_the_recording(tmp_path, files, settings):
    study = load(tmp_path, RECORDINGS | LATE | files, **settings)
    assert [spans_of(each) for each in study.recordings] == [[SPANS]] * 2
    assert study.classes == {"activity": ("sit", "walk")}


def test_timecodes_with_dropped_frames_keep_real_time(tmp_path):
    files = {"a.csv": table(HEADER, np.arange(7000) / 10, np.tile(ACC, (35, 1)))}
    files["labels.csv"] = "start,end,label\n00:01:00;02,00:10:00;00,walk\n"
    (((start, end, _),),) = spans_of(load(tmp_path, files, frame_rate_hz=29.97).recordings[0])
    assert (start, end) == pytest.approx((1800 / 29.97, 600), abs=1e-3)


def test_a_person_may_start_with_a_hash_and_a_row_may_be_struck_out(tmp_path):
    rows = "#1,anna,1.5,8.25,walk\n#1,anna,9,18,sit\n# P2,bob,0,1,lie\nP2,bob,1,15,sit\n"
    study = load(tmp_path, RECORDINGS | {"labels.csv": "person,file,start,end,label\n" + rows})
    found = {each.person: spans_of(each) for each in study.recordings}
    assert found == {"#1": [SPANS], "P2": [[(1, 15, "sit")]]}


@pytest.mark.parametrize(
    ("files", "settings", "message"),
    [
        (FRAMES, {}, "counts frames.*frame_rate_hz=25.*label_times=rows"),
        (TIMECODES, {}, "line 2.*timecode.*frame_rate_hz"),
        (TIMECODES, {"frame_rate_hz": 10}, "more frames than 10"),
        (LATE, {}, "line 3.*outside anna.*label_offset_s"),
        (LATE, {"label_offset_s": {"ana": 1}}, "label_offset_s.ana.*mean 'anna'"),
        (MINUTES, {}, "cover only 0.525 s of the 40 s.*label_time_unit=min.*sparse_labels"),
        (shared("start_ms,end_ms,label", "1.5,8,walk", "9,18,sit"), {}, "label_time_unit=s"),
        (each("{}.txt", TIERS), {}, "tiers posture, speech.*label_tiers='posture'"),
        (each("{}.txt", TIERS), {"label_tiers": "postur"}, "mean 'posture'"),
        (each("{}.tsv", BORIS_ROWS.rsplit("18.000")[0]), {}, "line 8.*'sit' never stops"),
        (each("{}.txt", tabs("1.0|1.0|beep")), {}, "only instants"),
        (each("{}.labels.txt", ELAN + "a||?|9|sit\n"), {}, "line 3 does not give a start"),
        ({"labels.csv": "recording,start,end,label\n"}, {}, "labels.csv has no labels"),
        (each("{}.eaf", EAF[:200]), {}, "damaged ELAN file"),
        ({"p.json": json.dumps([task("anna", regions())])[:-9]}, {}, "Label Studio's export"),
        (each("clip{}.tsv", BORIS.replace("WHO", "GOPR01")), {}, "Name it or 'GOPR01' after"),
    ],
)
def test_mistakes_name_their_cause(tmp_path, files, settings, message):
    with pytest.raises(WearlabError, match=message):
        load(tmp_path, RECORDINGS | files, **settings)


def test_sparse_labels_can_be_allowed(tmp_path):
    study = load(tmp_path, RECORDINGS | MINUTES, sparse_labels=True)
    assert spans_of(study.recordings[0])[0][1] == (0.15, 0.3, "sit")


def eaf(header="", slots="", tiers=""):
    """EAF, with more in it; further tiers come before their parent."""
    text = EAF.replace("<TIME_ORDER>", f"<HEADER>{header}</HEADER><TIME_ORDER>{slots}")
    return text.replace('<TIER TIER_ID="default"/>', tiers)


def tier(name, parent, kind, *rows):
    annotations = (
        f'<ANNOTATION><{kind}_ANNOTATION ANNOTATION_ID="{label}" {attributes}>'
        f"<ANNOTATION_VALUE>{label}</ANNOTATION_VALUE></{kind}_ANNOTATION></ANNOTATION>"
        for label, attributes in rows
    )
    return f'<TIER TIER_ID="{name}" PARENT_REF="{parent}">{"".join(annotations)}</TIER>'


VIDEO = '<MEDIA_DESCRIPTOR MEDIA_URL="file:///x/GOPR1.mp4" TIME_ORIGIN="500"/>'
LINKED = '<LINKED_FILE_DESCRIPTOR LINK_URL="file:///x/{}" TIME_ORIGIN="{}"/>'


@pytest.mark.parametrize(
    ("header", "settings", "shift"),
    [
        (VIDEO, {}, 0.5),
        (VIDEO + LINKED.format("WHO.csv", 0), {}, 0),
        (VIDEO + LINKED.format("heart.csv", 300) + LINKED.format("WHO.csv", 1000), {}, 1),
        (LINKED.format("a_tsconf.xml", 0) + LINKED.format("converted.csv", 1000), {}, 1),
        (LINKED.format("WHO.csv", 1000), {"label_offset_s": -1}, -1),
    ],
)
def test_elans_time_origin(tmp_path, header, settings, shift):
    study = load(tmp_path, RECORDINGS | each("{}.eaf", eaf(header)), **settings)
    assert spans_of(study.recordings[1]) == [[(a + shift, b + shift, c) for a, b, c in SPANS]]


def test_elans_subdivisions_divide_their_parent_evenly(tmp_path):
    edges = [("c", "y", 18), ("a", 9, "x"), ("b", "x", "y")]
    in_time = [(name, f'TIME_SLOT_REF1="{a}" TIME_SLOT_REF2="{b}"') for name, a, b in edges]
    symbolic = [("e", 'ANNOTATION_REF="b" PREVIOUS_ANNOTATION="d"'), ("d", 'ANNOTATION_REF="b"')]
    tiers = tier("fine", "phase", "REF", *symbolic) + tier(
        "phase", "activity", "ALIGNABLE", *in_time
    )
    slots = '<TIME_SLOT TIME_SLOT_ID="x"/><TIME_SLOT TIME_SLOT_ID="y"/>'
    files = RECORDINGS | each("{}.eaf", eaf("", slots, tiers))
    phase, fine = (load(tmp_path, files, label_tiers=n).recordings[0] for n in ("phase", "fine"))
    assert spans_of(phase) == [[(9, 12, "a"), (12, 15, "b"), (15, 18, "c")]]
    assert spans_of(fine) == [[(12, 13.5, "d"), (13.5, 15, "e")]]


def test_boris_categories_and_modifiers(tmp_path):
    export = tabs(
        "Subject|Behavior|Behavioral category|Modifier #1|Behavior type|Start (s)|Stop (s)",
        *("|stairs|move|up|STATE|0|8", "|talk|social||STATE|4|12", "|sit|rest|None|STATE|8|16"),
    )
    files = RECORDINGS | each("{}.tsv", export)
    kinds = {note.kind for note in load(tmp_path, files).recordings[0].notes}
    assert kinds >= {"several_categories", "modifiers_ignored", "labels_disagree"}
    study = load(tmp_path, files, label_tiers=["move", "rest"], label_modifiers=True)
    assert spans_of(study.recordings[0]) == [[(0, 8, "stairs (up)"), (8, 16, "sit")]]


@pytest.mark.parametrize(
    ("data", "others", "settings", "end"),
    [
        ({}, [], {}, 10),
        ({}, [], {"frame_rate_hz": 30}, 8),
        ({"fps": 20}, [], {}, 12),
        ({}, [{"framesCount": 1197, "duration": 19.94, "sequence": []}], {}, 4),
    ],
)
def test_label_studios_frame_rate(tmp_path, data, others, settings, end):
    value = {"ranges": [{"start": 1, "end": 240}], "timelinelabels": ["sit"]}
    tasks = [task(who, [value, *others]) for who in PEOPLE]
    export = json.dumps([own | {"data": own["data"] | data} for own in tasks])
    study = load(tmp_path, RECORDINGS | {"export.json": export}, sparse_labels=True, **settings)
    assert spans_of(study.recordings[0]) == [[(0, end, "sit")]]
    assert any("frameRate" in note for note in study.recordings[0].notes)
