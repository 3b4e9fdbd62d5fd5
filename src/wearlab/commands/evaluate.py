"""Score a saved model on a labelled study, with the metrics and the report of a run."""

import argparse
from pathlib import Path

from wearlab.commands.model_options import add_labelled_study, add_model, model_options
from wearlab.plan.evaluation import evaluate_model
from wearlab.plan.summary import print_scores, remarks_on
from wearlab.progress import say
from wearlab.report.result import REPORT


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add_model(parser)
    about = "a labelled study's folder or zip"
    add_labelled_study(parser, about, "evaluate.headline", "evaluate.metrics")
    about = "the folder to write to"
    parser.add_argument("-o", "--output", type=Path, metavar="DIR", required=True, help=about)


def run(arguments: argparse.Namespace) -> int:
    """Write metrics.json, predictions.parquet and report.html, and print the score."""
    paths = arguments.model, arguments.study, arguments.output
    result = evaluate_model(*paths, arguments.overrides, **model_options(arguments))
    print_scores([result])
    say(*remarks_on([result]))
    if result.metrics["simulated"]:
        say("note: the model or the study is simulated; the score is only a demonstration.")
    print(f"Report: {result.folder / REPORT}")
    return 0
