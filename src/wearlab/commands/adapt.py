"""Make a saved model personal, from a few labelled seconds of a new person's recordings."""

import argparse
import shlex
from pathlib import Path

from wearlab.commands.predict import site_choice
from wearlab.plan.adaptation import adapt_model
from wearlab.progress import say


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add(
        "model",
        type=Path,
        metavar="MODEL",
        help="a run's folder, or its model's",
    )
    about = "labelled recordings, in a folder or zip; 30 s of each class, or of some, will do"
    add("study", type=Path, metavar="FOLDER", help=about)
    about = "the folder to write the new model to"
    add("-o", "--output", type=Path, metavar="NEW_MODEL", required=True, help=about)
    about = "as for a run: data.source.KEY or data.skip_unreadable"
    add("overrides", nargs="*", metavar="KEY=VALUE", help=about)
    about = "as for `wearlab predict`; may be repeated"
    add("--site", action="append", default=[], metavar="[SITE=]NAME", help=about)
    add("--trust", action="append", default=[], metavar="CLASS", help=about)


def run(arguments: argparse.Namespace) -> int:
    """Write the new model, and say what it has learnt from."""
    notes = adapt_model(
        arguments.model,
        arguments.study,
        arguments.output,
        arguments.overrides,
        trust=arguments.trust,
        site=site_choice(arguments.site),
    )
    say(*(f"warning: {note}" if note.severity == "warning" else note for note in notes))
    print(f"Model: {arguments.output}")
    print(f"Next: wearlab evaluate {shlex.quote(str(arguments.output))} LATER_RECORDINGS -o scores")
    return 0
