"""How high a period is for its time of year: the endemic channel, about a geometric mean as in Bortman (1999)."""

import numpy as np
from bottleneck import nanmean, nanmedian
from scipy.special import ndtri

from estimators.arrays import Floats, floats, moving_average
from estimators.refusals import NotEstimable
from estimators.thresholds.levels import FEWEST_SEASONS, PERCENTILES

MOST_YEARS = 7  # programmes use five to seven; older years were reported differently
EPIDEMIC_RATIO = 2  # a year with this many times the cases of the median year is an epidemic one
LEAST_SPREAD = 0.2  # of the logarithm; however steady a disease is, very high needs half as many cases again
FORTNIGHTS = 26  # in a year. The same time of year reaches a fortnight to either side


def ordinary_years(past: Floats, per_year: int) -> Floats:
    """A row for each of the latest years, counted back from the end. Epidemic and half-empty years are left out."""
    length = MOST_YEARS * per_year
    years = np.append(np.full(length, np.nan), past)[-length:].reshape(MOST_YEARS, per_year)
    years = years[np.isfinite(years).mean(axis=1) > 0.5]
    # A year with gaps is compared over the periods that it has. One more case a period keeps rare diseases' years in.
    usual = np.where(np.isfinite(years), nanmean(years, axis=0), np.nan)
    sizes = nanmean(years + 1, axis=1) / nanmean(usual + 1, axis=1)
    return floats(years[sizes <= EPIDEMIC_RATIO * nanmedian(sizes)])


def endemic_channel(years: Floats) -> Floats:
    """Where low, moderate, high and very high begin, in a row for each period of the year.

    They are the `PERCENTILES` of a new year's count, if log(1 + count) is normal about its mean for the time of year.
    A few years say little of the spread at one time of year, so it is pooled over all.
    """
    count, per_year = years.shape
    if count < FEWEST_SEASONS:
        raise NotEstimable("there are too few ordinary years")
    logs = np.log1p(years)
    width = 2 * (per_year // FORTNIGHTS) + 1
    centre = moving_average(nanmean(logs, axis=0), width)
    if np.isnan(centre).any():
        raise NotEstimable("part of the year was never reported")
    variance = nanmean((logs - centre) ** 2) * (count + 1) / (count - 1)
    spread = max(np.sqrt(variance), LEAST_SPREAD)
    return floats(np.expm1(centre[:, None] + spread * ndtri(np.divide(PERCENTILES, 100))))
