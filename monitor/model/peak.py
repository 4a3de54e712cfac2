"""One model's view of the current wave's peak, or why it has none."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Literal

from estimators.constants import WEEK
from monitor.model.days import iso, ordinal
from monitor.model.estimate import Cause, Reason
from monitor.model.key import Measure

NOT_IN_SIGHT = "not in sight"
VERY_LIKELY = 0.9
Timing = Literal["ahead", "passed"]


@dataclass(frozen=True)
class WeekChances:
    """The chance that the peak falls in each week, from the one that ends on `first`. The last holds all later ones."""

    first: str
    chances: Sequence[float]

    def __iter__(self) -> Iterator[tuple[str, float]]:
        return ((iso(ordinal(self.first) + WEEK * index), chance) for index, chance in enumerate(self.chances))

    def by(self, day: int) -> float:
        """The chance that the peak has come by the end of the week that holds that day."""
        return sum(chance for week_end, chance in self if ordinal(week_end) < day + WEEK)


@dataclass(frozen=True)
class SeasonPeak:
    """The highest week of a forecast hub's flu season, and its count at each of `QUANTILE_LEVELS`."""

    weeks: WeekChances
    quantiles: Sequence[float]


@dataclass(frozen=True, kw_only=True)
class Trough:
    """When counts are down to a tenth of the peak. Only the ensemble gives the 95% interval, and the `chance` that this
    comes before a new wave. Where that is slight there is no date.
    """

    status: Timing | None = None
    date: str | None = None
    low: str | None = None
    high: str | None = None
    chance: float | None = None

    @property
    def is_likely(self) -> bool:
        return self.date is not None and (self.chance is None or self.chance >= 0.5)


@dataclass(frozen=True, kw_only=True)
class _ModelView:
    measure: Measure
    model: str
    headline: bool
    window: int | None = None
    log_likelihood: float | None = None
    trough: Trough | None = None  # the last wave's stays through a small rise that has no peak of its own
    # Only the ensemble has these, and it has them for a rise even where it gives no peak.
    p_within_14_days: float | None = None
    weeks: WeekChances | None = None
    season: SeasonPeak | None = None


@dataclass(frozen=True, kw_only=True)
class Peak(_ModelView):
    """Intervals are 95%, and levels are counts in one period. An `identified` peak is sure enough to announce.

    `wave_start` is the trough that began the wave, and `wave_top` its highest smoothed count so far. When the
    ensemble's status is "passed", its dates and levels use only the paths that have peaked, and `1 - p_passed` is the
    chance of a higher peak.
    """

    wave_start: str
    wave_top: str
    identified: bool
    status: Timing
    date: str
    low: str
    high: str
    level: float
    level_low: float
    level_high: float
    total: float | None = None
    # Only the ensemble has the rest. Its chances count from the last usable count.
    total_low: float | None = None
    total_high: float | None = None
    p_passed: float | None = None


@dataclass(frozen=True, kw_only=True)
class NoPeak(_ModelView):
    reason: Reason
    wave_start: str | None = None
    wave_top: str | None = None

    @property
    def status(self) -> str:
        return NOT_IN_SIGHT if self.reason.cause is Cause.NOT_IN_SIGHT else self.reason.text


@dataclass(frozen=True)
class IssuedPeak:
    """The headline's date and interval, as a run gave them."""

    as_of: str
    date: str | None
    low: str | None
    high: str | None


@dataclass(frozen=True)
class PastPeak:
    """The peak of a wave that is over. `level` is a count in one period.

    It `is_settled` once counts have fallen to a tenth of it, on `trough_date`, or another wave has begun.
    """

    date: str
    level: float
    trough_date: str | None = None
    is_settled: bool = False


@dataclass(frozen=True)
class PeakSkill:
    """How the headline did on days when it put the peak ahead, once that peak was known.

    `brier` scores `p_within_14_days`, and `base_brier` is what always giving the observed share would have scored.
    """

    source: str
    region: str
    predictions: int
    error_days: float
    within_10_days: float
    date_coverage_95: float
    level_coverage_95: float
    brier: float | None
    base_brier: float | None


@dataclass(frozen=True)
class TroughSkill:
    """How the headline did after a peak, once the wave had reached its trough or another had begun.

    `brier` scores `p_trough`. The rest are over the `dated` predictions of a trough that came, and None without any.
    """

    predictions: int
    brier: float
    base_brier: float
    dated: int
    error_days: float | None
    coverage_95: float | None
    width_days: float | None
