"""A peak comes in sight, moves, passes, or is withdrawn."""

from estimators.constants import WEEK
from monitor.alerts.rules.situation import Situation
from monitor.model.alert import Alert
from monitor.model.days import ordinal
from monitor.model.peak import VERY_LIKELY, Peak
from monitor.model.snapshot import Finding, Snapshot

# In weeks, or longer periods. A peak is announced while it is near, and is followed up for a little longer.
NEWS_WINDOWS = 2
FOLLOWED_WINDOWS = 3
STANDING_WINDOWS = 6
CLEARLY_HIGHER = 1.1  # than a peak that was said to have passed
OUTGROWN = 1.5  # an announced peak is withdrawn once counts are this many times its height
SMALLEST_WAVE = 50  # cases in a week or longer period, for one of many diseases
RISE_TOPICS = ("r", "unusual", "level", "capacity")


def rule(now: Situation, last: Alert | None) -> Finding | None:
    """Dates are compared with the one last announced, so slow drift is caught and jitter is not."""
    region = now.region
    summary = region.summary
    peak = region.assessment.headline_peak
    if not (summary.current and summary.last_usable and peak and peak.wave_start) or summary.notice:
        return None
    # A deeper dip than usual looks like a turn, until counts return.
    if summary.dips_in(summary.last_usable) or region.is_peak_in_doubt:
        return None
    standing = last if last and _stands(region, last, peak.wave_start) else None
    kind = None
    # Once it has been put off, readers know that counts are still rising.
    was_put_off = standing and standing.kind == "peak_shift" and _was_ahead(standing)
    if standing and not was_put_off and _is_above(region, peak.wave_top, standing, OUTGROWN):
        kind = "peak_withdrawn"
    elif isinstance(peak, Peak) and standing:
        kind = _update(now, peak, standing)
    elif isinstance(peak, Peak) and _is_news(region, peak, NEWS_WINDOWS) and _was_rise_told(now, peak, last):
        kind = "peak_new"
    return Finding(kind, region, since=standing.peak_date if standing else None) if kind else None


def _stands(region: Snapshot, last: Alert, wave_start: str) -> bool:
    """Not if it was about an earlier wave, or if it held so long that anything higher is a new rise."""
    if not last.peak_date or last.peak_date < wave_start:
        return False
    return region.days_since(last.peak_date) <= STANDING_WINDOWS * region.quantity.window


def _was_ahead(alert: Alert) -> bool:
    """Whether the alert put the peak in the future or in the newest week, so that no fall had been seen."""
    return (alert.p_passed or 0) < 0.5 or (alert.peak_date or "") >= (alert.data_date or alert.as_of)


def _is_news(region: Snapshot, peak: Peak, windows: int) -> bool:
    quantity = region.quantity
    return peak.identified and abs(region.days_since(peak.date)) <= windows * quantity.window + quantity.period


def _was_rise_told(now: Situation, peak: Peak, last: Alert | None) -> bool:
    """Among many diseases each has its season. So there a peak is told only if it is large, and its rise was told."""
    if (now.region.key.disease.has_r and not now.in_a_list) or (last and last.as_of >= peak.wave_start):
        return True
    quantity = now.region.quantity
    if quantity.is_count and quantity.over(quantity.window, peak.level, per=quantity.period) < SMALLEST_WAVE:
        return False
    rises = filter(None, (now.last_alerts.get(topic) for topic in RISE_TOPICS))
    return any(alert.as_of >= peak.wave_start or (alert.topic == "r" and not alert.closes) for alert in rises)


def _update(now: Situation, peak: Peak, standing: Alert) -> str | None:
    """A date that has moved is told once it can be placed, or at once if a later week has already been higher."""
    region = now.region
    announced = ordinal(standing.peak_date or standing.as_of)
    was_ahead = _was_ahead(standing)
    is_news = _is_news(region, peak, FOLLOWED_WINDOWS)
    if is_news and was_ahead and (peak.p_passed or 0) >= VERY_LIKELY:
        return "peak_passed"
    move = ordinal(peak.date) - announced
    # Neighbouring weeks at a top differ by little more than chance.
    resolved = now.settings.peak_shift_days or (WEEK if region.quantity.is_daily else 1.5 * region.quantity.period)
    if abs(move) < resolved:
        return None
    if standing.kind == "peak_shift":  # a date that had passed is never moved back the way it came
        is_onward = move * (announced - ordinal(standing.previous_peak_date or peak.date)) > 0
        return "peak_shift" if is_news and (is_onward or (was_ahead and peak.status == "passed")) else None
    has_slid = move > 0 and _is_above(region, peak.wave_top, standing, 0 if was_ahead else CLEARLY_HIGHER)
    return "peak_shift" if is_news or has_slid else None


def _is_above(region: Snapshot, top: str | None, standing: Alert, factor: float) -> bool:
    """Whether the newest week is the wave's highest, comes after the announced peak, and is that many times as high."""
    if top is None or top <= (standing.peak_date or standing.as_of) or region.days_since(top) > WEEK // 2:
        return False
    latest = region.quantity.over(region.quantity.period, region.summary.last_week or 0)
    return bool(latest > factor * (standing.peak_level or 0))
