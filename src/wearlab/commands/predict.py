"""Apply a saved model to recordings, and write one table of predictions."""

import argparse
import shutil
from collections.abc import Iterable
from contextlib import ExitStack
from functools import partial
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from wearlab.clean.chain import crop_to
from wearlab.commands.model_options import add_model, site_choice
from wearlab.commands.reading_options import add_reading_options, reading_options
from wearlab.errors import WearlabError
from wearlab.fast_csv import csv_header
from wearlab.files import as_text, atomic, csv_rows, write_text
from wearlab.model.saved import load
from wearlab.outputs import prepare_to_replace, signed
from wearlab.predict.batch import Request, Result, find_inputs, predict_all
from wearlab.predict.tables import Layout
from wearlab.progress import say, track
from wearlab.read.options import ReadingOptions
from wearlab.summaries.calendar import Calendar
from wearlab.summaries.days import VALID_HOURS, check_valid_hours, day_columns


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""

    def add(*names: str, about: str, **settings: Any) -> None:
        group.add_argument(*names, help=about, **settings)

    group: Any = parser
    add_model(parser)
    add("inputs", about="recordings, or folders of them", nargs="+", type=Path, metavar="INPUT")
    add("--cores", about="how many recordings at a time; default: all cores", type=int, metavar="N")
    about = "only this span, in seconds from the first sample; may be repeated"
    span = {"nargs": 2, "type": float, "metavar": ("START", "END")}
    add("--between", about=about, action="append", default=[], **span)

    group = parser.add_argument_group("what to write")
    add("-o", "--output", about="the predictions", required=True, type=Path, metavar="OUT.csv")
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

    add_reading_options(parser)


def run(arguments: argparse.Namespace) -> int:
    """Write the predictions for every input that can be read; 2 if any could not."""
    options, outputs = _options(arguments), _outputs(arguments)
    model = (load_model := partial(load, arguments.model, arguments.trust))()
    inputs, notes = find_inputs(model.pipeline, arguments.inputs, without=outputs)
    say(*(f"note: {note}" for note in notes))
    layout = Layout(arguments.events or arguments.measures, arguments.measures, arguments.details)
    page, days = None, list[tuple[Any, ...]]()
    if arguments.report:
        from wearlab.report.prediction_page import PredictionPage

        page = PredictionPage(model, arguments.model, arguments.valid_hours)

    def summarised(result: Result) -> Result:
        if result.failure:
            say(f"wearlab: {result.failure}")
        else:
            say(*(f"note: {result.name}: {note}" for note in result.notes))
        if result.summary and arguments.days:
            rows = result.summary.day_rows(arguments.valid_hours)
            days.extend(row.cells(as_text(result.name)) for row in rows)
        if page:
            page.add(result)
        return result

    with TemporaryDirectory(prefix="wearlab-") as scratch:
        request = Request(load_model, options, layout, bool(page or arguments.days), Path(scratch))
        results = predict_all(model, inputs, request, arguments.cores)
        results = map(summarised, track(results, "recordings", len(inputs)))
        written = _write_table(arguments.output, csv_header(layout.header(model.pipeline)), results)
    if not written:
        return 2
    if arguments.days:
        with csv_rows(arguments.days, day_columns(model.classes)) as writer:
            writer.writerows(days)
    if page:
        write_text(arguments.report, page.html())
    if model.simulated:
        say("note: this model was trained on simulated data; its output is only a demonstration.")
    print(f"Wrote {', '.join(map(str, outputs))}: {written} of {len(inputs)} recordings.")
    return 0 if written == len(inputs) else 2


def _write_table(path: Path, header: bytes, results: Iterable[Result]) -> int:
    """Join the rows of the recordings that did not fail, if any, and return their number."""
    written = 0
    with ExitStack() as stack:
        for written, result in enumerate((each for each in results if not each.failure), 1):
            if written == 1:
                table = stack.enter_context(stack.enter_context(atomic(path)).open("wb"))
                table.write(header)
            with result.rows.open("rb") as rows:
                if table.tell() == len(header):
                    table.write(signed(header, rows.readline()))
                shutil.copyfileobj(rows, table)
            result.rows.unlink()
    return written


def _options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the options that `Model.predict` would take."""
    ReadingOptions(**(options := reading_options(arguments)))
    crop_to([], arguments.between)
    check_valid_hours(arguments.valid_hours)
    if arguments.zone:
        Calendar.of(None, None, arguments.zone)
    if arguments.cores is not None and arguments.cores < 1:
        raise WearlabError("--cores must be at least 1.")
    own = {
        "between": arguments.between,
        "site": site_choice(arguments.site),
        "zone": arguments.zone,
    }
    return options | own


def _outputs(arguments: argparse.Namespace) -> list[Path]:
    """Return the files to write, once it is certain that nothing of the user's is lost."""
    outputs = list(filter(None, (arguments.output, arguments.days, arguments.report)))
    if len({output.resolve() for output in outputs}) < len(outputs):
        raise WearlabError("-o, --days and --report each need a file of their own.")
    for output in filter(Path.exists, outputs):
        if output.resolve() in map(Path.resolve, arguments.inputs):
            raise WearlabError(f"{output} is one of the inputs. Write the predictions elsewhere.")
    prepare_to_replace(*outputs)
    return outputs
