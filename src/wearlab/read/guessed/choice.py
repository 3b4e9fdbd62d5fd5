"""Choosing one stream of each kind for each site, and the site that comes first."""

import re
from dataclasses import replace

from wearlab.read.guessed.channels import as_channel
from wearlab.read.guessed.sensors import shows_gravity
from wearlab.read.guessed.sites import place_in
from wearlab.read.said.located import Located
from wearlab.read.said.streams import TRIPLE_KINDS
from wearlab.read.table.cells import is_number
from wearlab.read.table.headings import ACCELERATION, GYROSCOPE, UNNAMED
from wearlab.read.table.sheet import Sheet, listed

_UNCALIBRATED = re.compile("uncal|raw|highg")


def choose(sheet: Sheet, offers: list[Located]) -> list[Located]:
    """Return the best of the offers for each site and kind, that of the first site first."""
    offers = sorted(offers, key=lambda each: each.stem)  # whatever the order of the columns
    merits = {id(each): _merit(sheet, each, len(offers)) for each in offers}
    offers.sort(key=lambda each: merits[id(each)], reverse=True)
    sites = list(dict.fromkeys(each.site for each in offers if each.kind == ACCELERATION))
    owned = {(each.site, each.kind) for each in offers}
    rivals: dict[tuple[object, ...], list[Located]] = {}
    for each in offers:
        site = home_of(each.site, sites) if each.kind in (*TRIPLE_KINDS, UNNAMED) else each.site
        site = each.site if (site, each.kind) in owned else site
        rivals.setdefault((site, each.kind, each.where), []).append(replace(each, site=site))
    chosen = []
    for best, *others in rivals.values():
        if len(best.columns) == 1 and others:  # such as emg 1 and emg 2
            chosen += [as_channel(sheet, e.columns[0], site=e.site) for e in (best, *others)]
            continue
        chosen.append(best)
        equals = [each for each in others if _merit(sheet, each, 2) == _merit(sheet, best, 2)]
        if equals and best.kind in (ACCELERATION, GYROSCOPE):
            sheet.notes.add(
                f"{best.kind}: {sheet.title(best.columns[0])} was taken rather than "
                f"{listed([sheet.title(each.columns[0]) for each in equals])}; "
                f"--{best.kind}-columns picks another."
            )
    return chosen


def home_of(site: str, sites: list[str]) -> str:
    """Return with which accelerometer's site another sensor goes; never with another limb's."""
    if site in sites or not sites:
        return site
    place = place_in(site)
    if same := [each for each in sites if place and place_in(each) == place]:
        return same[0]
    is_apart = (place and place_in(sites[0])) or (site and len(sites) > 1 and site[-1].isdigit())
    return site if is_apart else sites[0]


def _merit(sheet: Sheet, stream: Located, among: int) -> tuple[bool, ...]:
    if among == 1 or len(stream.columns) != 3:
        return ()
    filled = any(sheet.holds(column, is_number) for column in stream.columns)
    is_raw = _UNCALIBRATED.search(stream.stem) or sheet.headings[stream.columns[0]].unit == "counts"
    wanted = sheet.options.gravity is not False
    is_wanted = stream.kind != ACCELERATION or shows_gravity(sheet, stream) == wanted
    return stream.is_said, is_wanted, filled, not is_raw
