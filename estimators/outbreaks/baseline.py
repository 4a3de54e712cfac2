"""What each series would count without an outbreak: a robust quasi-Poisson regression on a trend and a season.

    log mean = log share + intercept + trend * years + four harmonics of the year

Each term has a normal prior whose variance is learnt from the series, so that a flat series stays flat.
"""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import convolve1d, maximum_filter1d, median_filter

from estimators.arrays import Flags, Floats
from estimators.outbreaks.counts import LEAST_DISPERSION, USUAL_DISPERSION, SeenCounts, log_likelihood

WEEKS_A_YEAR = 365.25 / 7
HISTORY_YEARS = 5
HALF_LIFE_YEARS = 2.5  # testing and reporting change, so old years count for less
HARMONICS = np.arange(1, 5)
PRIOR_VARIANCES = np.r_[10, 0.1, 0.3 / HARMONICS**2, 0.3 / HARMONICS**2] ** 2
TERM_GROUPS = np.r_[-1, 0, HARMONICS, HARMONICS]  # a harmonic's cosine and sine share a variance
SEASON_NEEDS_YEARS = 0.8  # with less, a season cannot be told from a wave
NEWTON_STEPS = 7
DISPERSION_PRIOR_WEIGHT = 5  # periods
WEEKLY_PERSISTENCE = 0.85  # autocorrelation of the level's wander
WANDER_LAGS = range(1, 7)
UNSEEN_WANDER = 20  # over the square of the weeks fitted: a short history shows little of the wander
UNSEEN_SEASON = 0.6  # sd of the log level's change a year, allowed for until the season is known
MOST_WANDER = 0.8  # of the variance; the rest is independent from period to period

# Past outbreaks are of two kinds, each with its size in standard deviations and its prior odds.
SPIKE_SIZE, SPIKE_ODDS = 4, 0.01
RISE_SIZE, RISE_ODDS = 2, 0.003
RISE_WEEKS = 5
MOST_RISE_EVIDENCE = 3  # from one period, so that a spike does not condemn its neighbours

SEASON_MOVES_WEEKS = 8  # an epidemic season, such as influenza's, may come this much earlier or later
WAVE_SIZE, WAVE_RATIO = 3, 1.4  # a wave lasts, and passes the fit by so many standard deviations and this ratio
SHARP_SEASON = 6  # peak over trough, from which a season seen once or twice is presumed to be an epidemic one


@dataclass(frozen=True)
class Baseline:
    """A row for each series. `wander` and `uncertainty` are variances of the log level: its own, and the fit's.

    `mean` and `season_height` have a column for each recent period, and are for a share seen of 1.
    """

    mean: Floats
    season_height: Floats
    dispersion: Floats
    wander: Floats
    uncertainty: Floats


def persistence(periods_a_year: float) -> float:
    return float(WEEKLY_PERSISTENCE ** (WEEKS_A_YEAR / periods_a_year))


def fit_baseline(counts: SeenCounts, fitted: Flags, periods_a_year: float, recent: int) -> Baseline:
    """Learn from the `fitted` cells, for use on the last `recent` periods. HISTORY_YEARS must come before those."""
    years = np.arange(1 - fitted.shape[1], 1) / periods_a_year
    design = _design(years)
    products = np.einsum("ti,tj->tij", design, design).reshape(len(years), -1)
    terms = design.shape[1]
    seen = counts.seen * fitted
    share = np.where(fitted, counts.share, 1.0)
    periods = _total(fitted)
    seasonal = periods >= SEASON_NEEDS_YEARS * periods_a_year
    allowed = np.where(seasonal | (TERM_GROUPS <= 0), 1.0, 1e-9)
    same_group = (TERM_GROUPS[:, None] == TERM_GROUPS).astype(float)
    newest_fitted = np.max(np.where(fitted, years, -np.inf), axis=1, keepdims=True)
    discount = 0.5 ** (np.maximum(newest_fitted - years, 0) / HALF_LIFE_YEARS)

    prior = PRIOR_VARIANCES * allowed
    weights = fitted.astype(float)
    inflation = np.ones_like(periods)
    mean = (seen + share * (_total(seen) + 0.5) / _total(share * fitted)) / 2
    for step in range(NEWTON_STEPS):
        precision = weights * discount / inflation
        information = ((precision * mean) @ products).reshape(-1, terms, terms)
        covariance = np.linalg.inv(information + np.eye(terms) / prior[:, None])
        # Half a case spread over the history gives a series of zeros a finite fit.
        working = mean * np.log(mean / share) + seen + 0.5 / periods - mean
        coefficients = np.einsum("sij,sj->si", covariance, (precision * working) @ design)
        mean = share * np.exp(np.clip(coefficients @ design.T, -30, 30))
        if step == 0:
            continue
        variances = np.einsum("sii->si", covariance)
        terms_used = _total(np.clip(1 - variances / prior, 0, 1))
        prior = allowed * ((coefficients**2 + variances) @ same_group + PRIOR_VARIANCES) / (same_group.sum(0) + 1)
        level = _total(mean * fitted) / periods
        spread, wander = _variation(seen, mean, weights, level, terms_used / periods, periods_a_year)
        kept = persistence(periods_a_year)
        inflation = spread + 2 * wander * level * kept / (1 - kept)
        if 1 < step < NEWTON_STEPS - 1:
            weights = _chance_ordinary(seen, mean, spread, fitted, periods_a_year)

    whole = mean / share
    dispersion = np.maximum(spread - wander * level, LEAST_DISPERSION)
    recurring = _recurring(np.log((seen + 1) / (mean + 1)) * fitted, periods_a_year, recent)
    sharp = np.ptp(coefficients[:, 2:] @ design[:, 2:].T, axis=1) > np.log(SHARP_SEASON)
    heights = _season_heights(np.where(fitted, seen / share, np.nan), whole, dispersion, sharp, periods_a_year, recent)
    weeks = _total(weights) * WEEKS_A_YEAR / periods_a_year
    age = np.minimum(_total(-years * fitted) / periods, 0.5)  # no two dates are further apart in the season
    unseen = UNSEEN_WANDER / (weeks + 30) ** 2 + ~seasonal * (UNSEEN_SEASON * age) ** 2
    return Baseline(
        mean=whole[:, -recent:] * recurring,
        season_height=heights,
        dispersion=dispersion,
        wander=wander + unseen,
        uncertainty=np.minimum(covariance @ design[-1] @ design[-1], 1.0)[:, None],
    )


def _total(values: Floats | Flags) -> Floats:
    return values.sum(axis=1, keepdims=True, dtype=float)


def _design(years: Floats) -> Floats:
    angles = 2 * np.pi * np.outer(years, HARMONICS)
    return np.column_stack([np.ones_like(years), years, np.cos(angles), np.sin(angles)])


def _variation(
    seen: Floats, mean: Floats, weights: Floats, level: Floats, share_fitted: Floats, periods_a_year: float
) -> tuple[Floats, Floats]:
    """Variance over mean, and the variance of the log level that the residuals' autocorrelation implies."""
    scale = np.sqrt(mean + 0.1 * level)  # so that one case in the off season is no huge residual
    residuals = (seen - mean) / scale
    exposure = weights * mean / scale
    spread = _total(weights * residuals**2) / (_total(exposure / scale) * np.maximum(1 - share_fitted, 0.1))
    # Few cases make any estimate doubtful. Few periods are a reason to doubt only a low one.
    cases = _total(weights * seen)
    evidence = np.where(spread > USUAL_DISPERSION, cases, np.minimum(cases, _total(weights)))
    spread += (USUAL_DISPERSION - spread) * DISPERSION_PRIOR_WEIGHT / (evidence + DISPERSION_PRIOR_WEIGHT)
    spread = np.maximum(spread, LEAST_DISPERSION)

    def lagged_products(values: Floats, decay: float) -> Floats:
        products = [decay**lag * np.einsum("st,st->s", values[:, lag:], values[:, :-lag]) for lag in WANDER_LAGS]
        return np.sum(products, axis=0)

    kept = persistence(periods_a_year)
    wander = lagged_products(weights * residuals, kept) / (lagged_products(exposure, kept**2) + 1e-12)
    return spread, np.clip(wander[:, None], 0, MOST_WANDER * spread / level)


def _rise_periods(periods_a_year: float) -> int:
    return max(round(RISE_WEEKS * periods_a_year / WEEKS_A_YEAR), 3)


def _chance_ordinary(seen: Floats, mean: Floats, spread: Floats, fitted: Flags, periods_a_year: float) -> Floats:
    """Each past period's chance of being part of neither a spike nor a longer rise."""
    sd = np.sqrt(spread * mean + 0.25)
    ordinary = log_likelihood(seen, mean, spread)
    spike = log_likelihood(seen, mean + SPIKE_SIZE * sd, spread) - ordinary
    raised = log_likelihood(seen, mean + RISE_SIZE * sd, spread) - ordinary
    width = _rise_periods(periods_a_year)
    rise = convolve1d(fitted * np.minimum(raised, MOST_RISE_EVIDENCE), np.ones(width), mode="constant")
    return fitted / (1 + SPIKE_ODDS * np.exp(np.minimum(spike, 30)) + RISE_ODDS * np.exp(rise))


def _season_heights(
    counts: Floats, mean: Floats, dispersion: Floats, sharp: Flags, periods_a_year: float, recent: int
) -> Floats:
    """How high an epidemic season usually gets near each recent period's time of year. Zero if the series has none.

    Harmonics cannot follow a season whose timing and size change, and take its peaks for outbreaks. So waves above the
    fit in two years or more are a season. The height is the second highest year's, which no single outbreak can set.
    """
    lasting = np.where(np.isnan(counts), mean, counts)
    lasting = median_filter(lasting, size=(1, _rise_periods(periods_a_year))) * np.isfinite(counts)
    wave = (lasting > WAVE_RATIO * mean) & (lasting > mean + WAVE_SIZE * np.sqrt(dispersion * mean + 1))
    position = np.arange(counts.shape[1])
    wave_span = np.max(position * wave, axis=1) - np.argmax(wave, axis=1)
    few_years = np.isfinite(counts).sum(axis=1) < 2.5 * periods_a_year
    epidemic = (wave_span > SEASON_NEEDS_YEARS * periods_a_year) | (sharp & few_years)

    reach = round(SEASON_MOVES_WEEKS * periods_a_year / WEEKS_A_YEAR)
    nearby = maximum_filter1d(lasting, 2 * reach + 1, mode="constant")
    heights = np.sort(_in_earlier_years(nearby, periods_a_year, recent), axis=0)
    return epidemic[:, None] * np.where(few_years[:, None], heights[-1], heights[-2])


def _in_earlier_years(values: Floats, periods_a_year: float, recent: int) -> Floats:
    """The values at the recent periods' time of year, as (years ago, series, recent)."""
    lags = [round(periods_a_year * years) for years in range(1, HISTORY_YEARS + 1)]
    return np.array([values[:, -lag - recent : -lag] for lag in lags])


def _recurring(log_ratios: Floats, periods_a_year: float, recent: int) -> Floats:
    """Factors for what recurs in the same period of the last four years and is too brief for harmonics."""
    year = round(periods_a_year)
    autocorrelation = _total(log_ratios[:, year:] * log_ratios[:, :-year]) / (_total(log_ratios**2) + 1e-9)
    trust = np.clip(5 * (autocorrelation - 0.1), 0, 1)  # none up to 0.1, which chance can give, and full from 0.3
    return np.exp(trust * np.median(_in_earlier_years(log_ratios, periods_a_year, recent)[:4], axis=0))
