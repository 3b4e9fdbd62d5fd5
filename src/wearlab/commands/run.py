"""Train, score and report experiments, in any folder; results go to ./results.

Words after `--` go to Snakemake, as in `wearlab run experiment=phone -- --dry-run`.
"""

import argparse
import json
import os
import sys

from wearlab.plan.home import HOME


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments."""
    parser.add_argument(
        "overrides",
        nargs="*",
        metavar="KEY=VALUE",
        help="experiment=NAME (all of them by default), simulate=true, download=true, "
        "data.path=FOLDER, or any setting; KEY=A,B tries both values",
    )
    parser.add_argument("-c", "--cores", default="all", metavar="N", help="default: all")
    parser.add_argument("--profile", choices=["slurm"], help="run the jobs on a Slurm cluster")


def run(arguments: argparse.Namespace) -> int:
    """Become Snakemake, so that signals and the exit status need no passing on."""
    words = [sys.executable, "-m", "snakemake", "--snakefile", str(HOME / "Snakefile")]
    words += ["--workflow-profile", str(HOME / "profiles" / "default"), "--cores", arguments.cores]
    if arguments.profile:
        words += ["--profile", str(HOME / "profiles" / arguments.profile)]
    overrides = json.dumps(arguments.overrides, ensure_ascii=False)
    os.execv(sys.executable, [*words, *arguments.passed_on, "--config", f"overrides={overrides}"])
