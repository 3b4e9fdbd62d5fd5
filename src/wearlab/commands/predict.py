"""Apply a saved model to recordings, and write one table of answers."""

import argparse
import sys
from itertools import chain, islice
from pathlib import Path

from wearlab.commands.reading_options import add_reading_options, reading_options
from wearlab.errors import WearlabError
from wearlab.model.answers import SPAN_COLUMNS, csv_rows, event_columns, event_rows, tick_rows
from wearlab.model.batch import answer_inputs, find_inputs
from wearlab.model.saved import load
from wearlab.progress import track
from wearlab.read.options import ReadingOptions


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    parser.add_argument("model", type=Path, metavar="MODEL", help="a run's model folder")
    parser.add_argument(
        "inputs", nargs="+", type=Path, metavar="INPUT", help="recordings, or folders of them"
    )
    parser.add_argument(
        "-o", "--output", required=True, type=Path, metavar="OUT.csv", help="the table to write"
    )
    parser.add_argument("--events", action="store_true", help="write a row an event, not a tick")
    parser.add_argument(
        "--measures",
        action="store_true",
        help="write events with what the model measures of each, such as duration and cadence",
    )
    parser.add_argument(
        "--between",
        action="append",
        nargs=2,
        type=float,
        metavar=("START", "END"),
        help="answer only for this span, in seconds from the first sample; may be repeated",
    )
    parser.add_argument(
        "--trust",
        action="append",
        default=[],
        metavar="CLASS",
        help="the full name of a class of your own that the model may import; may be repeated",
    )
    add_reading_options(parser)


def run(arguments: argparse.Namespace) -> int:
    """Write the answers for every input that can be read; 2 if any could not."""
    options, output = reading_options(arguments), arguments.output
    ReadingOptions(**options)
    model = load(arguments.model, arguments.trust)
    _check_output(output, arguments.inputs)
    inputs = find_inputs(model.pipeline.reader, arguments.inputs, without=output)
    failures = []

    def report(message: str, is_failure: bool) -> None:
        failures.extend([message] * is_failure)
        print(f"wearlab: {message}" if is_failure else f"note: {message}", file=sys.stderr)

    if arguments.between:
        options["between"] = arguments.between
    answers = answer_inputs(model, track(inputs, "recordings"), options, report)
    first = list(islice(answers, 1))
    if len(failures) == len(inputs):
        return 2
    answers, decoder = chain(first, answers), model.pipeline.decoder
    if arguments.events or arguments.measures:
        header = event_columns(decoder, arguments.measures)
        rows = event_rows(answers, decoder, model.classes, arguments.measures)
    else:
        header, rows = (*SPAN_COLUMNS, *model.classes), tick_rows(answers)
    with csv_rows(output, header) as writer:
        writer.writerows(rows)
    if model.simulated:
        report(
            "this model was trained on simulated data; its answers are only a demonstration.", False
        )
    print(f"Wrote {output}: {len(inputs) - len(failures)} of {len(inputs)} recordings.")
    return 2 if failures else 0


def _check_output(output: Path, inputs: list[Path]) -> None:
    """Refuse to write over anything but a plain file that is not being read."""
    if output.exists() and not output.is_file():
        raise WearlabError(f"{output} is no plain file. Name a file to write, such as answers.csv.")
    if not output.exists():
        return
    place = output.resolve()
    with output.open("rb") as file:
        holds_answers = file.read(len(header := ",".join(SPAN_COLUMNS))) == header.encode()
    for path in map(Path.resolve, inputs):
        if place == path or (place.is_relative_to(path) and not holds_answers):
            raise WearlabError(f"{output} is one of the inputs. Write the answers elsewhere.")
