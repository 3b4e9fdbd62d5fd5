"""A flag for each reading option, shared by the commands that read recordings."""

import argparse
from typing import Any

import docstring_parser

from wearlab.notes import Setting, as_flag
from wearlab.read.options import OPTIONS, ReadingOptions

_FLAGS = {name: option for name, option in OPTIONS.items() if option.parse}


def add_reading_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags, as `ReadingOptions` declares and documents them."""
    group = parser.add_argument_group("what a file does not tell")
    entries = docstring_parser.google.parse(ReadingOptions.__doc__ or "").params
    helps = {entry.arg_name: entry.description for entry in entries}
    for name, option in _FLAGS.items():
        settings: dict[str, Any] = (
            {"action": argparse.BooleanOptionalAction}
            if option.parse is bool
            else {"type": option.parse, "metavar": option.metavar, "choices": option.choices}
        )
        group.add_argument(as_flag(Setting(name)), help=helps.get(name), **settings)


def reading_options(arguments: argparse.Namespace) -> dict[str, Any]:
    """Return the options that were given."""
    return {name: value for name in _FLAGS if (value := getattr(arguments, name)) is not None}
