"""A rule's finding in words. Each kind has a function, which gives the first sentence and then the detail."""

from collections.abc import Callable

from estimators.constants import WEEK
from monitor.model.days import ordinal
from monitor.model.estimate import Cause, Estimate, NoEstimate
from monitor.model.hidden import Hidden
from monitor.model.peak import Peak
from monitor.model.snapshot import LAPSED, Finding, Snapshot, Trend
from monitor.wording import sentences
from monitor.wording.answers import cluster_text, signal_text, where_expected
from monitor.wording.quantities import amount, per_period, period_date, rough, subject, window_name
from monitor.wording.reasons import no_new_data
from monitor.wording.sentences import UNSEEN, caveats, r_text
from monitor.wording.text import chance_text, day_text, joined, place_text, rate_text, significant

Wording = Callable[[Finding, Snapshot], tuple[str, str]]
WORDINGS: dict[str, Wording] = {}


def lead_and_summary(finding: Finding) -> tuple[str, str]:
    """The lead is the summary's first sentence."""
    region = finding.region
    first, detail = WORDINGS[finding.kind](finding, region)
    source = region.listed_in or region.key.source
    disease = region.disease_label
    lead = f"{place_text(source, source if finding.kind == 'cluster' else region.name, disease)}: {first}."
    return lead, joined(lead, detail)


def words(*kinds: str) -> Callable[[Wording], Wording]:
    def register(wording: Wording) -> Wording:
        WORDINGS.update(dict.fromkeys(kinds, wording))
        return wording

    return register


def counts(region: Snapshot) -> str:
    return joined(sentences.latest_figures(region), sentences.level_sentence(region))


def r_and_counts(region: Snapshot) -> str:
    return joined(f"{r_text(region.estimate)}." if isinstance(region.estimate, Estimate) else "", counts(region))


@words("r_above", "r_reminder")
def _rise(finding: Finding, region: Snapshot) -> tuple[str, str]:
    estimate = region.estimate
    assert isinstance(estimate, Estimate)
    figures = subject(region.quantity)
    doubling = ""
    if estimate.r_low > 1 and estimate.growth.doubling_days:
        slows = ", but growth is expected to slow" if region.assessment.growth_slows else ""
        doubling = f"At this rate {figures} double in {estimate.growth.doubling_days:.0f} days{slows}."
    detail = joined(counts(region), doubling, caveats(estimate))
    if finding.since:
        earlier = f"It was above the threshold on {day_text(finding.since)}, and that rise has not ended."
        return r_text(estimate), joined(earlier, detail)
    above = "still above" if finding.kind == "r_reminder" else "above"
    doubt = f", but it is not yet sure that {figures} are rising" if estimate.r_low <= 1 else ""
    return f"{r_text(estimate)}, {above} the threshold of {finding.threshold:g}{doubt}", detail


@words("r_resolved")
def _end_of_rise(finding: Finding, region: Snapshot) -> tuple[str, str]:
    if finding.cause == LAPSED:
        return (
            f"the earlier rise ended at about {day_text(finding.since, year=True)}, while there was no R to follow",
            "",
        )
    if isinstance(region.estimate, Estimate):
        return f"{r_text(region.estimate)}, back below {finding.threshold:g}", counts(region)
    why = (
        f"there are now too few {region.quantity.unit}" if region.quantity.is_count else "values are now too near zero"
    )
    return f"{why} to give an R", counts(region)


@words("unwatched")
def _lost_track(finding: Finding, region: Snapshot) -> tuple[str, str]:
    return f"the earlier rise is no longer watched, since counts are missing after {day_text(finding.since)}", ""


@words("unusual")
def _unusual(finding: Finding, region: Snapshot) -> tuple[str, str]:
    excess = region.assessment.excess
    assert excess
    quantity = region.quantity
    nowcast = region.assessment.nowcast
    found = amount(excess.count, quantity)
    if nowcast and nowcast.reported and not quantity.is_stock:
        estimated = f"an estimated {rough(excess.count, quantity)} {UNSEEN[nowcast.cause]}"
        found = f"{amount(region.in_window(nowcast.reported), quantity)} reported, or {estimated}"
    period = f"the {window_name(quantity)} to {day_text(excess.date, year=True)}"
    detail = joined(counts_since(region), _growth(region))
    return (
        f"{period} {'had' if quantity.is_count else 'was at'} {found}, {where_expected(excess.expected, quantity)}",
        detail,
    )


def counts_since(region: Snapshot) -> str:
    """Of an excess that has lasted longer than one period."""
    excess = region.assessment.excess
    quantity = region.quantity
    if not excess or ordinal(excess.date) - ordinal(excess.since) < quantity.window + WEEK // 2:
        return ""
    since = day_text(excess.since)
    if not (excess.has_figures and quantity.is_count) or excess.count_since == excess.count:
        return f"It has been high since {since}."
    found = amount(excess.count_since, quantity)
    return f"Since {since} there have been {found}, {where_expected(excess.expected_since, quantity)}."


@words("threshold_reached")
def _threshold(finding: Finding, region: Snapshot) -> tuple[str, str]:
    return reached_text(region)


def reached_text(region: Snapshot) -> tuple[str, str]:
    """Where the count is hidden, so is a threshold, which would narrow it down."""
    reached = region.assessment.reached
    assert reached
    quantity = region.quantity
    found = f"{amount(reached.figure, quantity)} in the {window_name(quantity)} to {day_text(reached.last, year=True)}"
    is_hidden = isinstance(reached.figure, Hidden)
    if is_hidden and reached.cause in ("absent", "immediate") and reached.first == reached.last:
        found = f"a first case, with {found}"
    if reached.cause == "absent" and reached.first != reached.last:
        none = f"none since at least {day_text(reached.absent_since, year=True)}"
        return found, f"The first came in the {window_name(quantity)} to {day_text(reached.first)}, after {none}."
    if reached.cause == "absent":
        return f"{found}, after none since at least {day_text(reached.absent_since, year=True)}", ""
    if reached.cause == "immediate":
        return found, "Even one case of this disease must be notified at once."
    if is_hidden:
        return f"{found}, which reaches its threshold", ""
    if reached.per_100k is not None:
        found += f", or {rate_text(significant(reached.per_100k, 3))} per 100,000"
    return f"{found}, which reaches the threshold of {reached.threshold:,g}", ""


@words("cluster")
def _cluster(finding: Finding, region: Snapshot) -> tuple[str, str]:
    found = region.assessment.cluster
    assert found
    return cluster_text(found.regions, f"had {signal_text(found, region.quantity)}")


def _growth(region: Snapshot) -> str:
    estimate = region.estimate
    if isinstance(estimate, Estimate):
        return joined(f"{r_text(estimate)}.", caveats(estimate))
    days = estimate.growth.doubling_days if estimate.growth and region.trend is Trend.RISING else None
    return joined(sentences.level_sentence(region), f"At this rate it doubles in {days:.0f} days." if days else "")


@words("capacity_likely", "capacity_resolved")
def _capacity(finding: Finding, region: Snapshot) -> tuple[str, str]:
    capacity = region.assessment.capacity
    if finding.threshold is None or capacity is None:
        return "it no longer has a capacity to watch", ""
    figures = subject(region.quantity)
    limit = f"the capacity of {sentences.capacity_limit(finding.threshold, region.quantity)}"
    chance = sentences.capacity_chance(region)
    if finding.kind == "capacity_resolved":
        course = "now likely to stay" if chance else "back"
        return f"{figures} are {course} within {limit}", joined(chance, r_and_counts(region))
    if region.is_over_capacity:
        return f"{figures} have already passed {limit}", joined(chance, r_and_counts(region))
    day, likelihood = capacity.headline
    when = f"by {day_text(day, year=True)} ({chance_text(likelihood)})"
    return f"{figures} are likely to pass {limit} {when}", r_and_counts(region)


@words("level_up")
def _level(finding: Finding, region: Snapshot) -> tuple[str, str]:
    start = per_period(finding.threshold, region.quantity, region.quantity.window)
    when = " at this time of year" if region.level and region.level.is_for_time_of_year else ""
    return f"activity has reached {region.level_name}, which{when} begins at {start}", r_and_counts(region)


@words("peak_new", "peak_passed", "peak_shift")
def _peak(finding: Finding, region: Snapshot) -> tuple[str, str]:
    peak = region.assessment.headline_peak
    assert isinstance(peak, Peak)
    chances = joined(sentences.peak_chance(region, peak), sentences.trough_sentence(region))
    announced = period_date(finding.since, region.quantity, year=True)
    if finding.kind == "peak_shift" and not (peak.identified or region.is_peak_placed):
        later = f"the peak will be later than {announced}, and its date cannot be placed yet"
        return later, joined(chances, r_and_counts(region))
    if finding.kind == "peak_shift":
        move = f"from {announced} to {sentences.peak_date(peak, region.quantity)}"
        height = sentences.peak_height(peak, region.quantity)
        return f"the peak has moved {move}, at {height}", joined(chances, r_and_counts(region))
    return sentences.peak_clause(peak, region.quantity), joined(chances, r_and_counts(region))


@words("peak_withdrawn")
def _withdrawal(finding: Finding, region: Snapshot) -> tuple[str, str]:
    announced = f"the peak announced for {period_date(finding.since, region.quantity, year=True)}"
    return f"{announced} is withdrawn: {subject(region.quantity)} have kept rising", r_and_counts(region)


@words("stale")
def _stale(finding: Finding, region: Snapshot) -> tuple[str, str]:
    missed = "R or peak alerts" if region.key.disease.has_r else "alerts on its figures"
    return why_stale(region), f"There will be no {missed} until it resumes."


@words("stale_resolved")
def _resumed(finding: Finding, region: Snapshot) -> tuple[str, str]:
    return f"data are arriving again, up to {day_text(region.summary.last_report, year=True)}", ""


def why_stale(region: Snapshot) -> str:
    only_zeros = isinstance(region.estimate, NoEstimate) and region.estimate.reason.cause is Cause.ONLY_ZEROS
    return no_new_data(region.summary.last_report, only_zeros=only_zeros)
