"""What each chart and record shows, in plain words."""

from collections.abc import Sequence
from statistics import median

from estimators.constants import WEEK
from monitor.model.briefing import Briefing
from monitor.model.charts import ContactRateLines, CountLines, LaggedDeaths
from monitor.model.days import ordinal
from monitor.model.estimate import Estimate, NoEstimate, Reason
from monitor.model.forecast import CapacitySkill, IssuedForecast, NowcastSkill
from monitor.model.level import Level
from monitor.model.peak import IssuedPeak, NoPeak, PeakSkill, TroughSkill
from monitor.model.quantity import Quantity
from monitor.model.results import NoScenario, Scenario
from monitor.model.snapshot import Snapshot
from monitor.wording import phrases, sentences
from monitor.wording.quantities import exact, on_date, per_period, period_date, rough, rough_range, subject, window_name
from monitor.wording.story import part_noun
from monitor.wording.text import capital, chance_text, day_text, joined, periods_text, plural, rough_text

AS_REPORTED = "These are the figures as reported."
SHARE_SEEN = (
    "How much of each figure we think has been reported. Where it is under 100%, the estimates allow for the rest."
)
NO_MAP = "There is no map for '{source}', since its boundaries could not be read."
WITHHELD = "They are not shown, since they could give away small counts."
NOTHING_DUE = "No forecast has come due yet. The command epimonitor backfill builds a record from history."
FEWEST_TO_SUM_UP = 3  # periods that were forecast
STANDS_OUT = 0.2  # the chance of a peak in one period


def counts(region: Snapshot) -> str:
    said = [] if region.summary.last_week is None else [sentences.latest_figures(region)]
    ahead = region.next_week
    if ahead:
        interval = rough_range(ahead.at(0.025), ahead.at(0.975), region.quantity)
        middle = rough(ahead.at(0.5), region.quantity)
        period = f"{window_name(region.quantity)} to {day_text(ahead.target_end)}"
        said.append(f"Expect about {middle} ({interval}) in the {period}.")
    limit = phrases.capacity(region)
    if limit:
        said.append(f"{limit.label}: {limit._replace(value=limit.value.lower())}.")
    return joined(*said)


def too_uncertain(quantity: Quantity) -> str:
    return f"Later {periods_text(quantity.window)} are too uncertain to draw."


def capacity_line(region: Snapshot) -> str:
    if region.is_over_capacity or not region.capacity_chance:
        return "Capacity"
    day, chance = region.capacity_chance
    return f"Capacity: {chance_text(chance)} chance by {day_text(day)}"


def reproduction(region: Snapshot) -> str:
    estimate = region.estimate
    if isinstance(estimate, NoEstimate):
        return f"No estimate: {estimate.reason}."
    days = estimate.growth.doubling_days or estimate.growth.halving_days
    pace = ""
    if days and region.trend.is_sure:
        verb = "double" if estimate.growth.rate > 0 else "halve"
        slows = " Growth is expected to slow." if region.assessment.growth_slows else ""
        pace = f"At this rate {subject(region.quantity)} {verb} in {days:.0f} days.{slows}"
    return joined(
        f"R is {estimate.r:.2f} ({estimate.r_low:.2f} to {estimate.r_high:.2f}) for {day_text(estimate.date)}.",
        f"The chance that it is above 1 is {chance_text(estimate.p_above_1)},",
        f"and above {region.r_threshold:g}, {chance_text(estimate.p_above_threshold)}.",
        pace,
        sentences.caveats(estimate),
    )


def contact_rate(sir: Estimate | NoEstimate, lines: ContactRateLines | None) -> str:
    if isinstance(sir, NoEstimate):
        return f"No contact rate: {sir.reason}."
    turn = lines.turns[-1] if lines and lines.turns else None
    return joined(
        f"It last turned {'down' if turn.is_maximum else 'up'} on {day_text(turn.date, year=True)}." if turn else "",
        f"The SIR model's R is {sir.r:.2f} ({sir.r_low:.2f} to {sir.r_high:.2f}), on a scale of its own.",
        f"{capital(sir.note)}." if sir.note else "",
    )


def wave(region: Snapshot, *, has_curves: bool) -> str:
    """The peak, with the trough and the wave's total."""
    peak = region.assessment.headline_peak
    quantity = region.quantity
    trough = sentences.trough_sentence(region)
    if peak is None or isinstance(peak, NoPeak):
        opening = "No peak in sight" if has_curves else "No peak"
        return trough or f"{opening}: {peak.reason if peak else 'there are no data'}."
    if not region.peak:
        return "There is no clear wave, so no peak is given."
    if peak.status == "ahead" and not region.is_peak_placed:
        return f"The peak's date cannot be placed yet. {sentences.peak_chance(region, peak)}"
    said = [f"{capital(sentences.peak_clause(peak, quantity))}.", sentences.peak_chance(region, peak), trough]
    if peak.trough and peak.trough.chance is None:  # a curve's has no range
        said.append(f"The curve is at a tenth of that {on_date(peak.trough.date, quantity, year=True)}.")
    if peak.total_low is not None and not (peak.trough and peak.trough.status == "passed"):
        interval = rough_range(peak.total_low, peak.total_high, quantity)
        said.append(f"The wave may bring {rough(peak.total, quantity)} in all ({interval}).")
    return joined(*said)


def peak_periods(chances: Sequence[tuple[str, float]], quantity: Quantity) -> str:
    period = window_name(quantity)
    if not chances:
        return f"Its {period} is not in doubt."
    end, chance = max(chances, key=lambda each: each[1])
    if chance < STANDS_OUT:
        return f"No {period} stands out: none has a chance of more than {chance_text(chance)}."
    which = joined("" if quantity.is_months else "the one to", period_date(end, quantity))
    return f"The likeliest {period} is {which}, with a chance of {chance_text(chance)}."


def peak_history(dated: Sequence[IssuedPeak]) -> str:
    if len(dated) < 2:
        return "There is nothing to compare until two runs have placed the peak of a wave."
    before, last = dated[-2:]
    days = ordinal(last.date or "") - ordinal(before.date or "")
    change = f"moved {plural(abs(days), 'day')} {'later' if days > 0 else 'earlier'}" if days else "did not move"
    return (
        f"The date {change} between the runs of {day_text(before.as_of)} and {day_text(last.as_of)}. "
        "Points above the dotted line were predictions."
    )


def deaths(lines: CountLines, joint: LaggedDeaths | Reason | None, *, steady: bool) -> str:
    if lines.hidden_below:
        return f"Counts under {lines.hidden_below} are hidden, and there is no forecast or model of deaths."
    if not any(lines.reported.y):
        return f"None has been reported since {day_text(lines.reported.first, year=True)}."
    if steady:
        return "While cases are steady, the delay to death cannot be told."
    if not isinstance(joint, LaggedDeaths):
        return f"No joint model of cases and deaths: {joint or 'there are too few recent deaths or cases'}."
    return (
        f"Deaths best match cases {joint.lag_days} days earlier, at about {100 * joint.share:.2g} for every 100 cases."
    )


def seasons(region: Snapshot, level: Level, a_year_ago: float | None, last_top: float) -> str:
    then = f"A year ago it was {per_period(a_year_ago, region.quantity, WEEK)},"
    basis = "With under three ordinary seasons, levels are rough: they are percentiles of all the earlier figures."
    if level.method == "mem":
        basis = f"Levels come from {plural(level.seasons, 'earlier season')}, by the Moving Epidemic Method."
    comparison = f"{then} and last season's highest was {rough(last_top, region.quantity)}."
    return joined(sentences.level_sentence(region), "" if a_year_ago is None else comparison, basis)


def channel(region: Snapshot, level: Level) -> str:
    usual, *_, very_high = (per_period(each, region.quantity, region.quantity.window) for each in level.thresholds)
    limits = f"Baseline now ends at {usual}, and very high begins at {very_high}."
    years = plural(level.seasons, "earlier year")
    basis = f"The bands are the endemic channel: the same time of year in {years}, without epidemic years."
    return joined(sentences.level_sentence(region), limits if all(level.thresholds) else "", basis)


def scenario(data: Scenario | NoScenario) -> tuple[str, str]:
    """The title and the reading."""
    title = f"What if {data.region} did as well as {data.like}?"
    if isinstance(data, NoScenario):
        return title, f"There is no scenario: {data.reason}."
    half = data.courses["50%"]
    outcome = half.status
    if half.peak_date:
        outcome = (
            f"would peak on {day_text(half.peak_date, year=True)}, with about {rough_text(half.total)} cases in all"
        )
    caution = f"Caution: {data.caution}." if data.caution else ""
    return title, joined(f"At half of that efficacy, the outbreak {outcome}.", caution)


def some_of(shown: int, total: int) -> str:
    return f"The {shown} that matter most, of {total:,}." if shown < total else ""


def then_and_now(whole: Snapshot | None) -> str:
    if not (whole and whole.before):
        return ""
    if whole.before.summary.last_usable == whole.summary.last_usable and whole.before.latest == whole.latest:
        return f"No newer figures have come for {phrases.label(whole)}."
    return f"{phrases.label(whole)} then: {phrases.brief(whole.before)}. Now: {phrases.brief(whole)}."


def forecast_record(region: Snapshot, record: Sequence[IssuedForecast]) -> str:
    quantity = region.quantity
    last = record[-1].forecast
    text = (
        f"{phrases.label(region)}, {window_name(quantity)} to {day_text(last.target_end)}: we expected about "
        f"{rough(last.at(0.5), quantity)} ({rough_range(last.at(0.025), last.at(0.975), quantity)}), "
        f"and {exact(record[-1].observed, quantity)} was reported."
    )
    if len(record) < FEWEST_TO_SUM_UP:
        return text
    inside = sum(each.forecast.at(0.025) <= each.observed <= each.forecast.at(0.975) for each in record)
    text += f" The range held what came in {inside} of the last {len(record)} {periods_text(quantity.window)}."
    misses = [
        (abs(each.forecast.at(0.5) / each.observed - 1), abs(each.baseline / each.observed - 1))
        for each in record
        if each.observed > 0 and each.baseline is not None
    ]
    if len(misses) < FEWEST_TO_SUM_UP:
        return text
    ours, simple = map(median, zip(*misses, strict=True))
    return f"{text} We were typically out by {ours:.0%}, and a guess of no change by {simple:.0%}."


def ranges_held(briefing: Briefing, outcomes: Sequence[bool]) -> str:
    parts = plural(len(outcomes), part_noun(briefing))
    period = f"{window_name(briefing.quantity)} to {day_text(briefing.end)}"
    return f"Of {parts}, {sum(outcomes):,} came in within their range in the {period}."


def horizon(days: int, quantity: Quantity) -> str:
    if quantity.is_long:
        return f"{capital(window_name(quantity))} {max(round(days / quantity.period), 1)}"
    return "Next day" if days == 1 else f"Days {days - WEEK + 1}\N{EN DASH}{days}"


def peak_skill(skill: PeakSkill, quantity: Quantity | None = None) -> str:
    near = "were within ten days of the real one"
    if quantity and quantity.period > 10:
        near = f"named the right {window_name(quantity)}"
    text = (
        f"Of {plural(skill.predictions, 'prediction')} of a peak ahead, {skill.within_10_days:.0%} {near}. "
        f"The 95% range held its date in {skill.date_coverage_95:.0%}, and its height in "
        f"{skill.level_coverage_95:.0%}."
    )
    if skill.brier is None or not skill.base_brier:
        return text
    scores = f"{skill.brier:.2f}, against the base rate's {skill.base_brier:.2f}"
    return f'{text} The Brier score of "within two weeks" was {scores}.'


def trough_skill(skill: TroughSkill) -> str:
    text = (
        f"In {plural(skill.predictions, 'prediction')} after a peak, the Brier score of a trough before a new rise was "
        f"{skill.brier:.2f}, against the base rate's {skill.base_brier:.2f}."
    )
    if not skill.dated:
        return text
    return (
        f"{text} Where the trough came, its date was out by {skill.error_days:.0f} days on average. The 95% range held "
        f"it in {skill.coverage_95:.0%}, and was {skill.width_days:.0f} days wide."
    )


def nowcast_skill(skill: NowcastSkill) -> str:
    error = (
        ""
        if skill.relative_error is None
        else f"had {skill.relative_error:.2f} of the error of the figures as reported, and"
    )
    held = f"held the final count {skill.coverage_95:.0%} of the time, in a range {skill.width:.0%} of it wide."
    return joined(f"{skill.nowcasts:,} nowcasts", error, held)


def capacity_skill(skill: CapacitySkill) -> str:
    return (
        f"Capacity was passed within the span of {skill.passed} of {plural(skill.forecasts, 'forecast')}. "
        f"It was called likely in {skill.likely}, and passed in {skill.likely_and_passed} of those. "
        f"The Brier score was {skill.brier:.2f}, against the base rate's {skill.base_brier:.2f}."
    )
