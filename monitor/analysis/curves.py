"""What the trend curves say of the peak, and of the lag from cases to deaths."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from estimators.arrays import Floats
from estimators.constants import WEEK
from estimators.refusals import NotEstimable, TooFewCases
from estimators.trends.joint import LaggedFit, fit_lagged_deaths
from estimators.trends.waves import CurveOutlook, Wave, current_wave
from monitor.analysis.figures import brief_diagnostics, figures
from monitor.analysis.job import Fits, Job
from monitor.clean.ledger import Ledger
from monitor.model.days import iso
from monitor.model.estimate import Cause, Reason
from monitor.model.key import Measure
from monitor.model.peak import NOT_IN_SIGHT, NoPeak, Peak, Timing, Trough
from monitor.model.quantity import Quantity
from monitor.model.results import Figures
from monitor.wording import reasons
from monitor.wording.text import periods_text

JOINT_WINDOW = {1: 42, WEEK: 10}  # periods, by cadence
LONGEST_DEATH_LAG_DAYS = 21


def withheld_peak(measure: Measure, reason: Reason) -> NoPeak:
    return NoPeak(measure=measure, model="quadratic", headline=True, reason=reason)


def curve_peaks(job: Job, ledger: Ledger, fits: Fits) -> list[Peak | NoPeak]:
    series = ledger.series
    step = ledger.quantity.period
    recent = ledger.reports.last(8 * ledger.quantity.window).count.sum()
    try:
        if recent < job.min_cases:
            raise TooFewCases.counted(
                recent, f"eight {periods_text(ledger.quantity.window)}", measure=series.key.measure
            )
        counts = ledger.reports.per_period(step)
        wave = current_wave(counts, ledger.cadence, series.population, **dict(job.source.peaks))
    except NotEstimable as refusal:
        return [withheld_peak(series.key.measure, reasons.refused(refusal, series.quantity))]
    fits.waves[series.key.measure] = wave
    return [_peak(job, ledger, wave, outlook) for outlook in wave.outlooks.values()]


def in_unit(peak: Peak, quantity: Quantity) -> Peak:
    """From a peak of counts. A wave of a rate or a stock has no total."""
    if quantity.is_count:
        return peak
    counts = (peak.level_low, peak.level, peak.level_high)
    low, level, high = (min(quantity.from_counts(each, quantity.period), quantity.ceiling) for each in counts)
    return replace(peak, level=level, level_low=low, level_high=high, total=None, total_low=None, total_high=None)


def _peak(job: Job, ledger: Ledger, wave: Wave, outlook: CurveOutlook) -> Peak | NoPeak:
    view = NoPeak(
        measure=ledger.series.key.measure,
        model=outlook.fit.curve,
        headline=outlook.fit.curve == wave.headline,
        window=outlook.fit.window,
        log_likelihood=outlook.fit.log_likelihood,
        wave_start=ledger.date(wave.start),
        wave_top=ledger.date(wave.top),
        reason=Reason(Cause.NOT_IN_SIGHT, outlook.reason or NOT_IN_SIGHT),
    )
    peak = outlook.peak
    if peak is None:
        return view

    def timing(date: str) -> Timing:
        return "ahead" if date >= iso(job.day) else "passed"

    trough = None if outlook.trough is None else ledger.date(outlook.trough)
    view = replace(view, trough=Trough(status=timing(trough), date=trough) if trough else None)
    counted = Peak(
        **{name: value for name, value in vars(view).items() if name != "reason"},
        identified=view.headline and wave.identified,
        status=timing(ledger.date(peak.step)),
        date=ledger.date(peak.step),
        # A date is never surer than the period that one count covers.
        low=ledger.date(min(peak.step_interval[0], peak.step - 0.5)),
        high=ledger.date(max(peak.step_interval[1], peak.step + 0.5)),
        level=peak.level,
        level_low=peak.level_interval[0],
        level_high=peak.level_interval[1],
        total=outlook.total,
    )
    return in_unit(counted, ledger.quantity)


def describe_curves(ledgers: Sequence[Ledger], fits: Fits) -> None:
    """Adds the chosen curve's diagnostics, and where there are deaths too, their joint model."""
    wave = fits.waves.get(Measure.MAIN)
    fit = wave.current_fits.get(wave.headline) if wave else None
    if fit:
        shape = {"growth_number": fit.growth_number()[0], "kappa": fit.kappa, "curvature_t": fit.curvature_t}
        fits.statistics["trend"] = figures(shape)
        fits.statistics["trend_residuals"] = brief_diagnostics(fit.residuals)
    if wave and Measure.DEATHS in fits.waves and not ledgers[0].quantity.is_months:
        try:
            fits.lagged_deaths = _lagged_deaths(*ledgers)
            found: Figures = {"status": "ok", **figures(fits.lagged_deaths)}
        except NotEstimable as refusal:
            fits.lagged_deaths = reasons.refused(refusal)
            found = {"status": str(refusal)}
        fits.statistics["lagged_deaths"] = found | {"window": JOINT_WINDOW[ledgers[0].cadence]}


def _lagged_deaths(cases: Ledger, deaths: Ledger) -> LaggedFit:
    """Linton's joint model, on the window that ends with the last usable count of cases."""
    cadence = cases.cadence

    def window(ledger: Ledger) -> Floats:
        rates = ledger.reports.daily_rate(cases.last_usable - JOINT_WINDOW[cadence] * cadence + 1, cases.last_usable)
        return np.sum(rates.reshape(-1, cadence), axis=1)

    return fit_lagged_deaths(window(cases), window(deaths), range(LONGEST_DEATH_LAG_DAYS // cadence + 1))
