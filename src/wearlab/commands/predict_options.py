"""The flags of `wearlab predict`, and what is wrong with them before any work starts."""

import argparse
from pathlib import Path
from typing import Any

from wearlab.clean.chain import crop_to
from wearlab.commands.reading_options import add_reading_options, reading_options
from wearlab.errors import WearlabError
from wearlab.read.options import ReadingOptions
from wearlab.sensors import SiteChoice
from wearlab.summaries.calendar import Calendar
from wearlab.summaries.days import VALID_HOURS, check_valid_hours

# How the files begin that an earlier call wrote, and that may be replaced among the inputs.
_OWN_BEGINNINGS = (b"recording,start,end", b"recording,day,date", b"<!doctype html>")


def add_options(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""

    def add(*names: str, about: str, **settings: Any) -> None:
        group.add_argument(*names, help=about, **settings)

    def repeated(name: str, about: str, **settings: Any) -> None:
        add(name, about=f"{about}; may be repeated", action="append", default=[], **settings)

    group: Any = parser
    add("model", about="a run's model folder", type=Path, metavar="MODEL")
    add("inputs", about="recordings, or folders of them", nargs="+", type=Path, metavar="INPUT")
    repeated("--trust", "the full name of a class of your own in the model", metavar="CLASS")
    add("--cores", about="how many recordings at a time; default: all cores", type=int, metavar="N")

    group = parser.add_argument_group("what to write")
    add("-o", "--output", about="the answers", required=True, type=Path, metavar="OUT.csv")
    for name, about in {
        "--events": "write a row an event, not a tick",
        "--measures": "write events with what the model measures of each, such as cadence",
        "--details": "add the clock time, the likeliest class and its confidence to each row",
    }.items():
        add(name, about=about, action="store_true")
    add("--report", about="also write a page to look at", type=Path, metavar="OUT.html")
    add("--days", about="also write a row for each calendar day", type=Path, metavar="DAYS.csv")
    about = "the wear that makes a day valid; default: %(default)g"
    add("--valid-hours", about=about, type=float, default=VALID_HOURS, metavar="HOURS")
    add("--zone", about="the time zone of clock times and days, like Europe/Oslo", metavar="NAME")

    group = parser.add_argument_group("what to answer for")
    about = "only this span, in seconds from the first sample"
    repeated("--between", about, nargs=2, type=float, metavar=("START", "END"))
    about = "the file's site to take, or what it calls one of the model's, like ankle=imu2"
    repeated("--site", about, metavar="[SITE=]NAME")
    add_reading_options(parser)


def prediction_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the options that `Model.predict` would take."""
    ReadingOptions(**(options := reading_options(arguments)))
    crop_to([], arguments.between)
    check_valid_hours(arguments.valid_hours)
    if arguments.zone:
        Calendar.of(None, None, arguments.zone)
    if arguments.cores is not None and arguments.cores < 1:
        raise WearlabError("--cores must be at least 1.")
    own = {"between": arguments.between, "site": _site(arguments.site), "zone": arguments.zone}
    return options | own


def check_outputs(arguments: argparse.Namespace) -> list[Path]:
    """Return the files to write; refuse to replace anything but a plain file that is not read."""
    outputs = list(filter(None, (arguments.output, arguments.days, arguments.report)))
    if len({output.resolve() for output in outputs}) < len(outputs):
        raise WearlabError("-o, --days and --report each need a file of their own.")
    for output in filter(Path.exists, outputs):
        if not output.is_file():
            raise WearlabError(f"{output} is no plain file. Name a file to write.")
        with output.open("rb") as file:
            place, is_own = output.resolve(), file.read(64).startswith(_OWN_BEGINNINGS)
        for path in map(Path.resolve, arguments.inputs):
            if place == path or (place.is_relative_to(path) and not is_own):
                raise WearlabError(f"{output} is one of the inputs. Write the answers elsewhere.")
    return outputs


def _site(words: list[str]) -> SiteChoice:
    if len(words) == 1 and "=" not in words[0]:
        return words[0]
    names = {ours: theirs for ours, _, theirs in (word.partition("=") for word in words)}
    if len(names) < len(words) or not all(names) or not all(names.values()):
        raise WearlabError("Give --site NAME once, or --site SITE=NAME for each site of the model.")
    return names
