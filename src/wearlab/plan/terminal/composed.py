"""The composed configs of a request, as `--cfg job` prints them."""

from collections.abc import Iterator
from typing import Any

import yaml

from wearlab.errors import WearlabError, suggest
from wearlab.plan.compose import compose_config
from wearlab.plan.home import options_of
from wearlab.plan.request import Request
from wearlab.plan.schema import parse_config
from wearlab.plan.sweep import expand, parse_override
from wearlab.plan.tuning.sweeper import Sweeper


def composed_configs(request: Request, sweeper: Sweeper, package: str | None) -> str:
    """Return a YAML document for each variant; what a search would choose keeps its default."""
    words = list(request.overrides)
    if sweeper.kind == "optuna":
        words = [word for word in words if not parse_override(word).is_sweep_override()]
    if not any(word.startswith("experiment=") for word in words):
        words.append(f"experiment={','.join(options_of('experiment'))}")
    return "---\n".join(_documents(words, request, package))


def _documents(words: list[str], request: Request, package: str | None) -> Iterator[str]:
    variants = expand(words, request.max_variants)
    for variant in variants:
        experiment = next(str(each.value) for each in variant if each.key == "experiment")
        changes = [each for each in variant if each.key != "experiment"]
        try:
            parse_config(settings := compose_config(experiment, changes, request.simulate))
        except WearlabError as error:
            raise WearlabError(f"{experiment}: {error}") from error
        heading = " ".join(" ".join(each.word for each in variant).split())
        text = yaml.safe_dump(_at(package, settings), sort_keys=False, allow_unicode=True)
        yield f"# {heading}\n" * (len(variants) > 1) + text.removesuffix("...\n")


def _at(package: str | None, node: Any) -> Any:
    for name in package.split(".") if package else ():
        if name not in (known := node if isinstance(node, dict) else ()):
            raise WearlabError(f"--package {package}: there is no '{name}'. {suggest(name, known)}")
        node = node[name]
    return node
