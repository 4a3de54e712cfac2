"""Forecasts from a source's own years, for weeks and longer periods.

For each number of periods ahead, one ridge regression over all regions gives the change in the log count. It reads
how far the count is from its recent levels, how far it was at this time in earlier years, and what came next.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.signal import lfilter
from scipy.special import stdtrit

from estimators.arrays import Floats, Ints, floats
from estimators.forecasting.task import HEAVY_TAILS, MEAN_OVER_SD, QUANTILE_LEVELS

NEAR = 4  # the periods ahead that are always fitted
FITS_A_YEAR = 17  # of later weeks every third is, and the rest lie between
OFFSET_SHARE = 0.08  # of the median count. It is added before taking logs, so that moves among low counts matter less
# Half-lives of the moving levels, in periods: for weeks, and for longer periods.
WEEKLY_MEMORIES = (1, 3, 8, 26)
LONG_MEMORIES = (0.5, 1.5, 4, 12)
MANY_PERIODS = 40  # in a year. So short a period is noisy, and earlier years are read smoothed as well
EARLIER_YEARS = 10
ENOUGH_YEARS = 4
YEAR_WEIGHT = 0.9  # of each earlier year, beside the one after it
UNSEEN_YEARS = 0.5  # the weight of "nothing happened", since one year cannot tell a habit from an accident
LARGEST_INPUT = 3.0
HALF_LIFE_YEARS = 8
COEFFICIENT_SD = 0.4
CORRELATION_POWER = 0.7  # regional errors are correlated, so the ridge grows as the number of regions to this power
TESTED_QUARTERS = 13  # each is forecast from the years before it. Earlier errors come from the oldest of those fits
PRIOR_ERRORS = 50  # for each period ahead, the assumed shape of the errors counts as this many
PERSISTENCE_YEARS = 0.25  # the half-life of a departure from the expected course


@dataclass(frozen=True)
class OwnHistory:
    """`log(count + offset)` is `centres` plus `scales` times an error of mean size 1, by region and period ahead.

    `shapes` holds that error's quantiles for each period ahead. `hindcasts` are the medians that the training regions
    would have been given at the time, by region, period and each of the `NEAR` periods ahead.
    """

    offsets: Floats
    centres: Floats
    scales: Floats
    shapes: Floats
    hindcasts: Floats
    year: float

    def quantiles(self, row: int) -> Floats:
        """Counts, by period ahead and `QUANTILE_LEVELS`."""
        return self._counts(row, self.centres[row, :, None] + self.scales[row, :, None] * self.shapes)

    def courses(self, row: int, lasting: Floats, passing: Floats) -> Floats:
        """Counts, for each row of the two arrays of standard normal noise.

        An error has a lasting part, which builds up and slowly fades, and a part that passes with its period. The first
        doubles its variance from one period ahead to two, and the second does not, which tells them apart.
        """
        variances = np.maximum.accumulate(self.scales[row] / MEAN_OVER_SD) ** 2
        noise = np.clip(2 * variances[0] - variances[1], 0, 0.9 * variances[0])
        kept = 0.5 ** (1 / (PERSISTENCE_YEARS * self.year))
        added = variances - noise - kept**2 * np.append(0, variances[:-1] - noise)
        errors = lfilter([1], [1, -kept], lasting * np.sqrt(added), axis=1) + passing * np.sqrt(noise)
        return self._counts(row, self.centres[row] + errors)

    def _counts(self, row: int, logs: Floats) -> Floats:
        return np.maximum(np.exp(np.minimum(logs, 30)) - self.offsets[row], 0)


def fit_own_history(counts: Floats, year: float, periods: int, training: Ints, variances: Floats) -> OwnHistory:
    """`counts` has a row for each region, which ends on its newest count and has NaN for none.

    A `year` has that many columns. The `training` rows are learnt from, and `variances` are those of the newest logs.
    """
    offsets = 1 + OFFSET_SHARE * np.nanmedian(counts, axis=1)
    logs = np.log(counts + offsets[:, None])
    columns = np.arange(logs.shape[1])
    past = _Situations(logs[training], year, columns, np.arange(len(training)))
    now = _Situations(logs, year, columns[-1:], training)
    fitted = sorted({*range(1, NEAR + 1), *range(periods, NEAR, -max(int(year / FITS_A_YEAR), 1))})
    fits = [_regress(past, ahead) for ahead in fitted]
    centres = [logs[:, -1] + now.inputs(fit.ahead)[:, 0] @ fit.coefficients for fit in fits]
    scales = [np.hypot(fit.scale(now.sizes[:, 0]), MEAN_OVER_SD * np.sqrt(variances)) for fit in fits]
    between = floats([np.interp(np.arange(1, periods + 1), fitted, row) for row in np.eye(len(fitted))])
    hindcasts = np.stack([past.logs + fit.hindcast for fit in fits[:NEAR]], axis=2)
    return OwnHistory(
        offsets=offsets,
        centres=np.transpose(centres) @ between,
        scales=np.transpose(scales) @ between,
        shapes=between.T @ [fit.shape for fit in fits],
        hindcasts=np.maximum(np.exp(hindcasts) - offsets[training, None, None], 0),
        year=year,
    )


@dataclass(frozen=True)
class _Situations:
    """What the regression reads in each of the `columns`, from that column's past alone.

    Each input is given for the region, and again as the mean of the rows that stand for the `source`.
    """

    logs: Floats
    year: float
    columns: Ints
    source: Ints

    def inputs(self, ahead: int) -> Floats:
        """By region, column and input."""
        change = _shifted(self.logs, -ahead) - self.logs
        if self.year > MANY_PERIODS:
            steadier = self._in_earlier_years(_shifted(self._smoothed, -ahead) - self._smoothed)
        else:
            steadier = self._in_earlier_years(change, years=2)
        return np.concatenate([self._state, self._with_means([self._in_earlier_years(change), steadier])], axis=2)

    @cached_property
    def sizes(self) -> Floats:
        """What the size of an error depends on: counting noise, recent changes, and this season's usual ones."""
        moves = np.abs(self.logs - _shifted(self.logs, 1))
        recent = np.nan_to_num(_moving_level(moves, 8), nan=0.2)[:, self.columns]
        coming = _mean(np.stack([_shifted(moves, -ahead) for ahead in range(1, NEAR + 1)]))
        seasonal = np.nan_to_num(self._in_earlier_years(coming, less=recent))
        counting = np.exp(-_moving_level(self.logs, 1)[:, self.columns] / 2)
        return np.stack([np.ones(recent.shape), counting, recent, seasonal], axis=2)

    @cached_property
    def _state(self) -> Floats:
        logs = self.logs
        memories = WEEKLY_MEMORIES if self.year > MANY_PERIODS else LONG_MEMORIES
        distances = [logs - _shifted(logs, 1), *(logs - _moving_level(logs, each) for each in memories)]
        state = [each[:, self.columns] for each in distances] + [self._in_earlier_years(each) for each in distances]
        state.append(self._in_earlier_years(self._smoothed, less=_moving_level(logs, 1)[:, self.columns]))
        if self.year > MANY_PERIODS:
            state.append(self._in_earlier_years(logs - self._smoothed))
        return self._with_means(state)

    @cached_property
    def _smoothed(self) -> Floats:
        reach = 2 if self.year > MANY_PERIODS else 0
        return _mean(np.stack([_shifted(self.logs, lag) for lag in range(-reach, reach + 1)]))

    def _in_earlier_years(self, values: Floats, years: int = EARLIER_YEARS, less: Floats | float = 0) -> Floats:
        """The weighted mean of the `values` at the same time of year, each `less` something."""
        totals = np.zeros((len(values), len(self.columns)))
        weights = np.zeros_like(totals)
        for age in range(min(years, int(values.shape[1] / self.year))):
            then = _shifted(values, round((age + 1) * self.year))[:, self.columns] - less
            known = np.isfinite(then)
            totals += YEAR_WEIGHT**age * np.where(known, then, 0)
            weights += YEAR_WEIGHT**age * known
        return totals / np.where(weights > 0, weights + UNSEEN_YEARS, np.nan)

    def _with_means(self, inputs: list[Floats]) -> Floats:
        own = np.stack(inputs, axis=2)
        if len(self.source) > 1:
            own = np.concatenate([own, np.broadcast_to(_mean(own[self.source]), own.shape)], axis=2)
        return np.clip(np.nan_to_num(own), -LARGEST_INPUT, LARGEST_INPUT)


@dataclass(frozen=True)
class _Regression:
    """For one number of periods `ahead`. `hindcast` is the change that each past period would have been forecast."""

    ahead: int
    coefficients: Floats
    size_coefficients: Floats
    least_scale: float
    shape: Floats
    hindcast: Floats

    def scale(self, sizes: Floats) -> Floats:
        return np.maximum(sizes @ self.size_coefficients, self.least_scale)


def _regress(past: _Situations, ahead: int) -> _Regression:
    """Reweighting brings the regression near the median, and makes small counts and wild periods count for less."""
    change = _shifted(past.logs, -ahead) - past.logs
    # The first year has no earlier one to read, so it is left out once there are enough others.
    used = np.isfinite(change) & (past.columns >= min(past.year, len(past.columns) - ENOUGH_YEARS * past.year))
    design = past.inputs(ahead)[used]
    target = change[used]
    sizes = past.sizes[used]
    ages = np.broadcast_to(past.columns[::-1], used.shape)[used]
    recency = 0.5 ** (ages / (HALF_LIFE_YEARS * past.year))
    ridge = np.eye(design.shape[1]) * ahead**0.5 * len(used) ** CORRELATION_POWER / COEFFICIENT_SD**2

    errors = target
    for _ in range(2):
        size_coefficients, least_scale = _error_sizes(sizes, errors, recency, ahead)
        scales = np.maximum(sizes @ size_coefficients, least_scale)
        weighted = design.T * (recency / (scales * np.maximum(np.abs(errors), scales)))
        gram = weighted @ design + ridge
        moments = weighted @ target
        coefficients = np.linalg.solve(gram, moments)
        errors = target - design @ coefficients

    # The fit's own residuals would flatter it. So each quarter, newest first, leaves the fit and is forecast.
    quarters = np.minimum((ages - ahead) // max(int(past.year / 4), 1), TESTED_QUARTERS)
    for quarter in range(TESTED_QUARTERS + 1):
        rows = quarters == quarter
        if quarter < TESTED_QUARTERS:
            gram = gram - weighted[:, rows] @ design[rows]
            moments = moments - weighted[:, rows] @ target[rows]
        errors[rows] = target[rows] - design[rows] @ np.linalg.solve(gram, moments)

    size_coefficients, least_scale = _error_sizes(sizes, errors, recency, ahead)
    shape = floats(stdtrit(HEAVY_TAILS, QUANTILE_LEVELS))
    if len(errors):
        seen = np.quantile(errors / np.maximum(sizes @ size_coefficients, least_scale), QUANTILE_LEVELS)
        shape += (seen - shape) * len(errors) / (len(errors) + PRIOR_ERRORS * ahead)
    hindcast = np.full(used.shape, np.nan)
    hindcast[used] = target - errors
    return _Regression(ahead, coefficients, size_coefficients, least_scale, shape, hindcast)


def _error_sizes(sizes: Floats, errors: Floats, weights: Floats, ahead: int) -> tuple[Floats, float]:
    """The regression of the errors' sizes on the `sizes`, and a floor for it. Few errors move it little."""
    usual = floats([0.1 * ahead**0.75, MEAN_OVER_SD, 0.3 * ahead**0.3, 0])
    prior = np.diag([3, 0.3, 0.3, 0.3])
    weighted = sizes.T * weights
    coefficients = np.linalg.solve(weighted @ sizes + prior, weighted @ np.abs(errors) + prior @ usual)
    return floats(coefficients), 0.3 * float(np.abs(errors).sum() + usual[0]) / (len(errors) + 1)


def _shifted(values: Floats, lag: int) -> Floats:
    """Each column gets the values of `lag` columns before it, or NaN."""
    padded = np.pad(values, ((0, 0), (abs(lag), abs(lag))), constant_values=np.nan)
    return padded[:, abs(lag) - lag :][:, : values.shape[1]]


def _moving_level(values: Floats, half_life: float) -> Floats:
    """The exponentially weighted mean of the values present."""
    known = np.isfinite(values)
    totals, weights = lfilter([1], [1, -(0.5 ** (1 / half_life))], [np.where(known, values, 0), known], axis=2)
    return totals / np.where(weights > 0, weights, np.nan)


def _mean(values: Floats) -> Floats:
    """Over the first axis, of the values present."""
    present = np.isfinite(values).sum(axis=0)
    return np.nansum(values, axis=0) / np.where(present > 0, present, np.nan)
