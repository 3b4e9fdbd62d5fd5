"""Copy wearlab's configs to ./config, where `wearlab run` prefers them to its own."""

import argparse
import shutil
from pathlib import Path

from wearlab.plan.home import HOME


def configure(parser: argparse.ArgumentParser) -> None:
    """Add the arguments."""
    parser.add_argument("folder", nargs="?", type=Path, default=Path(), help="default: this one")


def run(arguments: argparse.Namespace) -> int:
    """Copy the files that are not there yet."""
    source, destination = HOME / "config", arguments.folder / "config"
    names = [file.relative_to(source) for file in sorted(source.rglob("*.yaml"))]
    names = [name for name in names if name.parts[0] != "root"]
    new = [name for name in names if not (destination / name).exists()]
    for name in new:
        (destination / name).parent.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(source / name, destination / name)
    print(f"Copied {len(new)} files to {destination}, and kept {len(names) - len(new)} of yours.")
    return 0
