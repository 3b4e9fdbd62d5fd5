"""Score a saved model on a labelled study, with the metrics and the report of a run."""

import argparse
from pathlib import Path

from wearlab.commands.predict import site_choice
from wearlab.plan.evaluation import evaluate_model
from wearlab.plan.summary import print_scores
from wearlab.progress import say
from wearlab.report.result import REPORT


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the command's arguments."""
    add = parser.add_argument
    add("model", type=Path, metavar="MODEL", help="a run's folder, or its model's")
    add("study", type=Path, metavar="FOLDER", help="a labelled study's folder or zip")
    add("-o", "--output", type=Path, metavar="DIR", required=True, help="the folder to write to")
    about = "as for a run: data.source.KEY, data.skip_unreadable, evaluate.headline or .metrics"
    add("overrides", nargs="*", metavar="KEY=VALUE", help=about)
    about = "as for `wearlab predict`; may be repeated"
    add("--site", action="append", default=[], metavar="[SITE=]NAME", help=about)
    add("--trust", action="append", default=[], metavar="CLASS", help=about)


def run(arguments: argparse.Namespace) -> int:
    """Write metrics.json, predictions.parquet and report.html, and print the score."""
    result = evaluate_model(
        arguments.model,
        arguments.study,
        arguments.output,
        arguments.overrides,
        trust=arguments.trust,
        site=site_choice(arguments.site),
    )
    print_scores([result])
    say(*(each["text"] for each in result.statements))
    if result.metrics["simulated"]:
        say("note: the model or the study is simulated; the score is only a demonstration.")
    print(f"Report: {result.folder / REPORT}")
    return 0
