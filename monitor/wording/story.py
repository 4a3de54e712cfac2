"""A briefing in words, from the whole down. Each channel lays the same story out in its own way."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from monitor.model.alert import Alert
from monitor.model.briefing import Briefing
from monitor.model.bulletin import Bulletin, gathered
from monitor.model.level import LEVEL_NAMES
from monitor.model.response import Response
from monitor.model.snapshot import Direction, Snapshot
from monitor.wording import lists, phrases
from monitor.wording.answers import clusters_text, response_text
from monitor.wording.news import NewsItem, by_kind, itemise, top_news
from monitor.wording.phrases import Figure
from monitor.wording.quantities import amount, rough, subject_and_verb, window_name
from monitor.wording.reasons import no_new_data
from monitor.wording.text import capital, day_text, joined, list_text, name_text, periods_text, place_text, plural

MOST_NAMED = 3
MOST_RESPONSES = 5
FAILING = "The source could not be read at the last try, so there may be newer figures."
WAYS: dict[Direction, str] = {
    "up": "rising",
    "flat": "with no clear change",
    "down": "falling",
    "none": "with too little data to tell",
    "stale": "with no new data",
}
TURNS = {way: f"Now {words}" for way, words in WAYS.items()} | {"up": "Turned upward", "down": "Turned downward"}


class Standout(NamedTuple):
    region: Snapshot
    text: str

    @property
    def mark(self) -> str:
        return phrases.trend_mark(self.region)

    def __str__(self) -> str:
        return f"{phrases.short_label(self.region)}: {self.text}"


@dataclass(frozen=True, kw_only=True)
class Story:
    """`spread` says how many parts go each way. News of the monitor itself has only a `headline` and `news`."""

    headline: str
    caution: str = ""
    figures: Sequence[Figure] = ()
    totals: Sequence[float | None] = ()
    periods: str = "weeks"  # what the `totals` are of
    spread: str = ""
    standouts: Sequence[Standout] = ()
    changes: Sequence[str] = ()
    news: Sequence[NewsItem] = ()

    @property
    def sparkline(self) -> str:
        sparks = phrases.sparkline(self.totals)
        return f"Last {len(sparks)} {self.periods}: {sparks}" if sparks else ""


def tell(briefing: Briefing | Bulletin, most_names: int = 60) -> Story:
    if isinstance(briefing, Bulletin):
        responses = [response for each in briefing.diseases for response in each.responses]
        return Story(
            headline=headline(briefing),
            caution=FAILING if briefing.diseases[0].failing else "",
            news=[*lists.items(briefing, most_names), *_responses(responses, most_names)],
        )
    return Story(
        headline=headline(briefing),
        caution=FAILING if briefing.failing else "",
        figures=phrases.figures(briefing.whole) if briefing.whole else _figures_of_parts(briefing),
        totals=briefing.totals,
        periods=periods_text(briefing.quantity.window),
        spread=spread(briefing),
        standouts=[Standout(part, phrases.brief(part)) for part in briefing.standouts],
        news=[*itemise(briefing.news, most_names, briefing), *_responses(briefing.responses, most_names)],
    )


def _responses(responses: Sequence[Response], most_names: int) -> list[NewsItem]:
    most = min(most_names, MOST_RESPONSES)
    lines = [response_text(each) for each in responses[::-1]]
    if lines[most:]:
        lines[most:] = [f"{plural(len(lines) - most, 'more response' if most else 'response')} in the report."]
    return [NewsItem(heading="Responses", good=True, remarks=lines)] if lines else []


def tell_alerts(alerts: Sequence[Alert], most_names: int) -> Story:
    """Alerts with no results behind them, most urgent first."""
    first, *others = itemise(alerts, most_names)
    if not any(alert.source for alert in next(iter(by_kind(alerts).values()))):  # the headline is then its heading
        first = replace(first, heading="")
    return Story(headline=top_news(alerts), news=[first, *others])


def headline(briefing: Briefing | Bulletin) -> str:
    if isinstance(briefing, Bulletin):
        return lists.headline(briefing)
    whole = briefing.whole
    clusters = clusters_text(briefing.clusters)
    reached = lists.in_short(briefing) if briefing.reached else ""
    if not whole:
        state = joined(reached, clusters, _capacity_of_parts(briefing), by="; ") or _state_of_parts(briefing)
        return f"{name_text(briefing.name)}: {state}"
    place = place_text(briefing.listed_in or briefing.source, whole.name, briefing.disease)
    if whole.assessment.reached:
        return f"{place}: {joined(phrases.state(whole), clusters, by='; ')}"
    overall = "" if reached and whole.p_growing is None else phrases.state(whole)
    news = joined(reached, "" if whole.assessment.cluster else clusters, by="; ")
    return f"{place}: {joined(news, overall, by='; overall, ')}"


def headlines(briefings: Sequence[Briefing]) -> str:
    return " ".join(f"{headline(each)}." for each in gathered(briefings)) or "No region has results."


def spread(briefing: Briefing) -> str:
    if len(briefing.parts) <= len(briefing.standouts):
        return ""
    total = len(briefing.parts) + len(briefing.quiet)
    high = [phrases.short_label(part) for part in briefing.high]
    counts = ((way, briefing.tally[way]) for way in WAYS)
    ways = [f"{'all' if count == total else f'{count:,}'} {_way(briefing, way)}" for way, count in counts if count]
    ways += [f"{len(briefing.quiet):,} with few or no cases"] if briefing.quiet else []
    text = f"Of {plural(total, part_noun(briefing))}: {', '.join(ways)}."
    where = list_text(high) if len(high) <= MOST_NAMED else f"{len(high):,} of them"
    return text + (f" Activity is high or very high in {where}." if high else "")


def changes(briefing: Briefing) -> list[str]:
    """Of level and trend, since the run before."""
    changed = defaultdict(list)
    for region in [*filter(None, [briefing.whole]), *briefing.parts]:
        for change in _changes(region):
            changed[change].append(phrases.label(region))
    return [f"{text}: {list_text(names, 2 * MOST_NAMED)}." for (_, text), names in sorted(changed.items())]


def part_noun(briefing: Briefing) -> str:
    return "group" if briefing.parts and all(part.is_group for part in briefing.parts) else "region"


def _capacity_of_parts(briefing: Briefing) -> str:
    parts = briefing.parts
    over = [part for part in parts if part.is_over_capacity]
    if over:
        return f"capacity has been passed in {_where(briefing, over)}"
    crowded = [part for part in parts if part.assessment.capacity and part.assessment.capacity.likely_by]
    return f"capacity is likely to be passed in {_where(briefing, crowded)}" if crowded else ""


def _state_of_parts(briefing: Briefing) -> str:
    quantity = briefing.quantity
    parts = briefing.parts
    if briefing.tally["stale"] == len(parts):
        return no_new_data(briefing.end) if parts else "there are no data"
    unusual = [part for part in parts if part.assessment.excess]
    if unusual and not briefing.rising:
        return f"an unusually high {window_name(quantity)} in {_where(briefing, unusual)}"
    if briefing.tally["up"] or briefing.tally["down"]:
        return _movement(briefing)
    if briefing.tally["flat"]:
        return "no clear change anywhere"
    if not briefing.totals or briefing.totals[-1] is None:
        return f"no {part_noun(briefing)} has enough data for a trend"
    total = f"{amount(briefing.totals[-1], quantity)} in the last {window_name(quantity)}"
    return f"{total}, too few in any one {part_noun(briefing)} for a trend"


def _movement(briefing: Briefing) -> str:
    """Where it is rising, or else where it is falling, after the change in the sum of many parts."""
    direction: Direction = "up" if briefing.rising else "down"
    moving = [part for part in briefing.parts if part.trend.direction == direction]
    sure = all(part.trend.is_sure for part in moving)
    where = joined("" if sure else "probably", WAYS[direction], "in", _where(briefing, moving))
    subject = subject_and_verb(briefing.quantity)
    *_, before, now = None, None, *briefing.totals
    growth = None if now is None else phrases.relative_change(briefing.quantity, now, before)
    if now is not None and growth and len(briefing.parts) > MOST_NAMED:
        joint = "and" if (growth > 0) == (direction == "up") else "but"
        return f"{subject} {phrases.change(briefing.quantity, now, before)}, {joint} {where}"
    return f"{subject} {where}" if briefing.rising else f"{subject} {where}, and rising nowhere"


def _way(briefing: Briefing, direction: Direction) -> str:
    """No surer than the parts that go that way."""
    sure = {part.trend.is_sure for part in briefing.parts if part.trend.direction == direction}
    if direction not in ("up", "down") or sure == {True}:
        return WAYS[direction]
    return f"{WAYS[direction]} or probably so" if True in sure else f"probably {WAYS[direction]}"


def _where(briefing: Briefing, parts: Sequence[Snapshot]) -> str:
    if len(parts) <= MOST_NAMED:
        return list_text([phrases.label(part) for part in parts])
    return f"{len(parts):,} of {plural(len(briefing.parts), part_noun(briefing))}"


def _figures_of_parts(briefing: Briefing) -> list[Figure]:
    return [figure for figure in (_sum(briefing), _highest_level(briefing), _next_period(briefing)) if figure]


def _sum(briefing: Briefing) -> Figure | None:
    quantity = briefing.quantity
    *_, before, now = None, None, *briefing.totals
    if now is None:
        return None
    summed = {part.name for part in briefing.summed}
    left_out = [part for part in briefing.parts if part.name not in summed]
    doubted = sum((part.summary.last_report or "") >= (briefing.end or "") for part in left_out)
    missing = len(left_out) - doubted
    hidden = [part for part in briefing.summed if part.is_hidden]
    reported = briefing.summed_reports
    detail = joined(
        phrases.estimated_from(reported, quantity),
        phrases.change(quantity, now, before),
        phrases.yearly_dip(briefing.parts, briefing.end),
        f"without {plural(missing, part_noun(briefing))} that did not report" if missing else "",
        f"without {plural(doubted, part_noun(briefing))} whose count is in doubt" if doubted else "",
        f"without {plural(len(hidden), part_noun(briefing))} with {hidden[0].latest}" if hidden else "",
        by="; ",
    )
    total = amount(now, quantity) if reported is None else f"About {amount(now, quantity, estimated=True)}"
    return Figure(f"In all, {phrases.period_to(briefing.end, quantity)}", total, detail)


def _highest_level(briefing: Briefing) -> Figure | None:
    graded = [part for part in briefing.parts if part.level_name]
    if not graded:
        return None
    top = max(part.level_rank for part in graded)
    highest = [part for part in graded if part.level_rank == top]
    return Figure("Highest level", capital(LEVEL_NAMES[top]), f"in {_where(briefing, highest)}")


def _next_period(briefing: Briefing) -> Figure | None:
    period = window_name(briefing.quantity)
    rises = [part.next_week.at(0.25) > (part.latest or 0) for part in briefing.parts if part.next_week]
    if not rises:
        return None
    higher = sum(rises)
    outlook = f"no {part_noun(briefing)} is likely to rise"
    if higher:
        outlook = f"a rise is likely in {higher:,} of {plural(len(rises), part_noun(briefing))}"
    if not briefing.summed_forecast:
        return Figure(f"Next {period}", f"Higher in {higher:,}" if higher else "No clear rise", outlook)
    end, total = briefing.summed_forecast[0]
    detail = joined(phrases.yearly_dip(briefing.parts, end), outlook, by="; ")
    heading = f"Forecasts added up, {period} to {day_text(end)}"
    return Figure(heading, f"About {rough(total, briefing.quantity)}", detail)


def _changes(region: Snapshot) -> Iterator[tuple[int, str]]:
    """Each with a rank that sorts bad news first."""
    was = region.before
    if was is None:
        return
    if region.level_name and was.level_name and region.level_rank != was.level_rank:
        rose = region.level_rank > was.level_rank
        yield (0 if rose else 10) - region.level_rank, f"{'Up' if rose else 'Down'} to {region.level_name}"
    way = region.trend.direction
    if way != was.trend.direction:
        yield (2 if way in ("up", "stale") else 12), TURNS[way]
