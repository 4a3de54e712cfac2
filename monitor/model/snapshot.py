"""How one region stands on one day, and what a rule finds in that."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import Enum
from functools import cached_property
from typing import Literal

from estimators.constants import WEEK
from monitor.model.days import ordinal
from monitor.model.estimate import Estimate, Method, NoEstimate
from monitor.model.forecast import Forecast
from monitor.model.hidden import Hidden
from monitor.model.key import Key
from monitor.model.level import EndemicChannel, Level, LevelName, level_rank
from monitor.model.peak import NoPeak, Peak, Trough
from monitor.model.quantity import Quantity
from monitor.model.results import Assessment, Summary

Direction = Literal["up", "flat", "down", "none", "stale"]
LAPSED = "lapsed"  # the cause of an episode's end, where it could not be followed for weeks
TOTALS_KEPT = 26  # weeks, or longer periods
FAST_DOUBLING_DAYS = 3 * WEEK  # with a long generation interval, a high R can still be a slow rise
FEWEST_TO_BE_SURE_OF_MORE = 5  # cases in all the totals
# A peak's range that is wider than both of these places nothing.
WIDEST_PEAK_DAYS = 8 * WEEK
WIDEST_PEAK_PERIODS = 4


class Trend(Enum):
    RISING = "up", True
    PROBABLY_RISING = "up", False
    FLAT = "flat", False
    PROBABLY_FALLING = "down", False
    FALLING = "down", True
    UNKNOWN = "none", False
    STALE = "stale", False

    def __init__(self, direction: Direction, is_sure: bool) -> None:
        self.direction = direction
        self.is_sure = is_sure


# By the least chance of growth. A sure trend needs the whole 95% interval, which is shown beside it.
TRENDS = {
    0.975: Trend.RISING,
    0.75: Trend.PROBABLY_RISING,
    0.25: Trend.FLAT,
    0.025: Trend.PROBABLY_FALLING,
    0.0: Trend.FALLING,
}


@dataclass(frozen=True, kw_only=True)
class Snapshot:
    """`totals` are of weeks or longer periods, with their nowcasts, up to the last usable day."""

    key: Key
    quantity: Quantity
    as_of: str
    method: Method
    r_threshold: float
    assessment: Assessment
    code: str | None = None
    parent: str | None = None
    totals: Sequence[float | None] = ()
    channel: EndemicChannel | None = None
    forecasts: Sequence[Forecast] = ()  # of whole weeks, nearest first
    listed_in: str = ""  # the list, for one of its diseases
    disease_label: str = ""  # and that disease, as the list writes it
    expected: float | None = None  # of the last week or longer period, for the whole of a listed disease
    before: "Snapshot | None" = None  # from the run before
    hidden_below: int = 0  # in a reader's copy that has lost small totals, or the estimates that rest on them

    @property
    def name(self) -> str:
        return self.key.region

    @property
    def is_group(self) -> bool:
        return bool(self.key.group)

    @property
    def summary(self) -> Summary:
        return self.assessment.summary

    @property
    def level(self) -> Level | None:
        return self.assessment.level

    @property
    def level_name(self) -> LevelName | None:
        return self.level.name if self.level else None

    @property
    def level_rank(self) -> int:
        return level_rank(self.level_name)

    @cached_property
    def estimate(self) -> Estimate | NoEstimate:
        return self.assessment.headline_estimate(self.method)

    @property
    def r(self) -> float | None:
        return self.estimate.r if isinstance(self.estimate, Estimate) else None

    @property
    def above(self) -> bool:
        return self.r is not None and self.r > self.r_threshold

    @property
    def p_growing(self) -> float | None:
        return self.estimate.growth.chance if self.estimate.growth else None

    @cached_property
    def trend(self) -> Trend:
        if self.p_growing is None:
            return Trend.STALE if self.summary.stale else Trend.UNKNOWN
        return next(trend for least, trend in TRENDS.items() if self.p_growing >= least)

    @property
    def is_rising_fast(self) -> bool:
        days = self.estimate.growth.doubling_days if self.estimate.growth else None
        is_quick = days is not None and days <= FAST_DOUBLING_DAYS
        is_high = self.above or (self.r is None and not self.quantity.is_stock)
        return self.trend is Trend.RISING and is_quick and is_high

    @property
    def is_forecast_rash(self) -> bool:
        """It rules out a week without cases, on the strength of only a few."""
        is_rare = self.quantity.is_count and sum(filter(None, self.totals)) < FEWEST_TO_BE_SURE_OF_MORE
        return is_rare and any(round(each.at(0.025)) > 0 for each in self.forecasts)

    def in_window(self, weekly: float | None) -> float | None:
        """A stored figure, which is for seven days, as one for the week or longer period that is reported."""
        return self.quantity.over(self.quantity.window, weekly)

    @property
    def latest(self) -> float | None:
        """The last week or longer period, with the part that has not been seen."""
        return self.in_window(self.assessment.last_week)

    @property
    def is_hidden(self) -> bool:
        return isinstance(self.latest, Hidden)

    @property
    def is_over_capacity(self) -> bool:
        capacity = self.assessment.capacity
        return capacity is not None and self.assessment.load(self.quantity) > capacity.capacity

    @property
    def is_crowded(self) -> bool:
        capacity = self.assessment.capacity
        return self.is_over_capacity or bool(capacity and capacity.likely_by)

    @property
    def capacity_chance(self) -> tuple[str, float] | None:
        """The forecast's word on the capacity: a day, and the chance of passing it by then."""
        capacity = self.assessment.capacity
        return capacity.headline if capacity and capacity.headline[0] != self.summary.last_usable else None

    @property
    def next_week(self) -> Forecast | None:
        return self.forecasts[0] if self.forecasts else None

    @property
    def is_peak_in_doubt(self) -> bool:
        """It has probably passed, but only by a fall that is in doubt."""
        peak = self.assessment.headline_peak
        if not (isinstance(peak, Peak) and self.summary.fall_in_doubt):
            return False
        return peak.status == "passed" or (peak.p_passed or 0) >= 0.5

    @cached_property
    def peak(self) -> Peak | None:
        """The peak that is worth a reader's time. One that may come is so only while counts are going up."""
        peak = self._trusted_peak
        if not isinstance(peak, Peak):
            return None
        is_of_note = self.trend.direction == "up" if peak.status == "ahead" else peak.p_passed is not None
        return peak if peak.identified or is_of_note else None

    @property
    def trough(self) -> Trough | None:
        """It takes the place of a peak that has probably passed, once counts have come down from it."""
        peak = self._trusted_peak
        if peak is None or (isinstance(peak, Peak) and (peak.status == "ahead" or not self.peak or self.is_at_peak)):
            return None
        return peak.trough if peak.trough and peak.trough.chance is not None else None

    @property
    def is_at_peak(self) -> bool:
        """Nothing higher is expected, but no fall has been seen."""
        peak = self.peak
        if not peak or (peak.status == "ahead" and (peak.p_passed or 0) < 0.5):
            return False
        return self.days_since(peak.date) < WEEK and self.trend.direction != "down"

    @property
    def is_peak_placed(self) -> bool:
        """Whether its date means anything. If not, only its chances are given."""
        peak = self.peak
        widest = max(WIDEST_PEAK_DAYS, WIDEST_PEAK_PERIODS * self.quantity.period)
        return peak is not None and (
            peak.identified or peak.weeks is None or ordinal(peak.high) - ordinal(peak.low) <= widest
        )

    @property
    def _trusted_peak(self) -> Peak | NoPeak | None:
        is_trusted = self.summary.current and not (self.summary.notice or self.is_peak_in_doubt)
        return self.assessment.headline_peak if is_trusted else None

    def days_since(self, day: str) -> int:
        """To the end of the usable figures."""
        return ordinal(self.summary.last_usable or day) - ordinal(day)

    def totals_to(self, end: str, count: int) -> list[float | None]:
        """On a calendar shared with other regions, to the nearest period."""
        behind = round((ordinal(end) - ordinal(self.summary.last_usable or end)) / self.quantity.window)
        aligned = [*self.totals, *[None] * min(behind, count)] if behind >= 0 else self.totals[:behind]
        return [*[None] * count, *aligned][-count:]


@dataclass(frozen=True)
class Finding:
    """What a rule has found: a kind of alert, and the facts that its words are made from.

    Most facts are the `region`'s own. `cause` tells apart the ways to one kind, `since` is an earlier date that the
    finding refers to, and `threshold` is the setting that was crossed.
    """

    kind: str
    region: Snapshot
    cause: str = ""
    since: str | None = None
    threshold: float | None = None
