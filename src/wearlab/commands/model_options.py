"""The arguments that the commands which apply a saved model share."""

import argparse
from pathlib import Path
from typing import Any

from wearlab.errors import WearlabError
from wearlab.sensors import SiteChoice


def add_model(parser: argparse.ArgumentParser) -> None:
    """Add MODEL, --site and --trust."""
    parser.add_argument("model", type=Path, metavar="MODEL", help="a run's folder, or its model's")
    for flag, metavar, about in (
        ("--site", "[SITE=]NAME", "the site to take, or its name for the model's, like ankle=imu2"),
        ("--trust", "CLASS", "the full name of a class of your own in the model"),
    ):
        about += "; may be repeated"
        parser.add_argument(flag, action="append", default=[], metavar=metavar, help=about)


def add_labelled_study(parser: argparse.ArgumentParser, about: str, *keys: str) -> None:
    """Add FOLDER, and the overrides of how to read it and of `keys`."""
    parser.add_argument("study", type=Path, metavar="FOLDER", help=about)
    about = f"as for a run: {', '.join(['data.source.KEY', 'data.skip_unreadable', *keys])}"
    parser.add_argument("overrides", nargs="*", metavar="KEY=VALUE", help=about)


def model_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return `trust` and `site`."""
    return {"trust": arguments.trust, "site": site_choice(arguments.site)}


def site_choice(words: list[str]) -> SiteChoice:
    """Return what the values of --site say."""
    if len(words) == 1 and "=" not in words[0]:
        return words[0]
    names = {ours: theirs for ours, _, theirs in (word.partition("=") for word in words)}
    if len(names) < len(words) or not all(names) or not all(names.values()):
        raise WearlabError("Give --site NAME once, or --site SITE=NAME for each site of the model.")
    return names
