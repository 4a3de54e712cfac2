"""What a source said when it was read."""

from dataclasses import dataclass, field, replace

import numpy as np

from estimators.arrays import Floats, Ints, floats
from estimators.constants import WEEK
from estimators.nowcast.completeness import from_report_dates
from monitor.model.series import Series
from monitor.model.unit import Unit

# The units of the US feeds that the forecast hubs follow.
ADMISSIONS, ED_PERCENT, ED_SHARE = "admissions", "% of emergency visits", "of emergency visits"
QUIET_DAYS = 5  # a line list without new rows may only be waiting for its next export


@dataclass(frozen=True)
class Traits:
    """What is known of a feed's habits before any of its releases are stored.

    `completeness` gives the share and its log standard deviation for the newest period. Counts from day
    `provisional_from` on are marked by the publisher as still changing. Zeros up to `counted_to` are true.
    `completeness_by_day` is as `completeness`, for each age, where rows say when they were reported. `notes` tell
    what the reader assumed or passed over.
    """

    disease: str = "covid"
    unit: str = "cases"
    lag_days: int | None = None
    incomplete_days: int = 0
    completeness: tuple[float, float] | None = None
    provisional_from: int | None = None
    cumulative: bool = False
    rate: bool = False  # true of a stock too: neither is summed over days
    stock: bool = False
    line_list: bool = False
    counted_to: int | None = None
    completeness_by_day: tuple[tuple[float, float], ...] = ()
    notes: tuple[str, ...] = ()

    @property
    def wording(self) -> Unit:
        return Unit(self.unit, self.rate, is_stock=self.stock, still_arriving=bool(self.completeness_by_day))


@dataclass(frozen=True)
class Arrivals:
    """Counts that say when they were reported: an entry for each pair of days, with a value for each measure."""

    days: Ints
    reported: Ints
    values: dict[str, Floats]

    def known_on(self, day: int) -> dict[str, Series]:
        known = (self.reported <= day) & (self.days <= day)
        days, index = np.unique(self.days[known], return_inverse=True)
        return {
            name: Series(days, floats(np.bincount(index, each[known], len(days)))) for name, each in self.values.items()
        }


@dataclass(frozen=True)
class Region:
    measures: dict[str, Series]
    population: float | None = None
    code: str | None = None
    arrivals: Arrivals | None = None

    def until(self, day: int) -> "Region":
        measures = self.arrivals.known_on(day) if self.arrivals else self.measures
        known = {name: series.until(day) for name, series in measures.items()}
        return replace(self, measures={name: series for name, series in known.items() if len(series)})


@dataclass(frozen=True)
class Release:
    """`problems` holds the regions that could not be read, each with the reason.

    In a `sparse` one a count of zero has no row, until `until` adds it.
    """

    regions: dict[str, Region]
    traits: Traits = Traits()
    problems: dict[str, str] = field(default_factory=dict)
    sparse: bool = False

    def until(self, day: int) -> "Release":
        """As it would have been on that day, had nothing been revised since."""
        cut = {name: region.until(day) for name, region in self.regions.items()}
        known = replace(self, regions={name: region for name, region in cut.items() if "cases" in region.measures})
        return known._with_zeros(day) if self.sparse and known.regions else known

    def _with_zeros(self, today: int) -> "Release":
        """Up to the latest date in any row, and never beyond `today`, so that a mistyped year adds none."""
        dated = np.unique(np.concatenate([region.measures["cases"].days for region in self.regions.values()]))
        step = WEEK if len(dated) > 2 - (not self.traits.line_list) and not np.any(np.diff(dated) % WEEK) else 1
        arrivals = [region.arrivals for region in self.regions.values() if region.arrivals]
        last = max([int(dated[-1]), *(int(each.reported[each.reported <= today].max(initial=0)) for each in arrivals)])
        traits, end = self.traits, last
        if arrivals and step == 1:
            traits = replace(traits, completeness_by_day=_completeness(arrivals, last))
        if traits.line_list or arrivals:
            # Later zeros may be true or a list that has stopped, which the cleaning stage weighs.
            traits, end = replace(traits, counted_to=last), max(last, today - QUIET_DAYS * step)

        def filled(region: Region) -> Region:
            first = int(dated[0] if traits.line_list else region.measures["cases"].days[0])
            return replace(
                region, measures={name: each.with_zeros(first, end, step) for name, each in region.measures.items()}
            )

        return replace(
            self, regions={name: filled(region) for name, region in self.regions.items()}, traits=traits, sparse=False
        )

    def by_size(self) -> list[str]:
        """The regions' names, with the most cases in their latest rows first."""
        return sorted(self.regions, key=lambda name: -np.nansum(self.regions[name].measures["cases"].values[-28:]))

    @property
    def first_day(self) -> int | None:
        return min((int(region.measures["cases"].days[0]) for region in self.regions.values()), default=None)

    @property
    def newest_day(self) -> int | None:
        """The last day for which any region has a count of cases."""
        counted = (region.measures["cases"].present().days for region in self.regions.values())
        return max((int(days[-1]) for days in counted if len(days)), default=None)


@dataclass(frozen=True)
class Receipt:
    """That a release was stored: on which day, by a live run or a backfill, and how far its counts went."""

    as_of: str
    live: bool
    newest_date: str | None
    first_date: str | None = None


def _completeness(arrivals: list[Arrivals], last: int) -> tuple[tuple[float, float], ...]:
    days, reported, counts = map(
        np.concatenate, zip(*((each.days, each.reported, each.values["cases"]) for each in arrivals), strict=True)
    )
    found = from_report_dates(days, reported, counts, last)
    return tuple(zip(found.shares, found.sds, strict=True))
