"""The headline peak of each region, and its weekly forecasts, from all of a source's regions together."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from estimators.arrays import Floats, floats, interpolated
from estimators.constants import REPORTING_LAG, WEEK
from estimators.forecasting.ensemble import weekly_ensemble
from estimators.forecasting.task import QUANTILE_LEVELS, TrackRecord, within_population
from estimators.paths.network import at_levels, predict
from estimators.paths.panel import Panel, trailing_weeks
from estimators.paths.peak import INTERVAL, Advice, CurveAdvice, peak_outlook
from estimators.paths.pooled import corrected, with_revisions
from estimators.refusals import NotEstimable
from monitor.analysis.ensemble_peak import ensemble_peak
from monitor.analysis.forecasts import cases_so_far
from monitor.analysis.hub_season import hub_season_peak
from monitor.analysis.job import Job
from monitor.analysis.region import LONGEST_PERIOD_AHEAD, Analysed
from monitor.clean.cleaned import Cleaned
from monitor.model.days import ordinal
from monitor.model.disease import RESPIRATORY
from monitor.model.estimate import Estimate
from monitor.model.forecast import HEADLINE_MODEL
from monitor.model.peak import NoPeak, Peak
from monitor.model.reason import Cause, Reason
from monitor.model.release import ADMISSIONS, Region, Traits
from monitor.model.results import Results
from monitor.model.series import EMPTY

TRAINING_REGIONS = 100  # the largest regions, which are enough to show how a source behaves
FEWEST_PERIODS = {1: 2 * WEEK, WEEK: 3}
MANY_REGIONS = 5  # enough for their common course to speak for a region with few cases
REPORTED_RISE = 1.1  # from one week to the next
GROWING = 0.75  # the chance that R is above 1, from which the report says "likely growing"
FALLING = 1 / 3  # below this chance, a fall is firm enough to announce its peak


def with_outlooks(
    jobs: Sequence[Job], regions: Mapping[str, Analysed], traits: Traits, record: TrackRecord
) -> dict[str, Results]:
    results = {name: each.results for name, each in regions.items()}
    for measure, cadence in itertools.product(("cases", "deaths"), FEWEST_PERIODS):
        members = [
            _Member(job, measure, cleaned, regions[job.name].curve if measure == "cases" else None)
            for job in jobs
            if (cleaned := regions[job.name].cleaned.get(measure))
            and cleaned.cadence == cadence
            and (cleaned.period or 0) <= LONGEST_PERIOD_AHEAD
            and cleaned.reports.days_covered >= FEWEST_PERIODS[cadence] * cadence
            and any(peak.measure == measure for peak in results[job.name].assessment.peaks)
            and results[job.name].assessment.summary.current
        ]
        if members:
            results |= _Outlook(members, results, traits, record).results()
    return results


@dataclass(frozen=True)
class _Member:
    job: Job
    measure: str
    cleaned: Cleaned
    curve: CurveAdvice | None

    @property
    def last(self) -> int:
        return int(self.cleaned.reports.day[-1])

    @property
    def weekly(self) -> Floats:
        cadence = self.cleaned.cadence
        return trailing_weeks(interpolated(self.cleaned.reports.per_period(cadence)), cadence)


def _panel(members: list[_Member], traits: Traits) -> Panel:
    """Each row ends on that region's last count."""
    rows, cadence = [member.weekly for member in members], members[0].cleaned.cadence
    weekly = np.full((len(rows), max(map(len, rows))), np.nan)
    for padded, row in zip(weekly, rows, strict=True):
        padded[-len(row) :] = row
    last_day = int(np.median([member.last for member in members]))
    panel = Panel(
        weekly=weekly,
        cadence=cadence,
        last_day=last_day,
        respiratory=traits.disease in RESPIRATORY,
        flu=traits.disease == "flu",
    )
    if (cadence, traits.disease, traits.unit, members[0].measure) != (1, "covid", "cases", "cases"):
        return panel
    return replace(
        panel,
        people=floats([member.job.population or np.nan for member in members]),
        deaths=floats([weekly_deaths(member.job.region, member.last, weekly.shape[1]) for member in members]),
    )


def weekly_deaths(region: Region, last: int, days: int) -> Floats:
    """As reported, in the week to each of the `days` up to `last`."""
    deaths = region.measures.get("deaths", EMPTY).on_grid(last - days + 1, last)
    return trailing_weeks(np.maximum(np.nan_to_num(deaths), 0), 1)


class _Outlook:
    """One measure of the regions that share a cadence."""

    def __init__(self, members: list[_Member], own: Mapping[str, Results], traits: Traits, record: TrackRecord) -> None:
        self.members, self.own, self.traits, self.record = members, own, traits, record
        self.panel = _panel(members, traits)
        cadence = self.panel.cadence
        self.chance_of_growth = floats([self._chance_of_growth(member) for member in members])
        self.growing = self.chance_of_growth >= GROWING
        self.doubt = floats([member.cleaned.reports.extra_variance[-1] for member in members]) * cadence / WEEK
        rebounding = np.array([cadence == 1 and self._reports_rose(member) for member in members])
        self.now = self.panel.snapshot(self.panel.weekly.shape[1] - 1, self.growing, rebounding)
        self.others_rising = cadence == WEEK and len(members) >= MANY_REGIONS and bool(self.now.rising.mean() > 1 / 3)
        self.prior = predict(self.now.names, self.now.features, cadence)

    def results(self) -> dict[str, Results]:
        logs = self._weekly_models() if self.panel.cadence == WEEK else {}
        models = {name: self.now.counts(at_levels(each, QUANTILE_LEVELS)) for name, each in logs.items()}
        found = {}
        for row, member in enumerate(self.members):
            results, lead = self.own[member.job.name], 0.0
            if models:
                results, lead = self._with_forecasts(results, row, {name: each[row] for name, each in models.items()})
            found[member.job.name] = self._with_peak(
                results,
                row,
                Advice(
                    growing=self.growing[row],
                    others_rising=self.others_rising,
                    doubt=self.doubt[row],
                    lead=lead,
                    pooled=logs["pooled"][row] if logs else None,
                    curve=member.curve,
                    forecast=_weeks_ahead(results, member),
                ),
            )
        return found

    def _chance_of_growth(self, member: _Member) -> float:
        estimate = self.own[member.job.name].assessment.headline_estimate(member.job.source.reproduction.method)
        return estimate.p_above_1 if member.measure == "cases" and isinstance(estimate, Estimate) else 0.5

    def _reports_rose(self, member: _Member) -> bool:
        """Cleaning may put a rise down to a backlog, but a reader who sees it asks about the next peak."""
        summary = self.own[member.job.name].assessment.summary
        if member.measure != "cases" or summary.last_week is None or summary.week_before is None:
            return False
        return summary.last_week > max(REPORTED_RISE * summary.week_before, summary.week_before + 1)

    def _weekly_models(self) -> dict[str, Floats]:
        largest = np.argsort(np.nansum(self.panel.weekly, axis=1))[-TRAINING_REGIONS:]
        logs = corrected(replace(self.panel, weekly=self.panel.weekly[largest]), self.now, self.prior.weeks)
        return {name: with_revisions(each, self.doubt) for name, each in zip(("prior", "pooled"), logs, strict=True)}

    def _with_forecasts(self, results: Results, row: int, models: dict[str, Floats]) -> tuple[Results, float]:
        """The region's own ensemble becomes a member of the headline. Also returns its lead over the prior."""
        member = self.members[row]
        own = [each for each in results.forecasts if (each.measure, each.model) == (member.measure, HEADLINE_MODEL)]
        if not own:
            return results, 0.0
        gap, used = (
            (member.cleaned.last_period - member.last) // WEEK,
            cases_so_far(member.job.region.measures[member.measure]),
        )
        quantiles = {
            name: within_population(each[gap : gap + len(own)], WEEK, member.job.population, used)
            for name, each in models.items()
        } | {"regional": floats([each.quantiles for each in own])}
        quantiles[HEADLINE_MODEL] = weekly_ensemble(quantiles, self.record, len(self.members), self.now.resolved[row])
        forecasts = [
            each for each in results.forecasts if (each.measure, each.model) != (member.measure, HEADLINE_MODEL)
        ]
        forecasts += [
            replace(target, model=name, quantiles=values)
            for name, weeks in quantiles.items()
            for target, values in zip(own, weeks, strict=True)
        ]
        headline, plain = (
            quantiles[name][-1 - gap, QUANTILE_LEVELS.index(0.5)] + self.now.offset[row]
            for name in (HEADLINE_MODEL, "prior")
        )
        return replace(results, forecasts=tuple(forecasts)), math.log(headline / plain)

    def _with_peak(self, results: Results, row: int, advice: Advice) -> Results:
        member, peaks = self.members[row], results.assessment.peaks
        curve = next(peak for peak in peaks if peak.measure == member.measure and peak.headline)
        headline = member.job.source.peaks.curve is None
        peak: Peak | NoPeak
        borne_by_others = self.others_rising and self.now.count[row] >= 2
        if isinstance(curve, NoPeak) and curve.reason.cause is Cause.TOO_FEW_CASES and not borne_by_others:
            peak = NoPeak(measure=member.measure, model=HEADLINE_MODEL, headline=headline, reason=curve.reason)
        else:
            peak = self._peak(row, advice, curve, headline)
        if headline:
            peaks = tuple(_demoted(each) if each is curve else each for each in peaks)
        return replace(results, assessment=replace(results.assessment, peaks=(*peaks, peak)))

    def _peak(self, row: int, advice: Advice, curve: Peak | NoPeak, headline: bool) -> Peak | NoPeak:
        member = self.members[row]
        try:
            outlook = peak_outlook(self.panel, self.now, self.prior, row, advice)
        except NotEstimable as refusal:
            return NoPeak(
                measure=member.measure, model=HEADLINE_MODEL, headline=headline, wave_start=curve.wave_start,
                wave_top=curve.wave_top, reason=Reason(Cause.NOT_IN_SIGHT, str(refusal)),
            )  # fmt: skip
        peak = ensemble_peak(
            outlook,
            member.job,
            member.measure,
            member.last,
            self.panel.cadence,
            falling=self.chance_of_growth[row] < FALLING,
        )
        for_hub = self.panel.flu and self.traits.unit == ADMISSIONS and self.panel.cadence == WEEK
        season = hub_season_peak(outlook, self.panel.weekly[row], member.last) if for_hub else None
        return replace(peak, headline=headline, identified=headline and peak.identified, season=season)


def _weeks_ahead(results: Results, member: _Member) -> dict[int, Floats]:
    """The headline's `INTERVAL` for each week, by the days from the last count to the period in its middle."""
    middle = REPORTING_LAG if member.cleaned.cadence == 1 else 0
    return {
        ordinal(each.target_end) - middle - member.last: floats(list(map(each.at, INTERVAL)))
        for each in results.forecasts
        if (each.measure, each.model) == (member.measure, HEADLINE_MODEL) and each.horizon_days >= WEEK
    }


def _demoted(curve: Peak | NoPeak) -> Peak | NoPeak:
    return (
        replace(curve, headline=False, identified=False) if isinstance(curve, Peak) else replace(curve, headline=False)
    )
