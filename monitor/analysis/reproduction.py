"""The two reproduction numbers. Each adds its diagnostics to `statistics`."""

import math
from dataclasses import replace

import numpy as np

from estimators.constants import REPORTING_LAG, WEEK
from estimators.fractional.contact_rate import ContactRate, duration_band, estimate_contact_rate, turning_points
from estimators.refusals import NotEstimable, TooFewCases
from estimators.reproduction.posterior import RPosterior
from estimators.reproduction.renewal import estimate_renewal, last_two_weeks
from estimators.reproduction.young_outbreak import MIN_YOUNG_CASES, estimate_young_outbreak, is_young
from monitor.analysis.figures import attempt, brief_diagnostics, figures
from monitor.analysis.job import Job, Measured, running_totals
from monitor.model.days import iso
from monitor.model.estimate import Caution, Estimate, Growth, Method, NoEstimate
from monitor.model.reason import A_STOCK, NEEDS_DAILY_COUNTS, NEEDS_POPULATION, NONE_COMPLETE, ONLY_BOUNDS, Reason
from monitor.model.results import Statistics
from monitor.model.series import Series

IN_DOUBT = 0.12  # the chance that the newest report is a one-off, above which the words say so
ENOUGH_FOR_A_SHARE = 30  # cases in a week; with fewer, the local share is taken over two


def renewal_r(job: Job, cases: Measured, statistics: Statistics) -> Estimate | NoEstimate:
    date, account = iso(cases.last_usable - REPORTING_LAG), cases.cleaned.account
    recent = account.between(cases.last_usable - 2 * WEEK + 1, cases.last_usable)
    if recent.hidden.any() and not np.any(recent.reported > 0):
        return NoEstimate("renewal", ONLY_BOUNDS, date)
    estimate = _counted_r(job, cases, date, statistics)
    if job.reporting.stock and isinstance(estimate, Estimate):
        return NoEstimate("renewal", A_STOCK, date, Growth(estimate.growth_rate or 0, estimate.p_above_1))
    return estimate


def _counted_r(job: Job, cases: Measured, date: str, statistics: Statistics) -> Estimate | NoEstimate:
    try:
        found = estimate_renewal(
            cases.cleaned.reports,
            job.generation_interval,
            start=job.starts.get("renewal"),
            min_cases=job.min_cases,
            breaks=job.reporting.breaks,
        )
    except NotEstimable as refusal:
        return _young_r(job, cases, date, refusal)
    fit, reports = found.incidence, found.reports
    recent = last_two_weeks(reports)
    burst = recent & (fit.events.one_off > 0.5) & (reports.day < found.day)
    if (others := reports.count[recent & ~burst].sum()) < min(job.min_cases, reports.count[burst].sum()):
        return NoEstimate("renewal", Reason.only_a_burst(others, reports.count[burst].sum()), date)

    cases.renewal = found
    statistics["renewal"] = figures(
        {"weekly_sd": fit.weekly_sd, "overdispersion": fit.overdispersion, "evaluations": fit.evaluations}
    ) | figures(job.generation_interval, "generation")
    statistics["renewal_errors"] = brief_diagnostics(fit.errors[2:])  # the first two only find the level and drift
    caution = Caution.NEWEST_IN_DOUBT if fit.events.one_off[-1] > IN_DOUBT or cases.cleaned.newest_may_grow else None
    estimate = _estimate(job, cases, date, found, caution)
    return replace(estimate, d=fit.d, warm_start=fit.warm, parameters=fit.parameters)


def _young_r(job: Job, cases: Measured, date: str, refusal: NotEstimable) -> Estimate | NoEstimate:
    """`refusal` is the fractional model's, and stands unless the outbreak is young."""
    reports, interval = cases.cleaned.reports, job.generation_interval
    if not is_young(reports, interval):
        return NoEstimate("renewal", Reason.refused(refusal), date)
    changed = job.reporting.latest_break(cases.last_usable)
    try:
        least = job.source.reproduction.min_cases or MIN_YOUNG_CASES
        found = estimate_young_outbreak(
            reports[reports.day - reports.span + 1 >= changed], interval, least, counted=not job.reporting.rate
        )
    except NotEstimable as own:
        return NoEstimate("renewal", Reason.refused(own), date)
    return _estimate(job, cases, date, found, Caution.YOUNG)


def _estimate(job: Job, cases: Measured, date: str, found: RPosterior, caution: Caution | None) -> Estimate:
    posterior, note = found.posterior, None
    if error := job.source.reproduction.generation_mean_se:
        # Log R is nearly the growth rate times the mean interval.
        posterior = posterior.scaled(error / job.generation_interval.mean)
    if (imported := job.region.measures.get("imported")) is not None:
        local, everyone = _local_cases(cases, imported)
        posterior = posterior.plus(math.log((local + 0.5) / (everyone + 0.5)), 1 / (local + 0.5) - 1 / (everyone + 0.5))
        note = f"local R: {everyone - local:.0f} of the last {everyone:.0f} cases were imported"
    headline = _headline(job, "renewal", date, RPosterior(posterior, found.growth_rate))
    return replace(headline, growth_rate=found.growth_rate, note=note, caution=caution)


def _local_cases(cases: Measured, imported: Series) -> tuple[float, float]:
    """The local cases and all cases around the day of the estimate. Imports infect, but were infected elsewhere."""
    for days in (WEEK, 2 * WEEK):
        everyone, imports = (
            float(np.nansum(np.maximum(each.between(cases.last_usable - days + 1, cases.last_usable).values, 0)))
            for each in (cases.raw, imported)
        )
        if everyone >= ENOUGH_FOR_A_SHARE:
            break
    return max(everyone - imports, 0), everyone


def sir_r(job: Job, cases: Measured, statistics: Statistics) -> Estimate | NoEstimate:
    sample = _sir_sample(job, cases)
    if isinstance(sample, Reason):
        return NoEstimate("sir", sample)
    population, last = sample
    first, totals, removed = running_totals(job.region, last)
    try:
        estimate = estimate_contact_rate(totals, population, removed, start=job.starts.get("sir"))
    except NotEstimable as refusal:
        return NoEstimate("sir", Reason.refused(refusal))
    fit, start, note = estimate.fit, first + estimate.first, None
    cases.contact_rate = start, estimate
    turns = turning_points(estimate.log_contact_rate)
    statistics["sir"] = figures(
        {
            "q": fit.q,
            "d_se": fit.d_se,
            "log_q_se": fit.log_q_se,
            "noise_variance": fit.noise_variance,
            "whittle_d": estimate.whittle_d,
            "benchmark_r": estimate.benchmark_r,
            "evaluations": fit.evaluations,
        }
    )
    if turns:
        statistics["sir"] |= {
            "regime": "falling" if turns[-1][1] else "rising",
            "regime_since": iso(start + turns[-1][0]),
        }
    statistics["sir_errors"] = brief_diagnostics(fit.errors)
    if estimate.duration:
        why = "not reported" if removed is None else "not credible"
        note = f"recoveries are {why}, so each case is taken to last a fixed {estimate.duration} days"
        statistics["sir_duration_band"] = attempt(
            lambda: {f"r_{band.duration}_days": band.r for band in duration_band(totals, population, fit)}
        )
    return replace(
        _headline(job, "sir", iso(last - REPORTING_LAG), estimate),
        d=fit.d,
        warm_start=fit.warm,
        parameters=(fit.d, fit.q),
        infectious_period=estimate.infectious_period,
        note=note,
    )


def _sir_sample(job: Job, cases: Measured) -> tuple[float, int] | Reason:
    """The population, and the last day. The paper's method reads raw counts, so that day must be complete."""
    if job.reporting.stock:
        return A_STOCK
    if cases.cleaned.cadence != 1 or job.reporting.rate:
        return NEEDS_DAILY_COUNTS
    if not job.population:
        return NEEDS_POPULATION
    recent = cases.cleaned.reports.last(2 * WEEK)
    if recent.count.sum() < job.min_cases:
        return Reason.refused(TooFewCases.counted(recent.count.sum(), "two weeks"))
    scaled = [repair.day for repair in cases.cleaned.repairs if repair.kind in ("scaled", "partial", "placed")]
    days = np.setdiff1d(np.intersect1d(recent.day, cases.raw.days[cases.raw.values > 0]), scaled)
    return (job.population, int(days[-1])) if len(days) else NONE_COMPLETE


def _headline(job: Job, method: Method, date: str, found: RPosterior | ContactRate) -> Estimate:
    return Estimate(
        method=method,
        date=date,
        r=found.r,
        r_low=found.interval[0],
        r_high=found.interval[1],
        p_above_1=found.probability_above(1.0),
        p_above_threshold=found.probability_above(job.source.alerts.r_threshold),
    )
