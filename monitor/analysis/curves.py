"""What the trend curves say of the peak, and of the lag from cases to deaths."""

import numpy as np

from estimators.arrays import Floats
from estimators.constants import WEEK
from estimators.refusals import NotEstimable, TooFewCases
from estimators.trends.joint import LaggedFit, fit_lagged_deaths
from estimators.trends.waves import CurveOptions, CurveOutlook, Wave, current_wave
from monitor.analysis.figures import brief_diagnostics, figures
from monitor.analysis.job import Job, Measured
from monitor.model.days import iso
from monitor.model.peak import NOT_IN_SIGHT, NoPeak, Peak, Timing
from monitor.model.reason import Cause, Reason
from monitor.model.results import Figures, Statistics

JOINT_WINDOW = {1: 42, WEEK: 10}
LONGEST_DEATH_LAG_DAYS = 21


def withheld_peak(measure: str, reason: Reason) -> NoPeak:
    return NoPeak(measure=measure, model="quadratic", headline=True, reason=reason)


def curve_peaks(job: Job, measured: Measured) -> list[Peak | NoPeak]:
    cleaned, settings = measured.cleaned, job.source.peaks
    options = CurveOptions(settings.window, settings.curve, settings.regression, settings.box_cox)
    try:
        if (recent := cleaned.reports.last(8 * WEEK).count.sum()) < job.min_cases:
            raise TooFewCases.counted(recent, "eight weeks", measure=measured.name)
        wave = current_wave(cleaned.reports.per_period(cleaned.cadence), cleaned.cadence, job.population, options)
    except NotEstimable as refusal:
        return [withheld_peak(measured.name, Reason.refused(refusal))]
    measured.wave = wave
    return [_peak(job, measured, wave, outlook) for outlook in wave.outlooks.values()]


def _peak(job: Job, measured: Measured, wave: Wave, outlook: CurveOutlook) -> Peak | NoPeak:
    headline, start, top = outlook.curve == wave.headline, measured.date(wave.start), measured.date(wave.top)
    if (peak := outlook.peak) is None:
        return NoPeak(
            measure=measured.name, model=outlook.curve, headline=headline, window=outlook.window,
            log_likelihood=outlook.log_likelihood, wave_start=start, wave_top=top,
            reason=Reason(Cause.NOT_IN_SIGHT, outlook.reason or NOT_IN_SIGHT),
        )  # fmt: skip

    def timing(date: str) -> Timing:
        return "ahead" if date >= iso(job.day) else "passed"

    trough = None if outlook.trough is None else measured.date(outlook.trough)
    return Peak(
        measure=measured.name,
        model=outlook.curve,
        headline=headline,
        window=outlook.window,
        log_likelihood=outlook.log_likelihood,
        wave_start=start,
        wave_top=top,
        identified=headline and wave.identified,
        status=timing(measured.date(peak.step)),
        date=measured.date(peak.step),
        # A date is never surer than the period that one count covers.
        low=measured.date(min(peak.step_interval[0], peak.step - 0.5)),
        high=measured.date(max(peak.step_interval[1], peak.step + 0.5)),
        level=peak.level,
        level_low=peak.level_interval[0],
        level_high=peak.level_interval[1],
        trough_status=timing(trough) if trough else None,
        trough_date=trough,
        total=outlook.total,
    )


def describe_curves(measured: dict[str, Measured]) -> Statistics:
    statistics: Statistics = {}
    wave = measured["cases"].wave
    if wave and (fit := wave.current_fits.get(wave.headline)):
        statistics["trend"] = figures(
            {"growth_number": fit.growth_number()[0], "kappa": fit.kappa, "curvature_t": fit.curvature_t}
        )
        statistics["trend_residuals"] = brief_diagnostics(fit.residuals)
    if (deaths := measured.get("deaths")) and deaths.wave and wave:
        try:
            deaths.lagged_on_cases = lagged_deaths(measured["cases"], deaths)
            found: Figures = {"status": "ok", **figures(deaths.lagged_on_cases)}
        except NotEstimable as refusal:
            deaths.lagged_on_cases, found = Reason.refused(refusal), {"status": str(refusal)}
        statistics["lagged_deaths"] = found | {"window": JOINT_WINDOW[measured["cases"].cleaned.cadence]}
    return statistics


def lagged_deaths(cases: Measured, deaths: Measured) -> LaggedFit:
    """Linton's joint model, on the window that ends with the last usable count of cases."""
    cadence = cases.cleaned.cadence

    def window(measured: Measured) -> Floats:
        first = cases.last_usable - JOINT_WINDOW[cadence] * cadence + 1
        rates = measured.cleaned.reports.daily_rate(first, cases.last_usable)
        return np.sum(rates.reshape(-1, cadence), axis=1)

    return fit_lagged_deaths(window(cases), window(deaths), range(LONGEST_DEATH_LAG_DAYS // cadence + 1))
