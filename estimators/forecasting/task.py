"""What a forecasting model is given, and what it returns."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property, lru_cache

import numpy as np
from scipy.special import stdtrit

from estimators.arrays import Floats, Ints, floats, interpolated
from estimators.constants import WEEK, WORLD_POPULATION
from estimators.periods import period_ends, periods_in_window
from estimators.reports import Reports
from estimators.reproduction.incidence import IncidenceFit
from estimators.trends.curves import CurveName
from estimators.trends.fit import TrendFit

QUANTILE_LEVELS = (0.01, 0.025, *(round(0.05 * step, 2) for step in range(1, 20)), 0.975, 0.99)
# The first and last period of each target, counted from the last with data.
DAILY_TARGETS = ((1, 1), (1, 7), (8, 14))
TARGETS = ((1, 1), (2, 2), (3, 3), (4, 4))
LARGEST_MULTIPLE = 1000  # of the highest count so far; no quantile goes beyond it
HEAVY_TAILS = 4  # degrees of freedom. Forecast errors have such tails, and then E|t| is exactly 1
NORMAL_TAILS = 1000
MEAN_OVER_SD = np.sqrt(2 / np.pi)  # the mean size of a normal error, which is what a scale is here
RECORD_PRIOR_WEEKS = 4


@dataclass(frozen=True)
class TrackRecord:
    """The summed losses of some models on the same recent targets, which span this many `weeks`."""

    losses: Mapping[str, float] = field(default_factory=dict)
    weeks: float = 0.0

    def tilts(self, start: Mapping[str, float]) -> dict[str, float]:
        """What to multiply each starting weight by. The weights keep their sum, and move more as the record grows."""
        if not all(self.losses.get(model, 0) > 0 for model in start):
            return dict.fromkeys(start, 1.0)
        merit = {model: self.losses[model] ** -(self.weeks / (self.weeks + RECORD_PRIOR_WEEKS)) for model in start}
        mean = sum(start[model] * merit[model] for model in start) / sum(start.values())
        return {model: merit[model] / mean for model in start}


@dataclass(frozen=True)
class Doubted:
    """The newest count, which was left out as more likely a one-off than a turn."""

    day: int
    count: float


@dataclass(frozen=True, kw_only=True)
class Task:
    """A series to forecast from day `origin`, which may lie after the last usable report.

    `reported` holds the raw count of each period up to `late` periods before the origin. `weekday_shares` is indexed by
    day number modulo 7. `trends` are fitted to `reports.per_period(cadence)`. `so_far` cases are taken from the
    population, and no period's count can pass `most`.
    """

    reports: Reports
    cadence: int
    origin: int
    reported: Floats
    late: int = 0
    doubted: Doubted | None = None
    weekday_shares: Floats = field(default_factory=lambda: np.ones(WEEK))
    incidence: IncidenceFit | None = None
    trends: dict[CurveName, TrendFit] = field(default_factory=dict)
    population: float | None = None
    so_far: float = 0.0
    most: float = np.inf
    record: TrackRecord = field(default_factory=TrackRecord)

    @property
    def targets(self) -> tuple[tuple[int, int], ...]:
        return DAILY_TARGETS if self.cadence == 1 else TARGETS

    @property
    def window(self) -> int:
        return periods_in_window(self.cadence)

    @property
    def target_days(self) -> list[tuple[int, int]]:
        """The numbers of each target's first and last day."""
        ends = period_ends(self.origin, self.cadence, np.arange(self.targets[-1][1] + 1)).tolist()
        return [(ends[first - 1] + 1, ends[last]) for first, last in self.targets]

    @cached_property
    def ceiling(self) -> float:
        return min(self.population or WORLD_POPULATION, LARGEST_MULTIPLE * (self.adjusted.max() + 1))

    @property
    def last_day(self) -> int:
        """That of the last usable report."""
        return int(self.reports.day[-1])

    @cached_property
    def gap(self) -> int:
        """Periods from the last usable report to the origin."""
        return round((self.origin - self.last_day) / self.cadence)

    @cached_property
    def counts(self) -> Floats:
        """Cleaned counts for each period up to the last usable report, with NaN for none."""
        return self.reports.per_period(self.cadence)

    @cached_property
    def adjusted(self) -> Floats:
        """The same with their gaps bridged."""
        return interpolated(self.counts)

    @cached_property
    def days(self) -> Ints:
        """The last day of each of those periods."""
        return period_ends(self.last_day, self.cadence, np.arange(1 - len(self.counts), 1))

    @cached_property
    def variances(self) -> Floats:
        """Those of the logs of the `adjusted` counts, from what has not been reported yet."""
        return self.reports.extra_variance[np.searchsorted(self.reports.day, self.days)]

    @cached_property
    def steps(self) -> Ints:
        """The periods to predict, counted from the last usable report."""
        return self.gap + np.arange(1, self.targets[-1][1] + 1)

    @cached_property
    def summation(self) -> Floats:
        """A row for each target, which turns a path of adjusted counts on `steps` into a reported total."""
        ahead = self.steps - self.gap
        inside = floats([(ahead >= first) & (ahead <= last) for first, last in self.targets])
        return inside * self.weekday_shares[(self.origin + ahead * self.cadence) % WEEK]

    @property
    def people_left(self) -> float | None:
        """Growth slows as they run out: a running total `c` of the `left` people becomes `left tanh(c / left)`."""
        return 0.99 * (self.population - self.so_far) if self.population and self.so_far < self.population else None

    def within_population(self, quantiles: Floats) -> Floats:
        """With each quantile's path, over the targets, held below the `people_left`."""
        left = self.people_left
        if left is None:
            return quantiles
        days = sum(
            last - first + 1 < self.window for first, last in self.targets
        )  # those targets come before the weeks
        bounded = left * np.tanh(np.concatenate([quantiles[:days], quantiles[days:].cumsum(axis=0)]) / left)
        bounded[days + 1 :] -= bounded[days:-1].copy()
        # A high path uses people up sooner, and may end below a lower one.
        return np.sort(bounded, axis=1)

    def prediction(self, log_path: Floats, scale: Floats, tails: float) -> "Prediction":
        """From a path of log adjusted counts. No scale is less than counting alone would give."""
        totals = self.summation @ np.exp(np.minimum(log_path, np.log(self.ceiling)))
        return Prediction(np.log1p(totals), np.maximum(scale, 0.8 / np.sqrt(totals + 2)), tails, log_path)


@dataclass(frozen=True)
class Prediction:
    """For each target, `log(count + 1)` is `centre` plus `scale` times Student's t with `tails` degrees of freedom."""

    centre: Floats
    scale: Floats
    tails: float
    log_path: Floats | None = None

    def quantiles(self, ceiling: float) -> Floats:
        logs = self.centre[:, None] + self.scale[:, None] * _t_quantiles(self.tails)
        return np.expm1(np.clip(logs, 0, np.log1p(ceiling)))


def typical_error(errors: Floats, half_life: float, prior: float, prior_weight: float) -> float:
    """The mean size of past log errors, newest last and weighted most. With few of them it is near `prior`."""
    weights = 0.5 ** (np.arange(len(errors))[::-1] / half_life) * np.isfinite(errors)
    sizes = np.minimum(np.abs(np.nan_to_num(errors)), 2.0)  # one missed report must not set the width for months
    return float((weights @ sizes + prior * prior_weight) / (weights.sum() + prior_weight))


@lru_cache
def _t_quantiles(tails: float) -> Floats:
    return floats(stdtrit(tails, QUANTILE_LEVELS))
