"""Apply a saved model to recordings, and write one table of answers."""

import argparse
import shutil
import sys
from contextlib import ExitStack
from pathlib import Path
from tempfile import TemporaryDirectory

from wearlab.commands.predict_options import add_options, check_outputs, prediction_options
from wearlab.files import atomic, write_text
from wearlab.model.answers import as_text, csv_rows
from wearlab.model.batch import Order, Outcome, outcomes
from wearlab.model.inputs import find_inputs
from wearlab.model.layout import Layout
from wearlab.model.saved import Model, load
from wearlab.model.tick_csv import csv_header
from wearlab.progress import track
from wearlab.summaries.days import day_columns, day_rows

configure = add_options


def run(arguments: argparse.Namespace) -> int:
    """Write the answers for every input that can be read; 2 if any could not."""
    options, outputs = prediction_options(arguments), check_outputs(arguments)
    model = load(arguments.model, arguments.trust)
    inputs = find_inputs(model.pipeline, arguments.inputs, without=outputs)
    layout = {name: getattr(arguments, name) for name in ("measures", "details")}
    layout["events"] = arguments.events or arguments.measures
    header = Layout(model.classes, model.pipeline.decoder, **layout).header
    summaries, answered = _Summaries(model, arguments), 0
    with ExitStack() as stack:
        scratch = Path(stack.enter_context(TemporaryDirectory(prefix="wearlab-")))
        wants_digest = bool(arguments.report or arguments.days)
        order = Order(arguments.model, (*arguments.trust,), options, layout, wants_digest, scratch)
        results = outcomes(model, inputs, order, arguments.cores)
        for outcome in track(results, "recordings", len(inputs)):
            _tell(outcome)
            summaries.add(outcome)
            if outcome.failure:
                continue
            if not answered:
                table = stack.enter_context(stack.enter_context(atomic(outputs[0])).open("wb"))
                table.write(csv_header(header))
            with outcome.rows.open("rb") as rows:
                shutil.copyfileobj(rows, table)
            outcome.rows.unlink()
            answered += 1
    if not answered:
        return 2
    summaries.write()
    if model.simulated:
        _say(
            "note: this model was trained on simulated data; its answers are only a demonstration."
        )
    print(f"Wrote {', '.join(map(str, outputs))}: {answered} of {len(inputs)} recordings.")
    return 0 if answered == len(inputs) else 2


class _Summaries:
    """The table of days and the page, which keep only a little of each recording."""

    def __init__(self, model: Model, arguments: argparse.Namespace) -> None:
        self._model, self._arguments = model, arguments
        self._days: list[tuple[object, ...]] = []
        if arguments.report:
            from wearlab.report.prediction_page import PredictionPage

            self._page = PredictionPage(model, arguments.model, arguments.valid_hours)

    def add(self, outcome: Outcome) -> None:
        if outcome.digest and self._arguments.days:
            rows = day_rows(outcome.digest, self._arguments.valid_hours)
            self._days += [row.cells(as_text(outcome.name)) for row in rows]
        if self._arguments.report:
            self._page.add(outcome)

    def write(self) -> None:
        if self._arguments.days:
            with csv_rows(self._arguments.days, day_columns(self._model.classes)) as writer:
                writer.writerows(self._days)
        if self._arguments.report:
            write_text(self._arguments.report, self._page.html())


def _tell(outcome: Outcome) -> None:
    if outcome.failure:
        _say(f"wearlab: {outcome.failure}")
    for note in () if outcome.failure else outcome.notes:
        _say(f"note: {outcome.name}: {note}")


def _say(message: str) -> None:
    print(message, file=sys.stderr)
