"""Names in the config that match no region. Each would leave a channel silent, or a limit unset."""

import re
from collections.abc import Collection, Iterable, Iterator, Mapping
from difflib import get_close_matches
from typing import NamedTuple

from monitor.config.source import Source
from monitor.config.tables import Config
from monitor.store import regions
from monitor.store.database import Connection
from monitor.store.sources import members
from monitor.wording.operations import unknown_in_setting

A_SLIP_APART = 0.8  # by difflib's ratio, as are "Nroth" and "North"


class UnknownRegions(NamedTuple):
    """A name is no sure mistake if it may be of a region that has had no case yet, or that is not followed."""

    text: str
    is_mistake: bool


def stored_regions(db: Connection, config: Config) -> dict[str, set[str]]:
    """By the config's source."""
    return {
        source.name: {name for member in members(db, source) for name in regions.of_source(db, member.name)}
        for source in config.sources
    }


def unknown_regions(config: Config, found: Mapping[str, Collection[str]]) -> Iterator[UnknownRegions]:
    """`found` holds each source's regions. Nothing is said of a setting for a source that has none yet."""
    for setting, named, sources in _settings(config):
        if not (named and all(found.get(source.name) for source in sources)):
            continue
        is_channel = setting.key == "regions"
        spelling = str.casefold if is_channel else str
        real = {each.canonical(name) for each in sources for name in found[each.name] if each.watches(name)}
        spellings = set(map(spelling, real))
        unknown = [name for name in named if spelling(name) not in spellings]
        may_be_absent = any(_lists_only_cases(each) or (each.regions and not is_channel) for each in sources)
        unnamed = sorted(real.difference(named))
        mistakes = [name for name in unknown if not may_be_absent or _is_slip(name, unnamed)]
        if unknown:
            yield UnknownRegions(unknown_in_setting(*setting, mistakes or unknown, unnamed), bool(mistakes))


class _Setting(NamedTuple):
    key: str
    table: str
    name: str


def _settings(config: Config) -> Iterator[tuple[_Setting, Collection[str], list[Source]]]:
    """Each setting that names regions, with those names and the sources in which they may be."""
    for channel in config.channel_filters:
        sources = [source for source in config.sources if channel.covers(source.name)]
        yield _Setting("regions", "channel", channel.name), channel.regions or (), sources
    for source in config.sources:
        for key in ("population", "capacity", "count_threshold", "rate_threshold"):
            is_threshold = key.endswith("threshold")  # which the sources may share
            value = getattr(source.alerts if is_threshold else source, key)
            if isinstance(value, dict):
                yield _Setting(key, "source", source.name), value, config.sources if is_threshold else [source]


def _lists_only_cases(source: Source) -> bool:
    return source.shape == "linelist" or bool(source.absent_is_zero) or source.kind == "dhis2"


def _is_slip(name: str, real: Iterable[str]) -> bool:
    """Ward 7 is no slip for Ward 1."""
    alike = [each.casefold() for each in real if re.findall(r"\d+", each) == re.findall(r"\d+", name)]
    return bool(get_close_matches(name.casefold(), alike, cutoff=A_SLIP_APART))
