"""A peak comes in sight, moves, passes, or is withdrawn."""

from dataclasses import replace

from estimators.constants import WEEK
from monitor.alerts.rules.situation import Situation
from monitor.model.alert import Alert
from monitor.model.days import ordinal
from monitor.model.estimate import Estimate
from monitor.model.peak import Peak
from monitor.model.wording import day_text, range_text, significant

# A peak is announced while it is this near: later it is history, and earlier a guess.
PEAK_DAYS_BACK, PEAK_DAYS_AHEAD = 14, 21
VERY_LIKELY = 0.9
# An announced peak is withdrawn once counts have outgrown it by the first factor, or after this long by the second.
# A second top of much the same height only moves it.
OUTGROWN, OUTLASTED_DAYS, CLEARLY_HIGHER = 1.5, 21, 1.1


def rule(now: Situation, last: Alert | None) -> Alert | None:
    """Dates are compared with the one last announced, so slow drift is caught and jitter is not."""
    peak, data_end = now.assessment.headline_peak, now.summary.last_usable
    if not (now.summary.current and data_end and peak and peak.wave_start and peak.wave_top):
        return None
    if now.summary.notice:
        return None
    # An announcement made before this wave began was about an earlier one.
    standing = last if last and last.peak_date and last.peak_date >= peak.wave_start else None
    if isinstance(peak, Peak) and peak.identified:
        return _announcement(now, peak, data_end, standing)
    return _withdrawal(now, ordinal(peak.wave_top), data_end, standing) if standing else None


def _announcement(now: Situation, peak: Peak, data_end: str, standing: Alert | None) -> Alert | None:
    days_ahead = ordinal(peak.date) - ordinal(data_end)
    still_growing = isinstance(now.estimate, Estimate) and now.estimate.r_low > 1
    # After a wave's top, a small rebound has a peak of its own, which is no news.
    ripple = peak.p_passed is not None and ordinal(peak.date) - WEEK > ordinal(peak.wave_top) < ordinal(data_end) - WEEK
    oldest = PEAK_DAYS_BACK + WEEK * (bool(standing) + (now.summary.cadence == WEEK))
    if ripple or not -oldest <= days_ahead <= PEAK_DAYS_AHEAD or (days_ahead <= 0 and still_growing):
        return None
    announced = standing.peak_date if standing else None
    when = f"{day_text(peak.date, year=True)} ({range_text(peak.low, peak.high)})"
    height = f"about {now.unit.each(peak.level, now.summary.period)}"
    passed = (peak.p_passed or 0) >= VERY_LIKELY
    if passed:
        news = f"the peak has very likely passed. It came on {when}, at {height}"
    elif peak.p_passed and peak.status == "passed":
        news = f"the peak has probably passed ({peak.p_passed:.0%}). It is put at {when}, and {height}"
    elif peak.p_within_14_days is None:
        tense = "are expected to peak on" if peak.status == "ahead" else "are near their peak, put at"
        news = f"{now.unit.subject} {'appear to have peaked on' if peak.high < data_end else tense} {when}, at {height}"
    else:
        news = (
            f"the peak is likely within two weeks ({peak.p_within_14_days:.0%}). "
            f"It is put at {when}, and "
            f"{height} ({now.unit.rough(peak.level_low)} to {now.unit.rough(peak.level_high)})"
        )

    if standing is None or announced is None:
        alert = now.alert("peak_new", f"{news}. {now.facts}")
    elif passed and (standing.p_passed or 0) < 0.5:
        alert = now.alert("peak_passed", f"{news}. {now.facts}")
    elif abs(ordinal(peak.date) - ordinal(announced)) >= now.source.alerts.peak_shift_days:
        text = f"the peak has moved from {day_text(announced, year=True)} to {when}, at {height}. {now.facts}"
        alert = now.alert("peak_shift", text)
    else:
        return None
    return replace(
        alert,
        peak_date=peak.date,
        peak_level=significant(peak.level) if now.unit.is_rate else round(peak.level, 1),
        previous_peak_date=announced,
        p_passed=peak.p_passed,
    )


def _withdrawal(now: Situation, top: int, data_end: str, standing: Alert) -> Alert | None:
    at_a_high = ordinal(data_end) - top <= WEEK // 2
    late = top - ordinal(standing.peak_date or standing.as_of)
    level = now.unit.over(now.summary.last_week or 0, now.summary.cadence or 1)
    factor = CLEARLY_HIGHER if late >= OUTLASTED_DAYS else OUTGROWN
    if not (at_a_high and late >= 0 and level > factor * (standing.peak_level or 0)):
        return None
    announced = day_text(standing.peak_date, year=True)
    text = f"the peak announced for {announced} is withdrawn: {now.unit.subject} have kept rising. {now.facts}"
    return replace(now.alert("peak_withdrawn", text), previous_peak_date=standing.peak_date)
