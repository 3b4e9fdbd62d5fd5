"""The `wearlab` command."""

import argparse
import io
import os
import sys
from collections.abc import Sequence
from importlib import import_module
from importlib.metadata import version
from pathlib import Path

from wearlab.errors import WearlabError
from wearlab.stopping import Stopped, stop_on_signals

# Each is a module of wearlab.commands with `configure(parser)` and `run(arguments) -> int`.
COMMANDS = {
    "run": "train, score and report experiments",
    "list": "show the experiments, or the groups and settings of one",
    "compare": "write a table of runs over data sets, configs and seeds",
    "ui": "compare runs in the MLflow UI",
    "inspect": "show how a recording is read and repaired",
    "predict": "apply a saved model to recordings",
    "evaluate": "score a saved model on a labelled study",
    "adapt": "make a saved model personal, from a few labels",
    "live": "record from phones and classify them as they move",
    "simulate": "write a small simulated study, to try wearlab on",
    "init": "copy the configs here, to edit",
    "prune": "delete cached work that no result uses",
}


def main(argv: Sequence[str] | None = None) -> int:
    """Run a subcommand; a user's mistake gives a message and exit status 2."""
    if isinstance(sys.stdout, io.TextIOWrapper):  # a terminal may lack a character of a label
        sys.stdout.reconfigure(errors="backslashreplace")
    words = list(sys.argv[1:] if argv is None else argv)
    parser = argparse.ArgumentParser(
        prog="wearlab",
        description="Activities, steps and fatigue from body-worn and home sensor recordings.",
        epilog="commands:\n" + "\n".join(f"  {name:9}{about}" for name, about in COMMANDS.items()),
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument(
        "command", choices=COMMANDS, metavar="COMMAND", help="see `wearlab COMMAND --help`"
    )
    parser.add_argument("--version", action="version", version=f"wearlab {version('wearlab')}")
    name = parser.parse_args(words[:1]).command
    command = import_module(f"wearlab.commands.{name}")
    subparser = argparse.ArgumentParser(prog=f"wearlab {name}", description=command.__doc__)
    command.configure(subparser)
    own_end = words.index("--") if name == "run" and "--" in words else len(words)
    arguments = subparser.parse_intermixed_args(words[1:own_end])
    arguments.passed_on = words[own_end + 1 :]
    if getattr(arguments, "trust", None):
        sys.path.append(str(Path.cwd()))  # where a user's own parts are
    try:
        with stop_on_signals():
            return int(command.run(arguments))
    except BrokenPipeError:  # as after `| head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 141
    except (WearlabError, OSError) as error:
        print(f"wearlab: {error}", file=sys.stderr)
        return error.status if isinstance(error, WearlabError) else 2
    except Stopped as stopped:
        return stopped.status
    except KeyboardInterrupt:
        return 130
