"""All that one day's analysis says, of a region and of a whole source."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from estimators.paths.packed import Paths
from monitor.model.charts import Charts, Repair
from monitor.model.estimate import Estimate, Method, NoEstimate, Reason
from monitor.model.forecast import Capacity, Forecast, Nowcast
from monitor.model.key import Measure
from monitor.model.level import Level
from monitor.model.peak import NoPeak, PastPeak, Peak
from monitor.model.quantity import Quantity
from monitor.model.signal import Reached, Signal

# Diagnostics, by method and name. They are exported and listed, and no code depends on any one of them.
Figures = dict[str, float | int | str | None]
Statistics = dict[str, Figures]


@dataclass(frozen=True)
class Summary:
    """The state of a region's figures. Only `current` ones are estimated from.

    `last_week` and `week_before` are as reported. A longer period's count is scaled to seven days, as the exports are.
    """

    stale: bool = False
    current: bool = False
    period: int | None = None
    last_report: str | None = None
    last_usable: str | None = None
    last_week: float | None = None
    week_before: float | None = None
    error: str | None = None  # a bug
    notice: str | None = None  # that the figures seem to be misread
    warning: str | None = None  # a notice that holds back no result
    holds_until: str | None = None  # the last day on which, with no new figures, the results would be the same
    dip_from: str | None = None  # the first and last of the weeks around the latest that are low every year
    dip_to: str | None = None
    fall_in_doubt: bool = False  # a fall would rest on suspect figures, or on a correction that the reports contradict

    def dips_in(self, week_end: str | None) -> bool:
        return bool(week_end and self.dip_from and self.dip_to and self.dip_from <= week_end <= self.dip_to)


@dataclass(frozen=True)
class Assessment:
    """How a region stands: what the alert rules judge, and the overview shows."""

    summary: Summary
    estimates: tuple[Estimate | NoEstimate, ...]
    peaks: tuple[Peak | NoPeak, ...]
    signals: tuple[Signal, ...] = ()  # its own, and that of any cluster that it is in
    reached: Reached | None = None
    level: Level | None = None
    nowcast: Nowcast | None = None  # of the last week, where that was not seen whole
    capacity: Capacity | None = None
    growth_slows: bool = False  # the forecast falls well short of what the doubling time implies

    @property
    def excess(self) -> Signal | None:
        """Its own signal, if that is strong."""
        return next((each for each in self.signals if each.is_strong and not each.regions), None)

    @property
    def cluster(self) -> Signal | None:
        """The strong cluster that it is in."""
        return next((each for each in self.signals if each.is_strong and each.regions), None)

    def estimate_by(self, method: Method) -> Estimate | NoEstimate:
        return next(each for each in self.estimates if each.method == method)

    def headline_estimate(self, method: Method) -> Estimate | NoEstimate:
        """Where `sir` has no R, `renewal` stands in. `sir` is too biased to stand in for `renewal`."""
        chosen = self.estimate_by(method)
        stand_in = self.estimate_by("renewal")
        return stand_in if isinstance(chosen, NoEstimate) and isinstance(stand_in, Estimate) else chosen

    @property
    def headline_peak(self) -> Peak | NoPeak | None:
        return next((peak for peak in self.peaks if peak.headline and peak.measure == Measure.MAIN), None)

    @property
    def last_week(self) -> float | None:
        """With the part that has not been seen."""
        return self.nowcast.value if self.nowcast else self.summary.last_week

    def load(self, quantity: Quantity) -> float:
        """The latest figure, as it is set against a capacity."""
        return float(quantity.over(quantity.capacity_days, self.last_week or 0))


@dataclass(frozen=True)
class Results:
    """One region's day. `passed_peaks` are those of its earlier waves."""

    assessment: Assessment
    forecasts: tuple[Forecast, ...] = ()
    repairs: Mapping[Measure, tuple[Repair, ...]] = field(default_factory=dict)
    statistics: Statistics = field(default_factory=dict)
    charts: Charts = field(default_factory=Charts)
    passed_peaks: tuple[PastPeak, ...] = ()
    nowcasts: tuple[Nowcast, ...] = ()
    paths: Mapping[Measure, Paths] = field(default_factory=dict)


@dataclass(frozen=True)
class Course:
    """A projected outbreak. Without a `peak_date`, `status` says why it does not turn."""

    status: str
    peak_date: str | None
    peak_level: float | None
    total: float | None
    daily: Sequence[float]


@dataclass(frozen=True)
class Scenario:
    """If a region did as well as another. `past` has the daily cases up to `last`, and `courses` one per efficacy."""

    region: str
    like: str
    last: str
    past: Sequence[float]
    courses: Mapping[str, Course]
    caution: str | None


@dataclass(frozen=True)
class NoScenario:
    region: str
    like: str
    reason: Reason


@dataclass(frozen=True)
class ForecastCheck:
    """Whether the errors of the forecasts for `date` were, across regions, larger than they allowed for."""

    date: str
    regions: int
    p_value: float


@dataclass(frozen=True)
class SourceSummary:
    """What the report shows of a source as a whole."""

    forecast_check: ForecastCheck | None = None
    growth_caution: str | None = None
    scenarios: tuple[Scenario | NoScenario, ...] = ()
    no_clusters: str | None = None  # why none could be looked for
    quiet: Mapping[str, float] = field(default_factory=dict)  # the last period's count, where there are no results


@dataclass(frozen=True)
class SourceResults:
    """One source's day. `projections` holds the growth model's figures for each region that it covers."""

    regions: Mapping[str, Results]
    summary: SourceSummary
    statistics: Statistics
    projections: Mapping[str, Statistics]
