"""Make a saved model personal, from a few labelled seconds of a new person's recordings."""

import argparse
import shlex
from pathlib import Path

from wearlab.commands.model_options import add_labelled_study, add_model, model_options
from wearlab.plan.adaptation import adapt_model
from wearlab.progress import say


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_model(parser)
    about = "labelled recordings, in a folder or zip; 30 s of each class, or of some, will do"
    add_labelled_study(parser, about)
    about = "the folder to write the new model to"
    parser.add_argument("-o", "--output", type=Path, metavar="NEW_MODEL", required=True, help=about)


def run(arguments: argparse.Namespace) -> int:
    """Write the new model, and say what it has learnt from."""
    paths = arguments.model, arguments.study, arguments.output
    notes = adapt_model(*paths, arguments.overrides, **model_options(arguments))
    say(*(f"warning: {note}" if note.severity == "warning" else note for note in notes))
    print(f"Model: {arguments.output}")
    print(f"Next: wearlab evaluate {shlex.quote(str(arguments.output))} LATER_RECORDINGS -o scores")
    return 0
