"""What calls for attention among all of a source's regions, and which of them need no analysis of their own.

Most series of a list of diseases are nearly all zeros. They are screened together, and analysed if anything shows.
"""

from collections import defaultdict
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace

import numpy as np

from estimators.constants import WEEK
from estimators.outbreaks.counts import FEWEST_CASES
from estimators.outbreaks.scan import WINDOW
from estimators.refusals import NotEstimable
from estimators.reproduction.renewal import MIN_CASES
from monitor.analysis.job import Job
from monitor.analysis.signals import clusters, unusual_series
from monitor.analysis.thresholds import thresholds_reached
from monitor.clean.periods import Periods, periods_of
from monitor.clean.shares import ledger_of
from monitor.clean.steps import clean
from monitor.config.source import Source
from monitor.model.charts import Line
from monitor.model.release import Release
from monitor.model.results import Results
from monitor.model.series import Series
from monitor.model.signal import WEAKEST_CHANCE, Reached, Signal
from monitor.wording.reasons import NO_CLUSTERS

MOSTLY_THE_CLUSTERS = 0.5  # of a larger region's excess; the cluster's alert then tells of that too


@dataclass(frozen=True, kw_only=True)
class Screening:
    """By region: its unusual counts and clusters, the chart's line of expected counts, and any threshold reached.

    `no_clusters` says why none could be looked for.
    """

    signals: Mapping[str, list[Signal]] = field(default_factory=dict)
    expected: Mapping[str, Line] = field(default_factory=dict)
    reached: Mapping[str, Reached] = field(default_factory=dict)
    no_clusters: str | None = None

    @property
    def notable(self) -> set[str]:
        return {*self.signals, *self.reached}

    def added_to(self, results: Results, name: str) -> Results:
        signals = tuple(self.signals.get(name, ()))
        assessment = replace(results.assessment, signals=signals, reached=self.reached.get(name))
        return replace(results, assessment=assessment, charts=replace(results.charts, expected=self.expected.get(name)))


def quiet_regions(source: Source, known: Release) -> set[str]:
    """In a list, the parts that have had too few cases for a trend, and have no capacity to watch."""
    if not (source.listed_in and known.any_series.quantity.is_count):
        return set()
    enough = source.reproduction.min_cases or MIN_CASES
    return {
        name
        for name in known.parents
        if recent_cases(known, known.regions[name], 2) < enough and not source.capacity_of(name, known)
    }


def recent_cases(known: Release, series: Series, periods: int) -> float:
    """The series' cases in the source's last `periods` weeks, or longer periods."""
    window = series.quantity.window
    slack = window // 10  # three days for a month: without them, a short month would bring in the one before it
    first = (known.newest_day or 0) - periods * window + slack
    return float(np.nansum(series.values[np.searchsorted(series.days, first, "right") :]))


def screen(job: Job, known: Release, analysed: Mapping[str, Periods | None], quiet: Collection[str]) -> Screening:
    periods = {
        name: each for name, each in {**_quiet_periods(known, quiet), **analysed}.items() if each and len(each.ends)
    }
    wholes = [name for name in periods if job.source.listed_in and name not in known.parents]
    alone = unusual_series(job, periods, charted=wholes)
    signals = defaultdict(list)
    for name, (signal, _) in alone.items():
        if signal.is_strong or signal.chance <= WEAKEST_CHANCE:
            signals[name].append(signal)
    no_clusters = None
    try:
        strong = {name: signal for name, (signal, _) in alone.items() if signal.is_strong}
        for cluster in clusters(job, known, periods, strong):
            for name in cluster.regions:
                signals[name].append(cluster)
            for holder in set(known.holders_of(cluster.regions[0])).intersection(strong):
                if cluster.is_strong and _excess(cluster) > MOSTLY_THE_CLUSTERS * _excess(strong[holder]):
                    signals[holder][0] = replace(strong[holder], is_strong=False)
    except NotEstimable as refusal:
        no_clusters = NO_CLUSTERS.format(refusal)
    return Screening(
        signals=dict(signals),
        expected={name: line for name, (_, line) in alone.items()},
        reached=thresholds_reached(job, known),
        no_clusters=no_clusters,
    )


def _excess(signal: Signal) -> float:
    return signal.count_since - signal.expected_since


def _has_hardly_any_cases(known: Release) -> bool:
    """Too few to test. The wholes hold their parts' cases, unless one has yet to report."""
    wholes = [series for name, series in known.regions.items() if name not in known.parents]
    all_reported = all(known.newest_day in whole.present().days for whole in wholes)
    return all_reported and sum(recent_cases(known, whole, WINDOW) for whole in wholes) < FEWEST_CASES


def _quiet_periods(known: Release, quiet: Collection[str]) -> dict[str, Periods]:
    """The counts by period of each quiet region that still reports, unrepaired, since so few cases need no repair."""
    if not quiet or _has_hardly_any_cases(known):
        return {}
    found = {}
    for name in quiet:
        series = known.regions[name]
        with suppress(NotEstimable):
            ledger = clean(series) if series.quantity.is_long else ledger_of(series)
            usable = ledger.days[ledger.usable & np.isfinite(ledger.count)]
            if len(usable) and (known.newest_day or 0) - usable[-1] <= series.delay.unusable_days + WEEK:
                found[name] = periods_of(ledger, int(usable[-1]))
    return found
