"""What `wearlab inspect` shows of a study: what a run would find in it."""

import argparse
import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

from wearlab.errors import WearlabError
from wearlab.files import write_text
from wearlab.notes import Note, Setting
from wearlab.progress import duration
from wearlab.read.table.sheet import listed
from wearlab.study.folder import StudyFolder
from wearlab.study.overview import Overview, is_study, overview

_MAX_NOTES = 15
_MAX_FILES = 20
_AS_KEYS = "\nIn the study's description, data.source.KEY=VALUE is the line KEY: VALUE."


def is_asked_for(arguments: argparse.Namespace) -> bool:
    """Tell a study from one recording, which may be a folder or a zip too."""
    path, *others = arguments.files
    return bool(arguments.draft or arguments.description or (not others and is_study(path)))


def run(arguments: argparse.Namespace, options: dict[str, Any]) -> int:
    """Print the overview and the draft of a description; stop as a run would."""
    path, target = arguments.files[0], arguments.draft
    if arguments.plot:
        raise WearlabError(f"--plot draws one recording. Name one of the files in {path}.")
    if target and target.exists():
        raise WearlabError(f"--draft: {target} exists. Remove it, or name another file.")
    description = arguments.description and str(arguments.description)
    found = overview(StudyFolder(description=description, **options), path)
    if target:
        write_text(target, found.draft)
    if arguments.json:
        print(json.dumps(asdict(found), indent=1))
    else:
        print(_as_text(found, path), end="")
        print(f"The draft is in {target}." if target else found.draft.rstrip(), flush=True)
    if found.problem:
        raise WearlabError(found.problem + _AS_KEYS * _advises_a_setting(found.problem))
    return 0


def _advises_a_setting(value: object) -> bool:
    is_within = isinstance(value, Note) and any(map(_advises_a_setting, value.values.values()))
    return is_within or isinstance(value, Setting)


def _as_text(found: Overview, path: Path) -> str:
    if not found.recordings:
        return ""
    within = "" if found.read == found.recordings else f" in the {found.read} that were read"
    labelled = found.labelled_s / (found.seconds or 1)
    more = len(found.notes) - _MAX_NOTES
    length = f"{duration(found.seconds)}{within}, {labelled:.0%} labelled"
    files = sorted(found.label_files.items(), key=lambda file: not file[1]["left_out"])
    lines = [
        ("study", str(path)),
        ("recordings", f"{found.recordings}: {length}"),
        ("people", f"{len(found.people)}: {listed(found.people)}"),
        *(("sensor", f"{name}: {about}") for name, about in found.sensors.items()),
        *(("class", f"{name}: {duration(seconds)}") for name, seconds in found.classes.items()),
        *(("label file", f"{name}: {_rows(count)}") for name, count in files[:_MAX_FILES]),
        *[("label file", f"--json has {len(files) - _MAX_FILES} more.")] * bool(files[_MAX_FILES:]),
        *(("note", note) for note in found.notes[:_MAX_NOTES]),
        *[("note", f"--json has {more} more.")] * (more > 0),
        *(("unreadable", message) for message in found.unreadable.values()),
    ]
    return "".join(f"{k:14}{''.join(filter(str.isprintable, text))}\n" for k, text in lines) + "\n"


def _rows(count: dict[str, Any]) -> str:
    reasons = ", ".join(f"{what}: {rows}" for what, rows in count["left_out"].items())
    totals = f"{count['read']} rows read, {count['used']} used, {sum(count['left_out'].values())}"
    return f"{totals} left out" + f" ({reasons})" * bool(reasons)
