"""One region in plain words: how bad, which way, how sure, and what comes next."""

from collections.abc import Sequence
from typing import NamedTuple

from estimators.constants import WEEK
from monitor.model.days import iso, ordinal
from monitor.model.estimate import Cause, Estimate, NoEstimate
from monitor.model.hidden import Hidden
from monitor.model.key import GROUP_MARK
from monitor.model.peak import Trough
from monitor.model.quantity import Quantity
from monitor.model.signal import Signal
from monitor.model.snapshot import Snapshot, Trend
from monitor.wording.alerts import why_stale
from monitor.wording.answers import where_expected
from monitor.wording.quantities import (
    amount,
    exact,
    on_date,
    peak_range,
    per_period,
    period_date,
    period_range,
    rough,
    rough_range,
    subject_and_verb,
    window_name,
)
from monitor.wording.reasons import no_new_data
from monitor.wording.sentences import capacity_limit, chances_within, incidence_text, level_name, peak_chances, sureness
from monitor.wording.text import capital, chance_text, day_text, joined, name_text

PEAK_IS_NEWS = 3  # weeks, or longer periods
FEWEST_FOR_A_PERCENTAGE = 50
SLOWEST_PACE_DAYS = 90
SPARKS = "▁▂▃▄▅▆▇█"
SPARK_PERIODS = 12
TREND_WORDS = {
    Trend.RISING: ("rising", "▲"),
    Trend.PROBABLY_RISING: ("probably rising", "△"),
    Trend.FLAT: ("no clear change", "●"),
    Trend.PROBABLY_FALLING: ("probably falling", "▽"),
    Trend.FALLING: ("falling", "▼"),
    Trend.UNKNOWN: ("no estimate", "○"),
    Trend.STALE: ("no new data", "!"),
}


class Figure(NamedTuple):
    """`value` is read at a glance, and `detail` says how sure it is."""

    label: str
    value: str
    detail: str = ""

    def __str__(self) -> str:
        return f"{self.value} ({self.detail})" if self.detail else self.value


def label(region: Snapshot) -> str:
    return name_text(region.name)


def short_label(region: Snapshot) -> str:
    """For use under its parent. A group's name begins with its parent's, as does one that several places share."""
    return name_text(region.name.removeprefix(f"{region.parent}{GROUP_MARK}"))


def trend_words(region: Snapshot) -> str:
    return "rising fast" if region.is_rising_fast else TREND_WORDS[region.trend][0]


def trend_mark(region: Snapshot) -> str:
    return TREND_WORDS[region.trend][1]


def state(region: Snapshot) -> str:
    """A clause that follows the region's name. News of its capacity takes the place of news of its peak."""
    course, peak_news = _course(region)
    return joined(course, capacity_words(region) or peak_news, by="; ")


def reached_words(regions: Sequence[Snapshot], disease: str = "") -> str:
    """Like "a first case of Ebola", of regions that have each reached a threshold."""
    reached, *others = filter(None, (region.assessment.reached for region in regions))
    if reached.cause in ("count", "rate"):
        return joined(disease, "has reached its threshold" if disease else "threshold reached")
    kind = "first" if reached.cause == "absent" else "new"
    is_alone = not others and (kind == "new" or reached.first == reached.last)
    is_one = is_alone and (reached.figure == 1 or isinstance(reached.figure, Hidden))
    return joined(f"a {kind} case" if is_one else f"{kind} cases", disease and f"of {disease}")


def _course(region: Snapshot) -> tuple[str, str]:
    summary = region.summary
    level = level_name(region)
    if summary.stale:
        return no_new_data(summary.last_report), ""
    if summary.notice:
        return "the numbers may be misread, so there is no estimate", ""
    reached = region.assessment.reached
    if reached:
        rise = trend_words(region) if region.trend is Trend.RISING else ""
        return f"{reached_words([region])} in the {window_name(region.quantity)} to {day_text(reached.last)}", rise
    if region.assessment.cluster:
        return f"in a cluster, with {latest_amount(region)} of its own", ""
    if region.assessment.excess and region.trend is not Trend.RISING:
        return f"an unusually high {window_name(region.quantity)}, with {latest_amount(region)}", ""
    if region.p_growing is None:
        return _without_trend(region), ""
    subject = "activity is" if level else subject_and_verb(region.quantity)
    peak = region.peak
    direction = region.trend.direction
    news_days = PEAK_IS_NEWS * region.quantity.window
    if region.is_at_peak:
        return f"{subject} {joined(level, 'at or near the peak', by=', and ')}", ""
    if peak and peak.status == "passed" and direction != "up" and region.days_since(peak.date) < news_days:
        return f"the peak has {sureness(peak)} passed" + (f", and activity is {level}" if level else ""), ""
    span, chance = chances_within(region)[0] if peak and peak.status == "ahead" and peak.weeks else ("", 0.0)
    peak_news = f"the peak is likely within {span}" if chance >= 0.5 else ""
    if direction == "flat":
        return f"activity is {level}, with no clear change" if level else "no clear change", peak_news
    in_contrast = region.level_rank <= 1 if direction == "up" else region.level_rank >= 3
    return f"{subject} {joined(level, trend_words(region), by=', but ' if in_contrast else ' and ')}", peak_news


def brief(region: Snapshot) -> str:
    """For a list of regions."""
    is_unusual = region.assessment.excess and region.trend is not Trend.RISING  # a sure rise says as much
    unusual = "in a cluster" if region.assessment.cluster else "unusually high" if is_unusual else ""
    reached = reached_words([region]) if region.assessment.reached else ""
    way = "" if region.trend is Trend.UNKNOWN and (reached or unusual or region.listed_in) else trend_words(region)
    words = joined(reached, level_name(region), unusual, way, capacity_words(region), by=", ")
    return (
        words if region.latest is None or not region.summary.current else joined(words, latest_amount(region), by="; ")
    )


def figures(region: Snapshot) -> list[Figure]:
    found = (latest(region), trend(region), ahead(region), peak(region), capacity(region))
    return [figure for figure in found if figure]


def cluster_figure(cluster: Signal, quantity: Quantity) -> Figure:
    label = f"Cluster of {len(cluster.regions)} regions"
    since = f"since {day_text(cluster.since)}"
    if not cluster.has_figures:
        return Figure(label, f"High {since}")
    return Figure(label, f"{amount(cluster.count, quantity)} {since}", where_expected(cluster.expected, quantity))


def latest(region: Snapshot) -> Figure | None:
    if region.latest is None:
        return None
    quantity = region.quantity
    nowcast = region.assessment.nowcast
    end = region.summary.last_usable
    earlier = region.totals[-2] if nowcast and region.totals[1:] else region.in_window(region.summary.week_before)
    detail = joined(
        estimated_from(region.in_window(nowcast.reported) if nowcast else None, quantity),
        change(quantity, region.latest, earlier),
        yearly_dip([region], end),
        incidence_text(region.level),
        by="; ",
    )
    return Figure(capital(period_to(end, quantity)), capital(latest_amount(region)), detail)


def period_to(end: str | None, quantity: Quantity) -> str:
    return f"on {day_text(end)}" if quantity.is_stock else f"{window_name(quantity)} to {day_text(end)}"


def estimated_from(reported: float | None, quantity: Quantity) -> str:
    return "" if reported is None else f"estimated from {exact(reported, quantity)} reported"


def relative_change(quantity: Quantity, now: float, earlier: float | None) -> float | None:
    """None where a percentage would mislead, and 0 where it is too small to give."""
    if isinstance(now, Hidden) or isinstance(earlier, Hidden):
        return None
    if earlier is None or earlier < (FEWEST_FOR_A_PERCENTAGE if quantity.is_count else 1e-9) or now > 3 * earlier:
        return None
    return now / earlier - 1 if abs(now / earlier - 1) >= 0.015 else 0


def change(quantity: Quantity, now: float, earlier: float | None) -> str:
    period = window_name(quantity)
    growth = relative_change(quantity, now, earlier)
    if growth is None:
        return "" if earlier is None else f"after {exact(earlier, quantity)} the {period} before"
    return (
        f"{'up' if growth > 0 else 'down'} {abs(growth):.0%} in a {period}"
        if growth
        else f"much as the {period} before"
    )


def yearly_dip(regions: Sequence[Snapshot], end: str | None) -> str:
    """Why the week to `end` departs from the trend, if it does so every year."""
    for words, week in (("in", end), ("after", end and iso(ordinal(end) - WEEK))):
        if 2 * sum(region.summary.dips_in(week) for region in regions) > len(regions):
            return f"{words} the usual holiday dip"
    return ""


def trend(region: Snapshot) -> Figure:
    estimate = region.estimate
    if isinstance(estimate, Estimate):
        r = f"R {estimate.r:.2f}, range {estimate.r_low:.2f} to {estimate.r_high:.2f}"
        details = [r, pace(region), "from few or doubtful counts" if estimate.caution else ""]
    elif estimate.growth:
        details = [f"chance that it is growing {chance_text(estimate.growth.chance)}", pace(region)]
    else:
        return Figure("Trend", "No estimate", why_stale(region) if region.summary.stale else estimate.reason.text)
    return Figure("Trend", capital(trend_words(region)), joined(*details, by="; "))


def ahead(region: Snapshot) -> Figure | None:
    if not region.forecasts:
        return None
    first, *later = region.forecasts
    quantity = region.quantity
    detail = joined(
        yearly_dip([region], first.target_end),
        f"range {rough_range(first.at(0.025), first.at(0.975), quantity)}",
        f"then about {rough(later[-1].at(0.5), quantity)} by {day_text(later[-1].target_end)}" if later else "",
        by="; ",
    )
    heading = "Forecast mean" if quantity.is_stock and quantity.is_daily else "Forecast"
    period = f"{window_name(quantity)} to {day_text(first.target_end)}"
    return Figure(f"{heading}, {period}", f"About {rough(first.at(0.5), quantity)}", detail)


def peak(region: Snapshot) -> Figure | None:
    """The figure for the peak, or for the trough once the peak has probably passed."""
    top = region.peak
    if region.trough:
        return _trough(region, region.trough)
    if not top:
        return None
    height = f"about {per_period(top.level, region.quantity, region.quantity.period)}"
    higher = "" if top.p_passed is None else f"; chance of a higher one {chance_text(1 - top.p_passed)}"
    if region.is_at_peak:
        return Figure("Peak", "About now", height + higher)
    day = period_date(top.date, region.quantity)
    if top.status == "passed":
        return Figure("Peak", f"Passed, {day}", height)
    if not region.is_peak_placed:
        sooner, later = peak_chances(region)
        return Figure("Peak", f"Chance {sooner}", f"{later}; its date cannot be placed yet")
    return Figure("Peak", f"Around {day}", f"range {peak_range(top, region.quantity)}; {height}")


def _trough(region: Snapshot, trough: Trough) -> Figure:
    top = region.peak
    tenth = "a tenth of the peak"
    day = period_date(trough.date, region.quantity)
    passed = ""
    if top:
        height = per_period(top.level, region.quantity, region.quantity.period)
        passed = f"the peak {sureness(top)} passed {on_date(top.date, region.quantity)}, at about {height}"
    if not trough.is_likely:
        chance = f"chance of falling to {tenth} before it {chance_text(trough.chance or 0)}"
        return Figure("Trough", "A new rise is likelier first", joined(chance, passed, by="; "))
    if trough.status == "passed":
        return Figure("Trough", f"Reached, {day}", joined(f"down to {tenth}", passed, by="; "))
    detail = joined(
        f"down to {tenth}",
        f"range {period_range(trough.low, trough.high, region.quantity)}",
        f"chance of that before a new rise {chance_text(trough.chance or 0)}",
        passed,
        by="; ",
    )
    return Figure("Trough", f"Around {day}", detail)


def peak_cell(region: Snapshot) -> Figure | None:
    """For the table of all regions. The `label` is what the column sorts by."""
    top = region.peak
    trough = region.trough
    if trough and not trough.is_likely:
        return Figure(top.date if top else "", "Past the peak", "a new rise is likelier than the trough")
    if trough:
        status = "expected" if trough.status == "ahead" else "reached"
        return Figure(trough.date or "", period_date(trough.date, region.quantity), f"trough {status}")
    if top and top.status == "ahead" and not region.is_peak_placed:
        return Figure(top.date, "Peak ahead", f"chance {peak_chances(region)[1]}")
    if top:
        status = "expected" if top.status == "ahead" else "reached"
        return Figure(top.date, period_date(top.date, region.quantity), f"peak {status}")
    return None


def capacity(region: Snapshot) -> Figure | None:
    found = region.assessment.capacity
    if not found:
        return None
    quantity = region.quantity
    # A fortnight's figures stand beside a capacity that is for a week.
    in_full = quantity.capacity_days != quantity.window
    heading = f"Capacity of {(capacity_limit if in_full else exact)(found.capacity, quantity)}"
    if region.is_over_capacity:
        return Figure(heading, "Already passed")
    if not region.capacity_chance:
        return Figure(heading, "Not passed", "there is no forecast")
    day, chance = region.capacity_chance
    verdict = "Likely to be passed" if found.likely_by else "Likely to hold"
    return Figure(heading, verdict, f"chance of passing it by {day_text(day)}: {chance_text(chance)}")


def sparkline(totals: Sequence[float | None]) -> str:
    """On a scale from zero."""
    shown = totals[-SPARK_PERIODS:]
    top = max(filter(None, shown), default=0)
    if top <= 0 or len(shown) < 3:
        return ""
    return "".join("·" if each is None else SPARKS[round(max(each, 0) / top * (len(SPARKS) - 1))] for each in shown)


def capacity_words(region: Snapshot) -> str:
    found = region.assessment.capacity
    if region.is_over_capacity:
        return "over capacity"
    return f"likely over capacity by {day_text(found.likely_by)}" if found and found.likely_by else ""


def latest_amount(region: Snapshot) -> str:
    if region.assessment.nowcast:
        return f"about {amount(region.latest or 0, region.quantity, estimated=True)}"
    return amount(region.latest or 0, region.quantity)


def _without_trend(region: Snapshot) -> str:
    if region.latest is None or not isinstance(region.estimate, NoEstimate):
        return "there is no estimate"
    few = region.estimate.reason.cause is Cause.TOO_FEW_CASES and region.quantity.is_count
    found = f"{latest_amount(region)} in the last {window_name(region.quantity)}"
    return f"{found}, {'too few for a' if few else 'with no'} trend"


def pace(region: Snapshot) -> str:
    """Only of a sure change: the doubling time of a doubtful one has no upper bound."""
    growth = region.estimate.growth
    if not growth or not region.trend.is_sure:
        return ""
    rising = region.trend is Trend.RISING
    days = growth.doubling_days if rising else growth.halving_days
    if not days or days > SLOWEST_PACE_DAYS:
        return ""
    slows = ", but expected to slow" if rising and region.assessment.growth_slows else ""
    return f"{'doubling' if rising else 'halving'} in {days:.0f} days{slows}"
