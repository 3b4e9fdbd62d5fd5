"""Matching the sites of a recording to those of a model."""

from collections.abc import Mapping
from dataclasses import replace
from typing import TypeAlias

from wearlab.errors import WearlabError, suggest
from wearlab.pipeline.sensors import Sensor
from wearlab.recording import Recording
from wearlab.sites import BODY_KINDS, at_site, kind_of, site_of, sites_of, spelt_out, stream_name

# The file's site to take, or for each of the model's sites the file's name of it.
Choice: TypeAlias = str | Mapping[str, str] | None

TOOK = "This model takes one site"


def model_sites(sensors: Mapping[str, Sensor]) -> list[str]:
    """Return the named sites of a model's body-worn sensors, in order."""
    worn = {name: sensor for name, sensor in sensors.items() if kind_of(name) in BODY_KINDS}
    return list(filter(None, dict.fromkeys(site_of(n) or each.site for n, each in worn.items())))


def placed(recording: Recording, sensors: Mapping[str, Sensor], site: Choice = None) -> Recording:
    """Return the recording with its streams under the model's names."""
    if any(map(site_of, sensors)):
        return _renamed(recording, model_sites(sensors), site or {})
    return _at_one_site(recording, "".join(model_sites(sensors)[:1]), site)


def _at_one_site(recording: Recording, trained: str, choice: Choice) -> Recording:
    sites = sites_of(recording)
    if choice:
        wanted = [choice] if isinstance(choice, str) else list(choice.values())
        if len(wanted) > 1:
            raise WearlabError(f"{TOOK}, so give --site once.")
        return at_site(recording, _find(wanted[0], sites, recording.name))
    if len(sites) < 2:
        return at_site(recording, sites[0]) if any(map(site_of, recording.streams)) else recording
    taken = _same(trained, sites) or sites[0]
    other = next(site for site in reversed(sites) if site != taken)
    return at_site(recording, taken).noting(
        f"{TOOK}{f', and was trained on {trained}' * bool(trained)}. Of "
        f"{', '.join(site or 'an unnamed one' for site in sites)} it took {taken or 'the first'}. "
        f"Pick another with --site, such as --site {other}."
    )


def _renamed(recording: Recording, known: list[str], choice: str | Mapping[str, str]) -> Recording:
    sites = sites_of(recording)
    if isinstance(choice, str):
        if len(sites) != 1:
            raise WearlabError(
                f"This model has the sites {', '.join(known)}. Say which is which in "
                f"{recording.name}, such as --site {known[0]}={choice}."
            )
        names = {sites[0]: _find(choice, known, "This model")}
    else:
        names = {
            _find(theirs, sites, recording.name): _find(ours, known, "This model")
            for ours, theirs in choice.items()
        }
        if len(names) < len(choice):
            raise WearlabError("--site gives one of the file's sites to two of the model's.")
    for site in sites:
        if site not in names and (same := _same(site, known)) and same not in names.values():
            names[site] = same
    if sites and not names:
        has, example = ", ".join(sites), f"{known[0]}={sites[0]}" if sites[0] else known[0]
        raise WearlabError(
            f"{recording.name} has {f'the sites {has}' if has else 'one unnamed site'}, and this "
            f"model knows {', '.join(known)}. Say which is which, such as --site {example}."
        )
    streams = {}
    for name, stream in spelt_out(recording).streams.items():
        if (site := site_of(name)) in names and (site or name in BODY_KINDS):
            streams[stream_name(names[site], kind_of(name))] = replace(stream, site=names[site])
        elif site not in sites or kind_of(name) not in BODY_KINDS:
            streams.setdefault(name, stream)
    unused = [site for site in sites if site not in names]
    notes = [f"The model has no site {', '.join(unused)}, which is left out; see --site."]
    return replace(recording, streams=streams).noting(*notes * bool(unused))


def _same(name: str, sites: list[str]) -> str:
    """Return the site that is spelt alike but for case and punctuation, or nothing."""

    def letters(text: str) -> str:
        return "".join(filter(str.isalnum, text.casefold()))

    return name if name in sites else next((s for s in sites if letters(s) == letters(name)), "")


def _find(name: str, sites: list[str], owner: str) -> str:
    if not (found := _same(name, sites)):
        hint = suggest(name, filter(None, sites)) or "It names no site; leave out --site."
        raise WearlabError(f"{owner} has no site '{name}'. {hint}")
    return found
