"""Which experiments a group's file serves, to explain why it fails with another."""

from collections.abc import Collection, Iterator, Sequence
from contextlib import suppress

from wearlab.errors import WearlabError
from wearlab.parts import MissingExtraError
from wearlab.plan.check import check_config
from wearlab.plan.compose import compose_config, lineage, picks_of, with_timing
from wearlab.plan.home import options_of
from wearlab.plan.request import Change
from wearlab.plan.schema import GROUPS, Config, parse_any_config
from wearlab.plan.steps import plan_steps, require_searched_steps

# The stages that prepare a study, and the only groups that they read.
_PREPARING_STAGES = {"clean", "label", "split", "gather"}
_PREPARING_GROUPS = {"data", "clean", "label", "split"}


def explained(error: WearlabError, experiment: str, changes: Sequence[Change]) -> WearlabError:
    """Return a variant's error, led by the file that is to blame, if one is."""
    for pick in _picks(changes):
        if not (_fits(experiment, changes) or _fits(experiment, [pick])) and _fits(experiment, []):
            candidates = _written_for(pick) or options_of("experiment")
            served = [each for each in candidates if _fits(each, [pick])]
            where = f" It serves experiment={','.join(served)}." if served else ""
            return WearlabError(f"{experiment}: {pick.word} does not fit.{where} Here, {error}")
    return WearlabError(f"{experiment}: {error}")


def borrowed_files(
    experiment: str, changes: Sequence[Change], stages: Collection[str]
) -> Iterator[str]:
    """Yield a sentence for each file of other experiments that may have made these stages fail."""
    groups = _PREPARING_GROUPS if _PREPARING_STAGES.issuperset(stages) else GROUPS
    for pick in (each for each in _picks(changes) if each.key in groups):
        if (owners := _written_for(pick)) and experiment not in owners:
            yield (
                f"{experiment}: {pick.word} was written for experiment={','.join(owners)}, "
                "and may not fit this one."
            )


def _picks(changes: Sequence[Change]) -> list[Change]:
    return [each for each in changes if each.key in GROUPS and each.value in options_of(each.key)]


def _written_for(pick: Change) -> list[str]:
    """Return the experiments that use a file, or one that it builds on."""
    names, owners = lineage(pick.key, pick.value), []
    for experiment in options_of("experiment"):
        with suppress(WearlabError):  # A user's experiment may be faulty.
            owners += [experiment] * (picks_of(experiment)[pick.key] in names)
    return owners


def _fits(experiment: str, changes: Sequence[Change]) -> bool:
    """Tell whether these make a whole config, whatever the data."""
    try:
        settings = with_timing(compose_config(experiment, changes, simulated=False), {})
        if isinstance(config := parse_any_config(settings), Config):
            require_searched_steps(settings)
            check_config(config, plan_steps(config, ()))
    except MissingExtraError:
        return True  # once that is installed
    except WearlabError:
        return False
    return True
