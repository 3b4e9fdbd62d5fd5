"""ELAN's own files, by the ELAN Annotation Format 3.0."""

import re
from collections import defaultdict
from itertools import pairwise
from urllib.parse import unquote
from xml.etree.ElementTree import Element, ParseError, fromstring

import numpy as np

from wearlab.annotations.elan import IN_MS
from wearlab.annotations.table import Annotation, LabelTable
from wearlab.errors import WearlabError
from wearlab.read.source import Source

_ALIGNABLE, _REFERRING = "ANNOTATION/ALIGNABLE_ANNOTATION", "ANNOTATION/REF_ANNOTATION"
_NO_SAMPLES = re.compile(r"(?i)\.(xml|pfsx|eaf|svg|textgrid|pdf|docx?|[ic]mdi)$")
_DEEPEST = 50  # tiers

Spans = dict[str, tuple[float, float]]


def read(source: Source, text: bytes) -> LabelTable:
    """Read every tier; a subdivision without times of its own divides its parent evenly."""
    try:
        root = fromstring(text.lstrip())
        spans, origins = _with_subdivisions(root, _aligned_spans(root)), _origins(root)
    except (ParseError, LookupError, ValueError) as error:
        raise WearlabError(f"{source.path} is a damaged ELAN file ({error}).") from error
    annotations = []
    for tier in root.iter("TIER"):
        for each in tier.iterfind("ANNOTATION/*"):
            name = each.get("ANNOTATION_ID", "")
            start, end = (f"{ms:.4f}".removesuffix(".0000") for ms in spans.get(name, [np.nan] * 2))
            annotation = Annotation(
                f"{source.path}, {name}",
                label=" ".join(each.findtext("ANNOTATION_VALUE", "").split()),
                start=start,
                end=end,
                tier=tier.get("TIER_ID", ""),
                media=tuple(origins),
            )
            annotations.append(annotation)
    table = LabelTable(source.path, annotations, IN_MS, {}, "ELAN", ("seconds",), origins=origins)
    timed = [each for each in annotations if "nan" not in (each.start, each.end)]
    return table.keeping(timed, "annotations without a time")


def _origins(root: Element) -> dict[str, float]:
    """Return the second at which ELAN's clock starts in each linked time series, then in media."""
    files = [(each.get("LINK_URL", ""), each) for each in root.iter("LINKED_FILE_DESCRIPTOR")]
    files += [(each.get("MEDIA_URL", ""), each) for each in root.iter("MEDIA_DESCRIPTOR")]
    return {
        unquote(url): int(each.get("TIME_ORIGIN") or 0) / 1000
        for url, each in files
        if not _NO_SAMPLES.search(url)
    }


def _aligned_spans(root: Element) -> Spans:
    """Return the milliseconds of the annotations that refer to time slots, which may have none."""
    order = {
        each.get("TIME_SLOT_ID", ""): each.get("TIME_VALUE") for each in root.iter("TIME_SLOT")
    }
    times = {slot: float(value) for slot, value in order.items() if value}
    slots: dict[str, tuple[str, str]] = {}
    for tier in _parents_first(root):
        own = {
            each.get("ANNOTATION_ID", ""): (
                each.get("TIME_SLOT_REF1", ""),
                each.get("TIME_SLOT_REF2", ""),
            )
            for each in tier.iterfind(_ALIGNABLE)
        }
        following = dict(own.values())
        for first in [slot for slot in following if slot in times]:
            chain = [first]
            while chain[-1] in following and (len(chain) == 1 or chain[-1] not in times):
                chain.append(following.pop(chain[-1]))
            _interpolate(chain, times)
        slots |= own
    _interpolate(list(order), times)  # slots outside any chain still lie in order of time
    return {name: (times.get(a, np.nan), times.get(b, np.nan)) for name, (a, b) in slots.items()}


def _parents_first(root: Element) -> list[Element]:
    parents = {tier.get("TIER_ID"): tier.get("PARENT_REF") for tier in root.iter("TIER")}

    def depth(tier: Element) -> int:
        name, count = tier.get("TIER_ID"), 0
        while count < _DEEPEST and (name := parents.get(name)):
            count += 1
        return count

    return sorted(root.iter("TIER"), key=depth)


def _interpolate(slots: list[str], times: dict[str, float]) -> None:
    """Spread the slots without a time evenly between their neighbours that have one."""
    known = [n for n, slot in enumerate(slots) if slot in times]
    if 1 < len(known) < len(slots):
        places = range(known[0], known[-1])
        values = np.interp(places, known, [times[slots[n]] for n in known])
        times.update(zip(slots[known[0] :], values.tolist(), strict=False))


def _with_subdivisions(root: Element, spans: Spans) -> Spans:
    """Add the annotations that refer to another; those of one tier share its span, in order."""
    for tier in _parents_first(root):
        children: dict[str, dict[str, str]] = defaultdict(dict)
        for each in tier.iterfind(_REFERRING):
            siblings = children[each.get("ANNOTATION_REF", "")]
            siblings[each.get("ANNOTATION_ID", "")] = each.get("PREVIOUS_ANNOTATION", "")
        for parent, previous in children.items():
            if parent in spans:
                edges = np.linspace(*spans[parent], len(previous) + 1).tolist()
                spans.update(zip(_in_order(previous), pairwise(edges), strict=True))
    return spans


def _in_order(previous: dict[str, str]) -> list[str]:
    """Return annotations as each names the one before it; as written if that forms no chain."""
    following, chain = {before: name for name, before in previous.items()}, [""]
    while chain[-1] in following:
        chain.append(following.pop(chain[-1]))
    return chain[1:] if len(chain) > len(previous) else list(previous)
