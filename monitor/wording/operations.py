"""What is said of the monitor itself, and of its sources and channels. A constant is filled in with `format`."""

from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path

from monitor.errors import listing, suggestion
from monitor.model.alert import KINDS, Alert
from monitor.model.response import Response
from monitor.wording.text import day_text, joined, name_text, place_text, plural

MOST_EVENTS_TOLD = 12  # regions, of the days that were missed

NO_ROWS_YET = "It has no rows on or before {}. Check its dates, or use a later --as-of."
LIST_RESUMED = "Source '{}': data are arriving again."
RUN_FAILED = "The daily run failed, so there may be no alerts until it is mended. {}"
RUN_UNRECORDED = "The run for {} failed and could not be recorded. Nobody has been told of a good one since."
RUNS_RESUMED = "The daily run works again."
ANALYSIS_FAILED = "The analysis of source '{source}' failed. {problem}"
REGION_BUG = "{region} ({source}): {error}. Please report this as a bug."
CONFIG_FAILED = "The config has been changed, and cannot be used. The last good one is still in force. {}"
CONFIG_MENDED = "The config can be used again, and is in force."
CLOCK_BELIEVED = "The clock agrees with the data again."
CHANNEL_FAILED = "Alerts are not reaching channel '{channel}': {error}."
CHANNEL_RECOVERED = "Channel '{}' works again."
NOT_ACCEPTED = "Channel '{channel}' has not accepted {alerts} alert(s): {error}. They will be tried again."
TEST_MESSAGE = "This is a test from epimonitor. The channel works."
# By the cause of an `unwatched` alert.
UNWATCHED = {
    "source_removed": "the config has no source of that name",
    "region_removed": "it is not among the source's `regions`",
    "channel_removed": "the config has no channel of that name",
    "region_unknown": "the source no longer gives it",
    "region_gone": "it has gone from the feed",
    "settings_changed": "it rested on numbers from before the change to {keys}",
}


def title(alert: Alert) -> str:
    if alert.kind == "peak_new" and alert.is_good_news:
        return "Peak reached"
    return "Rise not yet sure" if alert.doubtful else KINDS[alert.kind].title


def diseases_failed(problems: Mapping[str, str]) -> str | None:
    """The first problem stands for the others, since they often share its cause."""
    if not problems:
        return None
    label, *others = problems
    return f"{label}: {problems[label]}" + (f" {listing(others, 4)} failed too." if others else "")


def list_stale(source: str, newest: str | None) -> str:
    return f"Source '{source}' has had no new data since {day_text(newest, year=True)}, for any disease."


def place_of(about: Alert | Response, *, whole: bool = False) -> str:
    """Its region or, if `whole`, only its source or its disease."""
    source = about.listed_in or about.source
    return place_text(source, source if whole else about.region or source, about.disease if about.listed_in else "")


def source_failed(source: str, region: str, problem: object) -> str:
    failure = f"could not be read for {name_text(region)}" if region else "failed"
    return f"Source '{source}' {failure}. {problem}"


def source_recovered(source: str, region: str) -> str:
    return (
        f"Source '{source}' no longer fails for {name_text(region)}."
        if region
        else f"Source '{source}' can be read again."
    )


def still_refused(since: str, problem: str | None) -> str:
    return f"No new counts have been taken since {day_text(since)}. {problem}"


def regions_gone(source: str, went: Sequence[str], came: Sequence[str]) -> str:
    new = f"New: {listing(map(name_text, came))}. If that is a change of name, join the two under `aliases`."
    return joined(f"Source '{source}' no longer reports {listing(map(name_text, went))}.", new if came else "")


def close_names(pairs: Iterable[Iterable[str]], source: str = "") -> str:
    named = sorted({" and ".join(f"'{name_text(name)}'" for name in sorted(pair)) for pair in pairs})
    warning = f"These are followed apart, but may be one region: {listing(named, 5)}. If so, join them under `aliases`."
    return f"Source '{source}': {warning}" if source else warning


def unknown_in_setting(key: str, table: str, name: str, unknown: Sequence[str], real: Iterable[str]) -> str:
    names = listing((f"'{each}'" for each in unknown), 5)
    return f"No region is called {names}, in the `{key}` of {table} '{name}'.{suggestion(unknown[0], real)}"


def history_restarted(source: str, keys: Sequence[str], old_name: str) -> str:
    return (
        f"Source '{source}' gives other numbers since the change to {_settings(keys)}, so its history starts again "
        f"from what the feed now holds. The old one stays in the database, as the source '{old_name}'."
    )


def unwatched(last: Alert, opening: Alert, cause: str, keys: Sequence[str]) -> tuple[str, str]:
    """The lead and the summary. `last` and `opening` are the ends of the episode so far."""
    place = place_of(last) if last.region else f"'{last.source or last.channel}'"
    lead = f"{place} is no longer watched: {UNWATCHED[cause].format(keys=_settings(keys))}."
    return lead, f'{lead} It is not known whether "{title(opening)}" still holds.'


def ended_under_new_name(old_name: str, ending: Alert) -> str:
    return f"{place_of(replace(ending, region=old_name))} is now followed as {ending.summary}"


def how_to_restore(database: Path) -> str:
    name = database.name
    return f"To restore it, stop epimonitor, delete {name}-wal and {name}-shm, copy a backup to {name}, and start."


def history_lost(database: Path, *, alerts_recalled: bool) -> str:
    episodes = "No record is left of any alerts sent before. Disregard them: what still holds is said again."
    if alerts_recalled:
        episodes = "Alerts already sent still stand, and you will hear when they end."
    return (
        f"The database {database} has gone, with its past estimates, forecasts and silences. "
        f"A new one was started from the feeds. {episodes} {how_to_restore(database)}"
    )


def clock_doubted(claimed: str, as_of: str) -> str:
    return (
        f"The server's clock says {day_text(claimed, year=True)}, which neither the last run nor the data bear out. "
        f"Runs go on as if it were {day_text(as_of, year=True)}. "
        "Check the clock. If it is right, the data have stopped."
    )


def runs_missed(days: Sequence[str], made_up: int, raised: Sequence[Alert]) -> str:
    span = f"from {day_text(days[0])} to {day_text(days[-1])}" if days[1:] else f"on {day_text(days[0])}"
    cure = f"Only {made_up} could be made up for every source; `backfill` does the rest." if made_up < len(days) else ""
    return joined(f"There was no run {span} ({plural(len(days), 'day')}).", cure, _events(raised))


def digest(as_of: str, headlines: str, stale_regions: int, *, failed: bool) -> str:
    stale = f"{plural(stale_regions, 'region')} without fresh data." if stale_regions else ""
    failure = "Part of today's run failed; see the report." if failed else ""
    return joined(f"{day_text(as_of, year=True)}: {headlines}", stale, failure)


def _events(raised: Sequence[Alert]) -> str:
    by_place = defaultdict(list)
    for alert in raised:
        if alert.region:
            by_place[place_of(alert)].append(alert)
    told = [
        f"{place}: " + ", then ".join(f"{title(alert)} on {day_text(alert.as_of)}" for alert in by_place[place][-4:])
        for place in sorted(by_place, key=lambda place: min(alert.urgency for alert in by_place[place]))
    ]
    if not told:
        return "The days made up held no alert."
    others = len(told) - MOST_EVENTS_TOLD
    more = f"And more in {plural(others, 'other region')}." if others > 0 else ""
    return joined(f"Meanwhile, {'. '.join(told[:MOST_EVENTS_TOLD])}.", more)


def _settings(keys: Sequence[str]) -> str:
    return listing(f"`{key}`" for key in keys)
