"""What the analysis of a source's series depends on, and what its steps hand to each other."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from estimators.arrays import Floats
from estimators.forecasting.task import Task, TrackRecord
from estimators.fractional.contact_rate import ContactRate
from estimators.paths.packed import Paths
from estimators.paths.waves import PastWave
from estimators.reproduction.renewal import MIN_CASES, RenewalEstimate
from estimators.trends.joint import LaggedFit
from estimators.trends.waves import Wave
from monitor.config.source import Source
from monitor.model.estimate import Reason
from monitor.model.key import Measure
from monitor.model.peak import NoPeak, Peak
from monitor.model.results import Statistics
from monitor.model.series import Series

# Deaths have no R, so their filter's parameters are kept among the statistics.
DEATHS_FILTER = "deaths_filter"
FILTER_PARAMETERS = ("d", "weekly_sd", "overdispersion")
GROWING = 0.75  # the chance that R is above 1, from which the report says "probably rising"
Centres = Mapping[str, tuple[float, float]]
Starts = Mapping[str, list[float] | None]  # the latest earlier day's parameters, by method and for the `DEATHS_FILTER`


@dataclass(frozen=True, kw_only=True)
class Job:
    """The same for all of a source's series. `census` has the populations that only the regions' names imply."""

    source: Source
    day: int
    census: Mapping[str, float] = field(default_factory=dict)
    centres: Centres = field(default_factory=dict)  # of the regions on the source's map
    unusual_rate: float = 0.0
    record: TrackRecord = field(default_factory=TrackRecord)
    with_charts: bool = False

    @property
    def min_cases(self) -> int:
        return self.source.reproduction.min_cases or MIN_CASES


@dataclass
class Fits:
    """The estimators' own results for one region. Later steps and the charts reuse them."""

    starts: Starts
    statistics: Statistics = field(default_factory=dict)
    renewal: RenewalEstimate | None = None
    contact_rate: tuple[int, ContactRate] | None = None  # with the day on which its path starts
    waves: dict[Measure, Wave] = field(default_factory=dict)
    lagged_deaths: LaggedFit | Reason | None = None


@dataclass(kw_only=True)
class Outlook:
    """One series' future. Its own history gives the first forecasts and peaks, and its batch then adds the paths.

    `forecasts` are in counts, and `peaks` in the source's unit.
    """

    series: Series
    task: Task
    peaks: list[Peak | NoPeak]
    waves: list[PastWave]
    forecasts: dict[str, Floats] = field(default_factory=dict)  # by model, a row of quantiles for each target
    p_growing: float = 0.5
    rose: bool = False  # as cleaned or as reported: cleaning may put a rise down to a backlog, but a reader sees it
    paths: Paths | None = None

    @property
    def growing(self) -> bool:
        return self.p_growing >= GROWING

    @property
    def is_rising(self) -> bool:
        return self.growing or self.rose
