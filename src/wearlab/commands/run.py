"""Train, score and report experiments, in any folder; results go to ./results.

Words after `--` go to Snakemake, as in `wearlab run experiment=phone -- --dry-run`.
"""

import argparse
import json
import os
import sys
from pathlib import Path

from wearlab.errors import WearlabError
from wearlab.files import write_json


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments."""
    add = parser.add_argument
    add(
        "overrides",
        nargs="*",
        metavar="KEY=VALUE",
        help="experiment=NAME (all of them by default), simulate=true, download=true, "
        "data.path=FOLDER, or any setting of `wearlab list NAME`; KEY=A,B tries both values, and "
        "hydra/sweeper=optuna 'KEY=interval(A,B)' searches between them",
    )
    add("-c", "--cores", default="all", metavar="N", help="default: all")
    add("--profile", choices=["slurm"], help="run the jobs on a Slurm cluster")
    add("-m", "--multirun", action="store_true", help="as in Hydra; sweeps also run without it")
    add("--cfg", choices=["job"], help="print the composed config, and run nothing")
    add("-p", "--package", metavar="KEY", help="with --cfg job: print only this part")
    add("--resolve", action="store_true", help="as in Hydra; references are always resolved")
    add("-v", "--verbose", action="store_true", help="show Snakemake's full log")
    add("--outcome", type=Path, help=argparse.SUPPRESS)  # a file for `wearlab.run` to read


def run(arguments: argparse.Namespace) -> int:
    """Run, search, or only print the config."""
    if not arguments.outcome:
        _run(arguments)
        return 0
    try:
        write_json(arguments.outcome, {"runs": list(map(str, _run(arguments)))})
    except WearlabError as error:
        write_json(arguments.outcome, {"error": error.note.to_json()})
        return error.status
    return 0


def _run(arguments: argparse.Namespace) -> list[Path]:
    """Return the folders of the finished runs."""
    from wearlab.plan.launch import Launcher
    from wearlab.plan.listing import composed_configs
    from wearlab.plan.request import Request
    from wearlab.plan.run import run_request
    from wearlab.plan.sweeper import parse_sweeper

    sweeper, overrides = parse_sweeper(arguments.overrides)
    request = Request.of({"overrides": overrides})
    if arguments.cfg or arguments.cores == "job":  # Hydra's -c is --cfg.
        print(composed_configs(request, sweeper, arguments.package), end="")
        return []
    if arguments.package:
        raise WearlabError("--package chooses what --cfg job prints. Add that, or drop it.")
    cores, flags = _cores(arguments.cores), arguments.passed_on
    launcher = Launcher(cores, arguments.profile, flags, arguments.verbose)
    if flags and sweeper.kind == "basic" and not arguments.outcome:
        # A flag may have Snakemake do anything, so it does the talking too.
        words = [sys.executable, "-m", "snakemake", *launcher.words, "--config"]
        os.execv(sys.executable, [*words, f"overrides={json.dumps(overrides, ensure_ascii=False)}"])
    return [job.folder for job in run_request(request, sweeper, launcher) if job.receipt.exists()]


def _cores(text: str) -> int | None:
    if text != "all" and not (text.isdecimal() and int(text)):
        raise WearlabError(f"--cores takes a number from 1, or all, not '{text}'.")
    return None if text == "all" else int(text)
