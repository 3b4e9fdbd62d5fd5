"""Show the experiments and their data, or the groups and settings of one experiment."""

import argparse


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments."""
    parser.add_argument("experiment", nargs="?", metavar="EXPERIMENT", help="default: all, briefly")


def run(arguments: argparse.Namespace) -> int:
    """Print the list."""
    from wearlab.plan.listing import describe_experiment, list_experiments

    if arguments.experiment:
        describe_experiment(arguments.experiment.removeprefix("experiment="))
    else:
        list_experiments()
    return 0
