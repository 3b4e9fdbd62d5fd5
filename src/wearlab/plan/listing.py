"""What `wearlab list` and `--cfg job` print: experiments, groups, settings and configs."""

import sys
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import yaml

from wearlab.errors import WearlabError, require_among
from wearlab.plan.compatibility import explained
from wearlab.plan.compose import compose_config, picks_of
from wearlab.plan.home import data_folder, file_of, options_of
from wearlab.plan.request import Request, combinations_of, parse_override
from wearlab.plan.schema import LAYERS, STEP_GROUPS, Config, Data, Step, parse_any_config
from wearlab.plan.settings import declared_settings, settings_of
from wearlab.plan.summary import print_table
from wearlab.plan.sweeper import Sweeper
from wearlab.plan.variants import MissingDataError, find_data


def list_experiments() -> None:
    """Print each experiment, the data that it needs, and whether that is there."""
    rows = []
    for name in options_of("experiment"):
        try:
            config = parse_any_config(compose_config(name, (), simulated=False))
            rows.append((name, *_data_of(config.data), config.about.title))
        except WearlabError as error:
            rows.append((name, "", "faulty", str(error)))
    print_table(sys.stdout, ("experiment", "data", "is it there?", "what it does"), rows)
    print(
        f"\nData sets are looked for in {data_folder()}; WEARLAB_DATA names another folder.\n"
        "Try one without data: wearlab run experiment=NAME simulate=true\n"
        "See its settings:     wearlab list NAME"
    )


def describe_experiment(name: str) -> None:
    """Print an experiment's groups with all their files, and its settings with their meaning."""
    sys.path.append(str(Path.cwd()))  # where a user's own parts are
    config = parse_any_config(settings := compose_config(name, (), simulated=False))
    print(f"{name}: {config.about.title}\n{config.about.question}")
    print("Data: {} ({})".format(*_data_of(config.data)))
    print("\nSections of the config.\n")
    sections = [(row.key, row.meaning) for row in declared_settings(type(config))]
    print_table(sys.stdout, ("key", "meaning"), [*sections, *LAYERS.items()])
    print("\nGroups. * marks the experiment's file; GROUP=FILE picks another, GROUP=null none.\n")
    picks = {group: file for group, file in picks_of(name).items() if group in settings}
    print_table(sys.stdout, ("group", "  file", "what it is"), _files(picks))
    print("\nSettings. KEY=VALUE sets one, KEY=A,B tries both, and KEY=null drops a named part.\n")
    shown = {key: value for key, value in settings.items() if isinstance(value, dict)}
    print_table(sys.stdout, ("key", "value", "meaning"), settings_of(shown))
    if isinstance(config, Config):
        print(f"\nEach step of {', '.join(STEP_GROUPS)} also takes:\n")
        print_table(sys.stdout, ("key", "default", "meaning"), declared_settings(Step))
    print("\nSwitches, which are typed like settings.\n")
    print_table(sys.stdout, ("key", "default", "meaning"), declared_settings(Request)[1:])


def _data_of(data: Data) -> tuple[str, str]:
    needed = data.path or data.name or "your own"
    try:
        find_data(data, fetch=False)
    except MissingDataError:
        if data.name is None:
            return needed, "add data.path=FOLDER"
        return needed, "missing: add download=true" if data.url else "missing, no download"
    except WearlabError:
        return needed, "missing"
    return needed, "found"


def _files(picks: dict[str, str | None]) -> Iterator[tuple[str, str, str]]:
    for group, picked in (picks | {"plugin": None}).items():
        if not (options := options_of(group)):
            continue
        ranked = sorted(options, key=lambda option: option != picked)
        for number, option in enumerate(ranked if picked else ["null", *ranked]):
            mark = " " if number else "*"
            yield "" if number else group, f"{mark} {option}", _first_comment(group, option)


def _first_comment(group: str, option: str) -> str:
    """Return the first sentence of the comment that a file begins with."""
    file, words = file_of(group, option), []
    for line in file.read_text("utf-8", "replace").splitlines() if file else ():
        if not line.startswith("#"):
            break
        words += [] if "@package" in line else line[1:].split()
    sentence, stop, _ = " ".join(words).partition(". ")
    return sentence + stop.strip()


def composed_configs(request: Request, sweeper: Sweeper, package: str | None) -> str:
    """Return a YAML document for each variant; what a search would choose keeps its default."""
    if sweeper.kind == "optuna":
        fixed = [word for word in request.overrides if not parse_override(word).is_sweep_override()]
        request = replace(request, overrides=tuple(fixed))
    documents = []
    for experiment, changes in (variants := combinations_of(request)):
        try:
            parse_any_config(settings := compose_config(experiment, changes, request.simulate))
        except WearlabError as error:
            raise explained(error, experiment, changes) from error
        words = " ".join([f"experiment={experiment}", *(change.word for change in changes)])
        heading = f"# {' '.join(words.split())}\n" * (len(variants) > 1)
        text = yaml.safe_dump(_at(package, settings), sort_keys=False, allow_unicode=True)
        documents.append(heading + text.removesuffix("...\n"))
    return "---\n".join(documents)


def _at(package: str | None, node: Any) -> Any:
    for name in package.split(".") if package else ():
        known = node if isinstance(node, dict) else ()
        require_among(name, known, f"--package {package}: there is no")
        node = node[name]
    return node
