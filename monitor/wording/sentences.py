"""Whole sentences on one region, which its alerts and its charts share."""

from estimators.periods import period_ends
from monitor.model.days import ordinal
from monitor.model.estimate import Caution, Estimate
from monitor.model.forecast import Unseen
from monitor.model.level import Level
from monitor.model.peak import VERY_LIKELY, Peak
from monitor.model.quantity import Quantity
from monitor.model.snapshot import Snapshot
from monitor.wording.quantities import (
    amount,
    exact,
    peak_range,
    per_period,
    period_date,
    period_range,
    rough,
    rough_range,
    subject,
    window_name,
)
from monitor.wording.text import (
    capital,
    chance_text,
    day_text,
    joined,
    period_text,
    periods_text,
    rate_text,
    significant,
)

CAUTIONS = {
    Caution.YOUNG: "The outbreak is young, so this rests on few counts.",
    Caution.NEWEST_IN_DOUBT: "The newest count may be a real turn or a one-off, and the interval allows for both.",
}
# These end "an estimated 3,200 ...".
UNSEEN: dict[Unseen, str] = {
    "delay": "once late reports are in",
    "coverage": "if all had reported",
    "undated": "with the cases that have no date",
    "bounds": "with the figures that are given only as bounds",
}


def r_text(estimate: Estimate) -> str:
    method = " by the SIR method" if estimate.method == "sir" else ""
    interval = f"95% interval {estimate.r_low:.2f} to {estimate.r_high:.2f}"
    return f"R is {estimate.r:.2f} ({interval}) for {day_text(estimate.date)}{method}"


def caveats(estimate: Estimate) -> str:
    local = f"This is the {estimate.note}." if estimate.method == "renewal" and estimate.note else ""
    return joined(local, CAUTIONS[estimate.caution] if estimate.caution else "")


def latest_figures(region: Snapshot) -> str:
    """The last week or longer period and the one before, with the nowcast if there is one."""
    summary = region.summary
    quantity = region.quantity
    nowcast = region.assessment.nowcast
    end = day_text(summary.last_usable, year=True)
    period = window_name(quantity)
    figure = amount(region.in_window(summary.last_week), quantity) + (" reported" if nowcast else "")
    before = exact(region.in_window(summary.week_before), quantity)
    if summary.last_week is None:
        text = f"The data end on {end}."
    elif quantity.is_stock:
        text = f"On {end} the figure was {figure}" + (f", after {before} a {period} before." if before else ".")
    else:
        text = f"The {period} to {end} {'had' if quantity.is_count else 'was at'} {figure}"
        text += f", after {before} the {period} before." if before else "."
    if not nowcast:
        return text
    interval = rough_range(region.in_window(nowcast.low), region.in_window(nowcast.high), quantity)
    return f"{text} That is an estimated {rough(region.latest, quantity)} ({interval}) {UNSEEN[nowcast.cause]}."


def incidence_text(level: Level | None) -> str:
    return f"{rate_text(significant(level.per_100k, 2))} per 100,000" if level and level.per_100k is not None else ""


def level_name(region: Snapshot) -> str:
    """It can follow "activity is"."""
    name = "at baseline" if region.level_name == "baseline" else region.level_name or ""
    if not (region.level and region.level.is_for_time_of_year):
        return name
    # Low begins at the usual figure, so "low for the time of year" would be untrue.
    return f"{'just above baseline' if name == 'low' else name} for the time of year"


def level_sentence(region: Snapshot) -> str:
    if not region.level_name:
        return ""
    incidence = incidence_text(region.level)
    return f"Activity is {level_name(region)}" + (
        f", at {incidence} a {window_name(region.quantity)}." if incidence else "."
    )


def peak_date(peak: Peak, quantity: Quantity) -> str:
    day = period_date(peak.date, quantity, year=True)
    interval = peak_range(peak, quantity)
    return day if interval == day else f"{day} ({interval})"


def peak_height(peak: Peak, quantity: Quantity) -> str:
    height = f"an estimated {per_period(peak.level, quantity, quantity.period)}"
    if rough(peak.level_low, quantity) == rough(peak.level_high, quantity):
        return height
    return f"{height} ({rough_range(peak.level_low, peak.level_high, quantity)})"


def peak_clause(peak: Peak, quantity: Quantity) -> str:
    """When it comes and how high."""
    place = f"{peak_date(peak, quantity)}, at {peak_height(peak, quantity)}"
    on = "in" if quantity.is_months else "on"
    if peak.p_passed is None:
        verb = "is expected" if peak.status == "ahead" else "came"
        return f"{'the' if peak.identified else 'tentatively, the'} peak {verb} {on} {place}"
    if peak.status == "passed":
        return f"the peak has {sureness(peak)} passed, {on} {place}"
    when = f"probably about now, {on}" if peak.p_passed >= 0.5 else "most likely around"
    return f"the peak is {when} {place}"


def chances_within(region: Snapshot) -> list[tuple[str, float]]:
    """Two spans of time, each with the chance that the peak has come by its end."""
    peak = region.assessment.headline_peak
    assert peak and peak.weeks
    window = region.quantity.window
    spans = {"two weeks": 2, "four weeks": 4}
    if region.quantity.is_long:
        spans = {f"a {period_text(window)}": 1, f"two {periods_text(window)}": 2}
    last = ordinal(region.summary.last_usable or region.as_of)
    return [(words, peak.weeks.by(int(period_ends(last, window, steps)))) for words, steps in spans.items()]


def peak_chances(region: Snapshot) -> tuple[str, str]:
    """Like "20% within two weeks" and "45% within four weeks"."""
    sooner, later = (f"{chance_text(chance)} within {words}" for words, chance in chances_within(region))
    return sooner, later


def peak_chance(region: Snapshot, peak: Peak) -> str:
    if peak.p_passed is None or peak.weeks is None:
        return ""
    if peak.status == "ahead" and peak.p_passed < 0.5:
        return f"The chance of the peak is {', and '.join(peak_chances(region))}."
    return f"The chance of a higher one in this wave is {chance_text(1 - peak.p_passed)}."


def trough_sentence(region: Snapshot) -> str:
    trough = region.trough
    if not trough:
        return ""
    figures = subject(region.quantity)
    chance = f"The chance of that before a new rise is {chance_text(trough.chance or 0)}."
    if not trough.is_likely:
        return f"A new rise will probably come before {figures} fall to a tenth of the peak."
    day = period_date(trough.date, region.quantity, year=True)
    if trough.status == "passed":
        return f"{capital(figures)} fell to a tenth of the peak by {day}."
    dates = period_range(trough.low, trough.high, region.quantity)
    return f"{capital(figures)} should be down to a tenth of the peak around {day} ({dates}). {chance}"


def sureness(peak: Peak) -> str:
    return "very likely" if (peak.p_passed or 0) >= VERY_LIKELY else "probably"


def capacity_limit(capacity: float, quantity: Quantity) -> str:
    return amount(capacity, quantity) + (f" a {period_text(quantity.capacity_days)}" if quantity.is_count else "")


def capacity_chance(region: Snapshot) -> str:
    if not region.capacity_chance:
        return ""
    day, chance = region.capacity_chance
    event = f"another {window_name(region.quantity)} above it by" if region.is_over_capacity else "passing it by"
    return f"The chance of {event} {day_text(day, year=True)} is {chance_text(chance)}."
