"""A list of diseases in words: a line or two for each that needs attention, and one for all the rest."""

from collections.abc import Iterator, Sequence

from monitor.model.alert import Alert
from monitor.model.briefing import Briefing, Concern
from monitor.model.bulletin import Bulletin
from monitor.model.quantity import Quantity
from monitor.model.snapshot import Snapshot, Trend
from monitor.wording import phrases
from monitor.wording.alerts import counts_since, reached_text
from monitor.wording.answers import cluster_text, how_to_answer, places_text, signal_text, where_expected
from monitor.wording.news import LONGEST_SUMMARY, MOST_LINKS, NewsItem
from monitor.wording.quantities import rough, subject
from monitor.wording.reasons import no_new_data
from monitor.wording.text import (
    capital,
    clipped,
    day_text,
    joined,
    list_text,
    name_text,
    periods_text,
    place_text,
    plural,
)

MOST_LINES = 18  # with its headline and its summing up, a briefing then fits on one screen
LINES_A_DISEASE = 2
MOST_NAMED = 8


def headline(bulletin: Bulletin) -> str:
    name = name_text(bulletin.name)
    if bulletin.is_stale:
        return f"{name}: {no_new_data(bulletin.end)}"
    if not bulletin.pressing:
        return f"{name}: no disease needs attention"
    first, *others = bulletin.pressing
    more = f"{plural(len(others), 'other disease')} {'need' if others[1:] else 'needs'} attention" if others else ""
    return joined(f"{name}: {in_short(first, name_text(first.disease))}", more, by="; ")


def in_short(briefing: Briefing, disease: str = "") -> str:
    """Its most urgent concern, as a clause that names the `disease` if one is given."""
    topic, regions = briefing.concerns[0]
    first = regions[0]
    names = [region.name for region in regions if region is not briefing.whole]
    where = f"in {places_text(names)}" if names and first is not briefing.whole else ""
    if topic == "threshold":
        return joined(phrases.reached_words(regions, disease), where)
    if topic == "cluster":
        return joined("a cluster", disease and f"of {disease}", f"in {places_text(briefing.clusters[0].regions)}")
    state = {"unusual": "unusually high", "capacity": phrases.capacity_words(first)}.get(topic)
    return joined(disease and f"{disease} is", state or phrases.trend_words(first), where)


def items(bulletin: Bulletin, most_names: int) -> list[NewsItem]:
    lines: list[str] = []
    untold: list[Briefing] = []
    for briefing in bulletin.told:
        own = _lines(briefing)
        if untold or len(lines + own) > min(max(most_names, LINES_A_DISEASE), MOST_LINES):
            untold.append(briefing)
        else:
            lines += own
    if untold:
        lines.append(f"Also in the report: {_names(untold, most_names)}.")
    links = [
        link._replace(region=f"{link.region} ({briefing.disease})")
        for briefing in bulletin.told
        for links in briefing.case_links.values()
        for link in links
    ]
    told = NewsItem(heading="", good=False, remarks=lines, links=links[: min(max(most_names, 1), MOST_LINKS)])
    rest = NewsItem(heading="", good=True, remarks=list(_the_rest(bulletin)))
    return [item for item in (told, rest) if item.remarks]


def quiet_text(briefing: Briefing) -> str:
    """Of the regions that have no results."""
    ranked = sorted(briefing.quiet.items(), key=lambda each: (-each[1], each[0]))
    cases = [f"{name_text(name)} {count:,.0f}" for name, count in ranked if count]
    none = len(ranked) - len(cases)
    period = phrases.period_to(briefing.end, briefing.quantity)
    return joined(
        f"Too few for a trend, in the {period}: {list_text(cases)}." if cases else "",
        f"None in {plural(none, 'other region')}." if none else "",
    )


def table_caption(bulletin: Bulletin) -> str:
    quantity = bulletin.diseases[0].quantity
    latest = f"{capital(subject(quantity))}, {phrases.period_to(bulletin.end, quantity)}"
    return f"{latest}. Each small chart has the last {phrases.SPARK_PERIODS} {periods_text(quantity.window)}."


def expected_text(expected: float, quantity: Quantity) -> str:
    return "under 1" if quantity.is_count and expected < 1 else rough(expected, quantity)


def rising_parts(briefing: Briefing) -> str:
    """For a source with no whole to have a trend."""
    return f"{len(briefing.rising):,} of {len(briefing.parts):,} rising or probably so"


def _the_rest(bulletin: Bulletin) -> Iterator[str]:
    if bulletin.is_stale:
        return
    rest = [each for each in bulletin.diseases if each not in bulletin.told]
    stale = [each for each in rest if each.is_stale]
    unjudged = [each for each in rest if not (each.is_stale or each.is_judged)]
    raised = [each for each in rest if each.is_judged and each.is_a_little_high]
    usual = [each for each in rest if each.is_judged and not each.is_a_little_high]
    if raised:
        yield f"On the high side, but chance could explain it: {_names(raised)}."
    if usual:
        noun = "other disease" if len(usual) < len(bulletin.diseases) else "disease"
        zeros = sum(each.totals[-1:] == [0] for each in usual)
        none = f", {zeros:,} of them with no cases" if zeros and usual[1:] else ""
        period = phrases.period_to(bulletin.end, usual[0].quantity).removeprefix("on ")
        yield f"{plural(len(usual), noun)} {'are' if usual[1:] else 'is'} as expected ({period}){none}."
    if unjudged:
        yield f"Could not be judged: {_names(unjudged)}."
    if stale:
        names = [f"{name_text(each.disease)} (since {day_text(each.end, year=True)})" for each in stale]
        yield f"No longer reported: {list_text(names, MOST_NAMED)}."


def _names(briefings: Sequence[Briefing], most: int = MOST_NAMED) -> str:
    return list_text([name_text(each.disease) for each in briefings], max(most, 1))


def _lines(briefing: Briefing) -> list[str]:
    """An alert that one of today's concerns already tells of only adds its id. What is new is never crowded out."""
    news = list(briefing.news)
    told: dict[str, list[Alert]] = {}  # a rise that is also unusual is one sentence
    for concern in briefing.concerns:
        names = {region.name for region in concern.regions}
        new = [each for each in news if each.topic == concern.topic and each.region in names and not each.closes]
        news = [each for each in news if each not in new]
        if new or not told:
            told.setdefault(_concern_text(briefing, concern), []).extend(new)
    lines = [f"{text} {joined('New', how_to_answer(new[0]))}." if new else text for text, new in told.items()]
    lines += map(_alert_text, news)
    more = len(lines) - LINES_A_DISEASE
    if more > 0:
        lines[LINES_A_DISEASE - 1 :] = [f"{lines[LINES_A_DISEASE - 1]} The report has {more:,} more."]
    return lines


def _alert_text(alert: Alert) -> str:
    text = alert.lead if alert.is_good_news and alert.lead else alert.summary
    return joined(clipped(text, LONGEST_SUMMARY), how_to_answer(alert))


def _concern_text(briefing: Briefing, concern: Concern) -> str:
    first, *others = concern.regions
    if concern.topic == "cluster":
        cluster, *more = briefing.clusters
        figures = signal_text(cluster, first.quantity)
        lead, detail = cluster_text(cluster.regions, f"had {figures}" if cluster.has_figures else f"has been {figures}")
        also = f"Also around {places_text([each.regions[0] for each in more])}." if more else ""
        return joined(f"{name_text(briefing.disease)}: {lead}.", detail, also)
    place = place_text(briefing.listed_in, first.name, briefing.disease)
    names = places_text([each.name for each in others])
    also = f"{'Above all' if first is briefing.whole else 'Also'} in {names}." if others else ""
    if concern.topic == "threshold":
        lead, detail = reached_text(first)
        return joined(f"{place}: {lead}.", detail, also)
    return joined(f"{place}: {_height_text(first)}.", counts_since(first), also)


def _height_text(region: Snapshot) -> str:
    excess = region.assessment.excess
    state = joined(
        "unusually high" if excess else "",
        phrases.capacity_words(region),
        phrases.trend_words(region) if region.trend is Trend.RISING else "",
        by=" and ",
    )
    pace = phrases.pace(region) if region.trend is Trend.RISING else ""
    expected = excess.expected if excess and excess.has_figures else region.expected
    period = phrases.period_to(region.summary.last_usable, region.quantity)
    return joined(
        joined(state, pace and f"({pace})"),
        f"with {phrases.latest_amount(region)} {period if region.quantity.is_stock else f'in the {period}'}",
        "" if expected is None else where_expected(expected, region.quantity),
        by=", ",
    )
